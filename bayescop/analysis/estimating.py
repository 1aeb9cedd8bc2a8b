"""Classical point estimates, to hold the posterior against."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayescop.analysis.results import announce
from bayescop.classical.estimates import Estimate, LikelihoodEstimate, MatchedEstimate
from bayescop.classical.matching import MATCHERS
from bayescop.combinations import Feature, check_combination
from bayescop.data.treatment import Treatment
from bayescop.diagnostics.warnings import edge_warnings
from bayescop.engines.maximum import maximise, starting_points
from bayescop.errors import InputError, check_choice
from bayescop.families.space import ParameterSpace
from bayescop.inference.candidates import Candidates
from bayescop.inference.options import DataOptions, ModelOptions
from bayescop.inference.problem import Problem
from bayescop.inference.route import margins_of
from bayescop.margins.base import Margins
from bayescop.numerics.floating import with_numpy_defaults

_LIKELIHOODS = {"mle": "full", "pairwise": "pairwise"}
_ON_EDGE = "the usual standard error does not hold"


@with_numpy_defaults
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
    block: int | str | None = None,
    volatility: str | None = None,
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
    volatility, groups, structure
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
    treatment = Treatment.of(positions, ties, missing, block, tail, threshold, volatility)
    reading = DataOptions(columns, margins, two_stage, censored, None, treatment)
    model = ModelOptions(
        family, None, groups, structure, _LIKELIHOODS.get(method, "full"), None, None, False
    )
    placed = margins_of(data, reading).without_priors()
    features = reading.features | placed.features | {Feature.POINT_ESTIMATE}
    if method in MATCHERS:
        # The method "tail" takes the threshold itself, and makes no intervals of it.
        features -= {Feature.TAIL, Feature.THRESHOLD} if method == "tail" else set()
        features.add(Feature.MATCHING)
    check_combination(features, method=method)
    columns = placed.observations.columns
    candidates = Candidates.of(model, columns, None, method in _LIKELIHOODS).without_failures()
    problem = Problem(placed, model.likelihood_kind)
    found = [
        _by_likelihood(name, method, space.for_point_estimates(), problem, calibrate)
        if method in _LIKELIHOODS
        else _by_matching(name, method, space.for_point_estimates(), placed)
        for name, space in candidates.spaces.items()
    ]
    scores = {one.family: one.aic if method == "mle" else one.distance for one in found}
    if len(found) > 1 and np.isnan(list(scores.values())).any():
        raise InputError(f"The method {method!r} cannot choose among families. Name one.")
    best = replace(min(found, key=lambda one: scores[one.family]), scores=scores)
    announce(best.warnings)
    return best


def _by_likelihood(
    family: str, method: str, space: ParameterSpace, problem: Problem, calibrate: bool
) -> Estimate:
    margins, target = problem.margins, problem.target(space)
    space, likelihood = target.space, target.likelihood

    def objective(coordinates: np.ndarray) -> np.ndarray:
        return likelihood.total(*space.at(coordinates))

    starts = starting_points(space, objective, margins.starting_coordinates())
    coordinates, loglik, on_edge = maximise(
        space, objective, starts, nearby=lambda x: likelihood.total_nearby(*space.at(x))
    )
    copula = space.copula(coordinates)
    warnings = (*margins.observations.warnings, *edge_warnings(copula, on_edge, _ON_EDGE))
    return LikelihoodEstimate(
        *(family, method, copula, margins, space, warnings, loglik, np.nan, {}),
        likelihood=likelihood,
        coordinates=coordinates,
        calibrate=calibrate,
    )


def _by_matching(family: str, method: str, space: ParameterSpace, margins: Margins) -> Estimate:
    match = MATCHERS[method](space, margins, None)
    on_edge = edge_warnings(match.copula, match.on_edge, _ON_EDGE)
    warnings = (*margins.observations.warnings, *match.warnings, *on_edge)
    common = family, method, match.copula, margins, space, warnings
    return MatchedEstimate(*common, np.nan, match.distance, {}, match)
