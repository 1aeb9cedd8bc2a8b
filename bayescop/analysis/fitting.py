"""Fitting one family, or averaging over many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bayescop.analysis.results import Average, Fit, announce
from bayescop.data.treatment import Treatment
from bayescop.diagnostics.warnings import quick_warnings
from bayescop.engines.settings import RunOptions, settle_seed
from bayescop.inference.candidates import Candidates
from bayescop.inference.options import DataOptions, ModelOptions
from bayescop.inference.problem import Problem
from bayescop.inference.route import analyse, margins_of
from bayescop.numerics.floating import with_numpy_defaults

if TYPE_CHECKING:
    import pymc as pm


@with_numpy_defaults
def fit(
    data: Any,
    family: str,
    *,
    columns: Sequence[str] | None = None,
    margins: str | Sequence[str] = "ranks",
    two_stage: bool = False,
    positions: str = "rank",
    ties: str = "auto",
    censored: Mapping[str, Any] | None = None,
    missing: str = "drop",
    block: int | str | None = None,
    volatility: str | None = None,
    tail: str | None = None,
    threshold: float | None = None,
    priors: Mapping[str, Any] | None = None,
    groups: Sequence[int] | None = None,
    structure: str = "free",
    likelihood: str = "full",
    covariates: Any = None,
    edges: Mapping[Any, Any] | Sequence[Any] | None = None,
    edge_families: Sequence[str] | str | None = None,
    depth: int | None = None,
    model_error: bool = False,
    method: str = "auto",
    calibrate: bool = True,
    draws: int = 1000,
    chains: int = 4,
    seed: Any = None,
    progressbar: bool = True,
) -> Fit:
    """Compute the posterior of one copula family.

    Parameters
    ----------
    data : DataFrame, array of shape (rows, variables), or path
        The table. An array's columns are named ``x1``, ``x2`` and so on.
    family : str
        A name such as ``"t"``, ``"clayton180"``, the mixture ``"gumbel+clayton"``, or ``"vine"``.
    columns : sequence of str, optional
        The columns to use. By default, those that hold measurements.
    margins : {"ranks", "spliced", "uniform", "rank-likelihood"}, or a name for each column
        Replace each column by its ranks; do so, but extend its tails in scenarios; take it to
        be copula data already; use the exact likelihood of the ranks; or fit distributions such
        as ``["lomax", "lognormal"]``. One name serves for all columns.
    two_stage : bool
        Fit named margins first and each alone, so that the copula cannot bend them.
    positions : {"rank", "midpoint"}
        Put rank i of n at i / (n + 1), or at (2i - 1) / (2n).
    ties : {"auto", "average", "interval"}
        Give tied values their average rank, or the interval of their ranks. ``"auto"`` takes
        intervals if one value holds over a tenth of a column.
    censored : mapping, optional
        For a column, the name of a column of flags or an array of them: ``{"loss": "capped"}``.
        True means that the real value is larger. ``{"lead": {"left": flags}}`` means that it is
        smaller, and ``{"age": {"upper": ends}}`` that it lies between the value and an upper end;
        a row that lacks one end is open on that side. ``"right"`` combines with these two.
    missing : {"drop", "keep"}
        Drop each row that lacks a value, with a warning, or use the values that it has.
    block : int or "auto", optional
        Allow for serial dependence within this many rows, which are in time order: in the
        intervals, the weights and the test of fit. ``"auto"`` chooses the number from the data.
    volatility : {"garch"}, optional
        Filter each column of returns by its own AR(1) and GJR-GARCH(1,1) first. τ and λ are then
        those given the volatility, scenarios are for the next period, and the result's
        ``unfiltered`` is the same analysis without the filter.
    tail : {"upper", "lower"}, optional
        Fit this tail only: of a value inside the threshold, use only that it is.
    threshold : float, optional
        The quantile at which that tail begins: by default 0.9 for the upper and 0.1 for the lower.
    priors : mapping, optional
        PyMC distributions in place of the defaults, by parameter or for ``"tau"``, such as
        ``{"nu": pm.Gamma.dist(2, 0.1)}``. One that reaches beyond the range is truncated to it.
        An expert's view of τ or λ is ``{"lambda_upper": bc.between(0.2, 0.5)}``.
    groups : sequence of int, optional
        For ``"grouped_t"``: each column's group, such as ``[0, 0, 1]``.
    structure : {"free", "equal"}
        Whether each pair has a correlation of its own, in the families that have correlations.
    likelihood : {"full", "pairwise"}
        ``"pairwise"`` multiplies the pairs' densities, which lets the MM families take any
        number of columns. Its posterior is always adjusted for the pairs' overlap.
    covariates : str, sequence of str, DataFrame or array, optional
        Names of columns, or a row of values for each row of the data. τ then follows a linear
        predictor through a logistic link. The result is at their means, and ``at`` moves it.
    edges : sequence or mapping, optional
        For ``"vine"``: its lowest trees, as ``[("a", "b"), ("b", "c"), ("a", "c", ["b"])]``. A
        mapping gives each edge its own family or families, or None. Edges that are left out of
        those trees are independent, and higher trees are chosen from the data.
    edge_families : sequence of str, optional
        The candidates on every other edge. By default, those of a pair.
    depth : int, optional
        The most trees. By default the vine stops at the first tree that shows no dependence.
    model_error : bool
        Let both λ and a pair's R, L and χ allow for the family not being exactly true.
    method : {"auto", "grid", "importance", "metropolis", "nuts"}
        The engine. ``"auto"`` is the grid for one or two unknowns, and else importance
        sampling. Neither compiles anything. NUTS takes over where they cannot be trusted.
    calibrate : bool
        On ranks and with ``two_stage``, widen the posterior for the margins being estimated.
    draws, chains : int
        The number of draws in each chain, and of chains.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draws. Without one, the result's ``seed`` is the one chosen.
    progressbar : bool
        Show progress on standard error.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the data or an argument cannot be used.
    FitError
        If the family cannot be fitted to this data.

    Examples
    --------
    >>> import bayescop as bc
    >>> losses = bc.Gumbel(2.0).rvs(2000, seed=1)
    >>> result = bc.fit(losses, "gumbel", seed=1, progressbar=False)
    >>> print(result.draws("theta").mean().round(1))
    2.0
    """
    treatment = Treatment.of(positions, ties, missing, block, tail, threshold, volatility)
    reading = DataOptions(columns, margins, two_stage, censored, covariates, treatment)
    model = ModelOptions.of_one(family, priors, groups, structure, likelihood, model_error)
    model = replace(model, edges=edges, edge_families=edge_families, depth=depth)
    run = RunOptions(method, calibrate, draws, chains, settle_seed(seed), progressbar)
    record = analyse(data, reading, model, run)
    result = Fit(record.alone(record.best.family, record.model_error))
    announce(quick_warnings(result.record))
    return result


@with_numpy_defaults
def average(
    data: Any,
    families: Sequence[str] | str | None = None,
    *,
    model_error: bool | str = "auto",
    weights: str | None = None,
    model_priors: Mapping[str, float] | Sequence[float] | None = None,
    columns: Sequence[str] | None = None,
    margins: str | Sequence[str] = "ranks",
    two_stage: bool = False,
    positions: str = "rank",
    ties: str = "auto",
    censored: Mapping[str, Any] | None = None,
    missing: str = "drop",
    block: int | str | None = None,
    volatility: str | None = None,
    tail: str | None = None,
    threshold: float | None = None,
    priors: Mapping[str, Any] | None = None,
    groups: Sequence[int] | None = None,
    structure: str = "free",
    likelihood: str = "full",
    covariates: Any = None,
    edges: Mapping[Any, Any] | Sequence[Any] | None = None,
    edge_families: Sequence[str] | str | None = None,
    depth: int | None = None,
    method: str = "auto",
    calibrate: bool = True,
    draws: int = 1000,
    chains: int = 4,
    seed: Any = None,
    progressbar: bool = True,
) -> Average:
    """Fit several families and average their posteriors of τ and both λ.

    A family that cannot be fitted is left out, with a warning.

    Parameters
    ----------
    data : DataFrame, array of shape (rows, variables), or path
        The table.
    families : sequence of str, or {"all", "upper-tail", "lower-tail"}, optional
        The candidates. For a pair the default is Gaussian, t, Frank, independence, Gumbel, Joe and
        Clayton both ways round, and BB1 and BB7; for more, Gumbel, Clayton and a vine, up to 15
        columns the Gaussian and t, and up to five, unless some values are intervals, the
        individuated t and MM1 to MM3. ``groups`` adds the grouped t. In a named set,
        near-duplicates share a prior weight.
    model_error : {"auto", True, False}
        Let both λ and a pair's R, L and χ allow for no family being exactly true. ``"auto"`` does
        so unless ``families`` is given. The result's ``within_families`` is without it.
    weights : {"bic", "aic", "waic", "loo", "stacking", "evidence", "loglik-share"}, optional
        How to weight the families. The default is BIC, but the evidence with an expert's view or
        the rank likelihood.
    model_priors : mapping or sequence, optional
        A prior weight for every family. By default they are equal.
    priors : mapping, optional
        As in ``fit``; each applies to every family that has the parameter. A family's name
        leads to priors for it alone: ``{"gumbel": {"theta": ...}}``.
    columns, margins, two_stage, positions, ties, censored, missing, block, tail, threshold
        As in ``fit``.
    volatility, groups, structure, likelihood, covariates, edges, edge_families, depth
        As in ``fit``. A pairwise likelihood gives no weights, so it takes one family.
    method, calibrate, draws, chains, seed, progressbar
        As in ``fit``.

    Returns
    -------
    Average

    Examples
    --------
    >>> import bayescop as bc
    >>> losses = bc.Clayton(2.0).rvs(500, seed=1)
    >>> result = bc.average(losses, ["gaussian", "gumbel", "clayton"], seed=1, progressbar=False)
    >>> result.weights.idxmax()
    'clayton'
    """
    treatment = Treatment.of(positions, ties, missing, block, tail, threshold, volatility)
    reading = DataOptions(columns, margins, two_stage, censored, covariates, treatment)
    model = ModelOptions(
        families,
        priors,
        groups,
        structure,
        likelihood,
        weights,
        model_priors,
        model_error,
        edges,
        edge_families,
        depth,
    )
    run = RunOptions(method, calibrate, draws, chains, settle_seed(seed), progressbar)
    record = analyse(data, reading, model, run)
    announce(quick_warnings(record))
    return Average(record)


@with_numpy_defaults
def build(
    data: Any,
    family: str,
    *,
    columns: Sequence[str] | None = None,
    margins: str | Sequence[str] = "ranks",
    two_stage: bool = False,
    positions: str = "rank",
    ties: str = "auto",
    censored: Mapping[str, Any] | None = None,
    missing: str = "drop",
    block: int | str | None = None,
    volatility: str | None = None,
    tail: str | None = None,
    threshold: float | None = None,
    priors: Mapping[str, Any] | None = None,
    groups: Sequence[int] | None = None,
    structure: str = "free",
    likelihood: str = "full",
    covariates: Any = None,
) -> "pm.Model":
    """Return the PyMC model whose posterior ``fit`` computes, to inspect or extend.

    Sampling it gives the draws before any correction. With ``two_stage`` it is the second stage.

    Parameters
    ----------
    data, family, columns, margins, two_stage, positions, ties, censored, missing, block
        As in ``fit``.
    volatility, tail, threshold, priors, groups, structure, likelihood, covariates
        As in ``fit``.

    Returns
    -------
    pymc.Model
        The rows are ``u``: an observed variable if they are fixed points, and else a potential.

    Examples
    --------
    >>> import bayescop as bc
    >>> bc.build(bc.Gaussian(0.5).rvs(100, seed=1), "t").free_RVs
    [kendall_tau, inverse_nu]
    """
    from bayescop.inference.pymc_model import build_model

    treatment = Treatment.of(positions, ties, missing, block, tail, threshold, volatility)
    reading = DataOptions(columns, margins, two_stage, censored, covariates, treatment)
    model = ModelOptions.of_one(family, priors, groups, structure, likelihood)
    problem = Problem(margins_of(data, reading), model.likelihood_kind)
    observations = problem.margins.observations
    candidates = Candidates.of(model, observations.columns)
    announce(observations.warnings)
    target = problem.target(*candidates.spaces.values())
    return build_model(target, observations, candidates.view_weights)
