"""Looking at the priors before there is any data."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayescop.analysis.results import prior_weights
from bayescop.analysis.targets import Models, candidates, weights_of_set
from bayescop.errors import check_count
from bayescop.inference.prior_draws import FamilyPrior, PriorPredictive


def prior_predictive(
    families: Sequence[str] | str | None = None,
    *,
    columns: Sequence[str] | int = 2,
    priors: Mapping[str, Any] | None = None,
    model_priors: Mapping[str, float] | Sequence[float] | None = None,
    groups: Sequence[int] | None = None,
    structure: str = "free",
) -> PriorPredictive:
    """Draw τ, both λ and whole samples from the priors alone.

    A result has the same as its ``prior``.

    Parameters
    ----------
    families : str or sequence of str, optional
        By default, those that ``average`` takes for positive dependence.
    columns : int or sequence of str
        The number of variables, or their names.
    priors, model_priors, groups, structure
        As in ``average``.

    Returns
    -------
    PriorPredictive
        With ``summary()``, ``draws(name)``, ``weights`` and ``simulate(n, samples)``.

    Examples
    --------
    >>> import bayescop as bc
    >>> print(bc.prior_predictive("gumbel").draws("tau").mean().round(2))
    0.5
    """
    if not isinstance(columns, list | tuple):
        columns = [f"x{k + 1}" for k in range(check_count("columns", columns, 2))]
    names = candidates(families, check_count("The number of columns", len(columns), 2), groups)
    weights = prior_weights(model_priors, names, "evidence") or prior_weights(
        weights_of_set(families, names, len(columns), groups), names, "evidence"
    )
    models = Models.of(names, columns, priors, groups, structure=structure)
    for error in models.failures.values():
        raise error
    tilt = models.tilt(weights)
    drawn = {name: FamilyPrior.of(space, tilt) for name, space in models.spaces.items()}
    return PriorPredictive(tuple(columns), drawn, weights)
