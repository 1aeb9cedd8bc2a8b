"""Classical point estimates, to hold the posterior against."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayescop.analysis.results import announce
from bayescop.analysis.targets import Models, candidates, observe_by
from bayescop.classical.estimates import Estimate, LikelihoodEstimate, MatchedEstimate
from bayescop.classical.free_margins import MarginLikelihood
from bayescop.classical.influence import FirstStage, margin_space
from bayescop.classical.matching import MATCHERS
from bayescop.classical.maximum import maximise, starting_points
from bayescop.data.observations import Observations
from bayescop.data.treatment import RANK_LIKELIHOOD
from bayescop.diagnostics.warnings import edge_warnings
from bayescop.errors import InputError, check_choice
from bayescop.families.space import ParameterSpace
from bayescop.inference.problem import Problem

_LIKELIHOODS = {"mle": "full", "pairwise": "pairwise"}
_ON_EDGE = "the usual standard error does not hold"


def estimate(
    data: Any,
    family: str | Sequence[str],
    method: str = "mle",
    margins: str | Sequence[str] = "ranks",
    *,
    columns: Sequence[str] | None = None,
    two_stage: bool = False,
    positions: str = "rank",
    ties: str = "auto",
    censored: Mapping[str, Any] | None = None,
    missing: str = "drop",
    block: int | None = None,
    tail: str | None = None,
    threshold: float | None = None,
    groups: Sequence[int] | None = None,
    structure: str = "free",
    calibrate: bool = True,
) -> Estimate:
    """Estimate a copula without priors.

    Parameters
    ----------
    data : DataFrame, array of shape (rows, variables), or path
        The table.
    family : str or sequence of str
        A name. Of several, the one with the lowest AIC or distance is returned.
    method : {"mle", "pairwise", "sse", "tau", "spearman", "kendall-function", "tail"}
        Maximum likelihood, full or pairwise; least squares on the empirical copula; the inversion
        of τ or of Spearman's correlation; θ from τ, with Genest and Rivest's distance in K; or
        least squares on R(z) beyond ``threshold``, or on L(z) if ``tail="lower"``.
    margins, columns, two_stage, positions, ties, censored, missing, block, tail, threshold
        As in ``fit``. Named margins, censoring and gaps need a method of likelihood.
    groups, structure
        As in ``fit``.
    calibrate : bool
        Let a likelihood's standard errors and intervals allow for the margins being estimated.

    Returns
    -------
    Estimate
        With ``copula``, ``params``, ``stderr``, ``loglik``, ``aic``, ``bic`` and ``interval``.

    Examples
    --------
    >>> import bayescop as bc
    >>> found = bc.estimate(bc.Gumbel(2.0).rvs(2000, seed=1), "gumbel")
    >>> print(round(found.params["theta"], 1), round(found.stderr["theta"], 2))
    2.0 0.04
    """
    if check_choice("method", method, (*_LIKELIHOODS, *MATCHERS)) != "mle":
        ties = "average" if ties == "auto" else ties
    tail = "upper" if method == "tail" and tail is None else tail
    observations = observe_by(locals())
    _check_method(method, observations)
    names = candidates(family, observations.dim, groups)
    kind = _LIKELIHOODS.get(method, "none")
    models = Models.of(names, observations.columns, None, groups, kind, structure)
    for error in models.failures.values():
        raise error
    problem = Problem(observations, _LIKELIHOODS.get(method, "full"))
    if two_stage:
        problem = replace(problem, first_stage=_first_stage(observations))
    found = [
        _by_likelihood(name, method, space.as_box(), problem, calibrate)
        if method in _LIKELIHOODS
        else _by_matching(name, method, space.as_box(), observations)
        for name, space in models.spaces.items()
    ]
    scores = {one.family: one.aic if method == "mle" else one.distance for one in found}
    if len(found) > 1 and np.isnan(list(scores.values())).any():
        raise InputError(f"The method {method!r} cannot choose among families. Name one.")
    best = replace(min(found, key=lambda one: scores[one.family]), scores=scores)
    announce(best.warnings)
    return best


def _check_method(method: str, observations: Observations) -> None:
    treatment = observations.treatment
    if treatment.margins == RANK_LIKELIHOOD:
        raise InputError("The rank likelihood has no point estimate here. Use bc.fit, or 'ranks'.")
    is_incomplete = observations.censored.any() or np.isnan(observations.values).any()
    has_intervals = treatment.ties == "interval" or (treatment.tail and method != "tail")
    if method in MATCHERS and (is_incomplete or has_intervals or treatment.named_margins):
        raise InputError(
            f"The method {method!r} works on plain ranks. For named margins, censoring, gaps, tied "
            "intervals or a threshold, use 'mle'."
        )


def _first_stage(observations: Observations) -> FirstStage:
    """Move each margin from its posterior mode to the maximum of its likelihood."""

    def peak(likelihood: MarginLikelihood, mode: np.ndarray) -> np.ndarray:
        space = margin_space(likelihood)
        return maximise(space, lambda free: likelihood.total(*space.at(free)), [mode])[0]

    stage = FirstStage.of(observations)
    return FirstStage.at(observations, list(map(peak, stage.likelihoods, stage.modes)))


def _by_likelihood(
    family: str, method: str, space: ParameterSpace, problem: Problem, calibrate: bool
) -> Estimate:
    observations, target = problem.observations, problem.target(space)
    space, likelihood, stage = target.space, target.likelihood, problem.estimated_margins

    def objective(free: np.ndarray) -> np.ndarray:
        return likelihood.total(*space.at(free))

    held = FirstStage.of(observations).modes if observations.treatment.is_joint else ()
    starts = starting_points(space, objective, np.concatenate([[], *held]))
    free, loglik, on_edge = maximise(
        space, objective, starts, nearby=lambda x: likelihood.total_nearby(*space.at(x))
    )
    copula = space.copula(free)
    warnings = (*observations.warnings, *edge_warnings(copula, on_edge, _ON_EDGE))
    return LikelihoodEstimate(
        *(family, method, copula, observations, space, warnings, loglik, np.nan, {}),
        likelihood=likelihood,
        free=free,
        margins=stage if calibrate else None,
        margin_values=stage.values if isinstance(stage, FirstStage) else {},
    )


def _by_matching(
    family: str, method: str, space: ParameterSpace, observations: Observations
) -> Estimate:
    match = MATCHERS[method](space, observations, None)
    on_edge = edge_warnings(match.copula, match.on_edge, _ON_EDGE)
    warnings = (*observations.warnings, *match.warnings, *on_edge)
    return MatchedEstimate(
        family,
        method,
        match.copula,
        observations,
        space,
        warnings,
        np.nan,
        match.distance,
        {},
        match,
    )
