"""Looking at the priors before there is any data."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayescop.errors import check_count
from bayescop.inference.candidates import Candidates
from bayescop.inference.options import ModelOptions
from bayescop.inference.prior_draws import PriorPredictive
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.priors.draws import FamilyPrior
from bayescop.tables.limits import MOST_COLUMNS


@with_numpy_defaults
def prior_predictive(
    families: Sequence[str] | str | None = None,
    *,
    columns: Sequence[str] | int = 2,
    priors: Mapping[str, Any] | None = None,
    model_priors: Mapping[str, float] | Sequence[float] | None = None,
    groups: Sequence[int] | None = None,
    structure: str = "free",
    model_error: bool = False,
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
    model_error : bool
        Let both λ allow for model error, as the prior of a default ``average`` does.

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
        columns = [f"x{k + 1}" for k in range(check_count("columns", columns, 2, MOST_COLUMNS))]
    check_count("The number of columns", len(columns), 2, MOST_COLUMNS)
    model = ModelOptions(
        families, priors, groups, structure, "full", None, model_priors, model_error
    )
    found = Candidates.of(model, columns).without_failures()
    drawn = {
        name: FamilyPrior.of(space, found.view_weights) for name, space in found.spaces.items()
    }
    return PriorPredictive(
        tuple(columns), drawn, found.model_priors, model.allows_model_error, found.views
    )
