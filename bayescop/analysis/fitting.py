"""Fitting one family, or averaging over many."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayescop.analysis.results import Average, Fit, announce, prior_weights
from bayescop.analysis.targets import candidates, target_of, targets_of
from bayescop.classical.likelihood import LIKELIHOODS
from bayescop.data.observations import Observations, observe
from bayescop.errors import FitError, InputError, check_choice
from bayescop.families.registry import canonical_name
from bayescop.inference.progress import Progress
from bayescop.inference.sampling import Settings, sample_posterior, settle_seed
from bayescop.inference.target import Target

if TYPE_CHECKING:
    import pymc as pm


def fit(
    data: Any,
    family: str,
    *,
    columns: Sequence[str] | None = None,
    margins: str = "ranks",
    positions: str = "rank",
    priors: Mapping[str, Any] | None = None,
    groups: Sequence[int] | None = None,
    likelihood: str = "full",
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
    data : DataFrame, array of shape (rows, variables), or path of a CSV file
        The table. An array's columns are named ``x1``, ``x2`` and so on. Rows with a missing
        value are dropped, with a warning.
    family : str
        A name such as ``"t"``, ``"gumbel"`` or ``"clayton180"``.
    columns : sequence of str, optional
        The columns to use. By default, all that hold numbers.
    margins : {"ranks", "uniform"}
        Replace each column by its ranks, or take it to be copula data already.
    positions : {"rank", "midpoint"}
        Put rank i of n at i / (n + 1), or at (2i - 1) / (2n). Ties share their average rank.
    priors : mapping, optional
        PyMC distributions in place of the defaults, by parameter or for ``"tau"``, such as
        ``{"nu": pm.Gamma.dist(2, 0.1)}``. One that reaches beyond the range is truncated to it.
    groups : sequence of int, optional
        For ``"grouped_t"``: each column's group, such as ``[0, 0, 1]``.
    likelihood : {"full", "pairwise"}
        For the MM families, ``"pairwise"`` multiplies the pairs' densities, which works with any
        number of columns. Its posterior is always adjusted for the pairs' overlap.
    method : {"auto", "grid", "nuts"}
        The engine. ``"auto"`` is the grid for one or two unknowns, and else NUTS.
    calibrate : bool
        On ranks, widen the posterior to allow for the margins being estimated.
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
    family = canonical_name(family)
    settings = Settings(method, calibrate, draws, chains, settle_seed(seed))
    observations = observe(data, columns, margins, positions)
    target = target_of(family, observations, priors, groups, likelihood)
    with Progress(1, progressbar) as progress:
        result = _fit(family, target, observations, settings, progress)
    announce(result.warnings)
    return result


def average(
    data: Any,
    families: Sequence[str] | None = None,
    *,
    weights: str | None = None,
    model_priors: Mapping[str, float] | Sequence[float] | None = None,
    columns: Sequence[str] | None = None,
    margins: str = "ranks",
    positions: str = "rank",
    priors: Mapping[str, Any] | None = None,
    groups: Sequence[int] | None = None,
    likelihood: str = "full",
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
    data : DataFrame, array of shape (rows, variables), or path of a CSV file
        The table.
    families : sequence of str, optional
        The candidates. For a pair the default is Gaussian, t, Frank, independence, and Gumbel,
        Joe and Clayton both ways round; for more variables, Gaussian, t, Gumbel and Clayton,
        and up to five also the individuated t and MM1 to MM3. ``groups`` adds the grouped t.
    weights : {"bic", "aic", "waic", "loo", "stacking", "evidence", "loglik-share"}, optional
        How to weight the families. The default is BIC.
    model_priors : mapping or sequence, optional
        A prior weight for every family. By default they are equal.
    priors : mapping, optional
        As in ``fit``; each applies to every family that has the parameter. A family's name
        leads to priors for it alone: ``{"gumbel": {"theta": ...}}``.
    columns, margins, positions, groups, likelihood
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
    weighting = "bic" if weights is None else weights
    settings = Settings(method, calibrate, draws, chains, settle_seed(seed))
    observations = observe(data, columns, margins, positions)
    names = candidates(families, observations, groups)
    family_priors = prior_weights(model_priors, names, weighting)
    if check_choice("likelihood", likelihood, LIKELIHOODS) == "pairwise" and len(names) > 1:
        raise InputError(
            "Pairwise likelihoods count each row many times, so they give no weights. Name one "
            "family, such as mm1."
        )
    targets, failures = targets_of(names, observations, priors, groups, likelihood)

    fits = {}
    with Progress(len(targets), progressbar) as progress:
        for name, target in targets.items():
            try:
                fits[name] = _fit(name, target, observations, settings, progress)
            except (InputError, FitError) as error:
                failures[name] = error
        if not fits:
            are_input_errors = all(isinstance(error, InputError) for error in failures.values())
            reasons = " ".join(map(str, failures.values()))
            raise (InputError if are_input_errors else FitError)(reasons)
        reasons_by_name = {name: str(error) for name, error in failures.items()}
        result = Average(
            observations, settings.seed, fits, weighting, family_priors, reasons_by_name
        )
        sentences = result.warnings
    announce(sentences)
    return result


def build(
    data: Any,
    family: str,
    *,
    columns: Sequence[str] | None = None,
    margins: str = "ranks",
    positions: str = "rank",
    priors: Mapping[str, Any] | None = None,
    groups: Sequence[int] | None = None,
    likelihood: str = "full",
) -> "pm.Model":
    """Return the PyMC model whose posterior ``fit`` computes, to inspect or extend.

    Sampling it gives the draws before the correction for estimated margins.

    Parameters
    ----------
    data, family, columns, margins, positions, priors, groups, likelihood
        As in ``fit``.

    Returns
    -------
    pymc.Model
        The rows are the observed variable ``u``.

    Examples
    --------
    >>> import bayescop as bc
    >>> bc.build(bc.Gaussian(0.5).rvs(100, seed=1), "t").free_RVs
    [kendall_tau, inverse_nu]
    """
    from bayescop.inference.model import build_model

    observations = observe(data, columns, margins, positions)
    target = target_of(family, observations, priors, groups, likelihood)
    announce(observations.warnings)
    return build_model(target, observations)


def _fit(
    family: str,
    target: Target,
    observations: Observations,
    settings: Settings,
    progress: Progress,
) -> Fit:
    progress.begin(family)
    try:
        return Fit.of(sample_posterior(family, target, observations, settings, progress))
    except InputError:
        raise
    except (FitError, ArithmeticError, ValueError, MemoryError) as error:
        raise FitError(f"The family {family!r} could not be fitted: {error}.") from error
