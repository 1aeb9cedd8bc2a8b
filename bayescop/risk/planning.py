"""How many rows it takes to know τ or λ."""

import math

import numpy as np
from scipy import special

from bayescop.data.checks import FEWEST_ROWS
from bayescop.data.observations import Observations
from bayescop.engines.maximum import EDGE, curvature, maximise, starting_points
from bayescop.errors import InputError, check_choice, check_probability
from bayescop.families.base import BaseCopula
from bayescop.families.quantities import QUANTITIES
from bayescop.families.space import ParameterSpace
from bayescop.likelihoods.fixed import PointLikelihood
from bayescop.likelihoods.sandwich import excess_variance
from bayescop.margins.ranks import RankMargins
from bayescop.numerics.floating import with_numpy_defaults

_ROWS = 40_000
_STEP = 1e-4


@with_numpy_defaults
def rows_for_width(copula: BaseCopula, quantity: str, width: float, prob: float = 0.9) -> int:
    """Return the rows for which an interval of τ or λ from ranks would be about so wide.

    This is the large-sample figure, from one long simulated sample, and it takes the family as
    known. An average over families needs more.

    Parameters
    ----------
    copula : BaseCopula
        The truth that you expect, for a pair.
    quantity : {"tau", "lambda_upper", "lambda_lower"}
        What is to be known.
    width : float
        From the interval's lower end to its upper end.
    prob : float
        The probability inside it.

    Examples
    --------
    >>> import bayescop as bc
    >>> round(bc.risk.rows_for_width(bc.Gumbel(1.5), "lambda_upper", 0.1), -2)
    500
    """
    if not isinstance(copula, BaseCopula) or copula.dim != 2 or copula.batch_shape:
        raise InputError("rows_for_width needs one copula of a pair, such as bc.Gumbel(1.5).")
    check_choice("quantity", quantity, QUANTITIES)
    deviates = 2 * special.ndtri((1 + check_probability("prob", prob)) / 2)
    check_probability("width", width)
    margins = RankMargins(Observations.of_points(copula.rvs(_ROWS, seed=0)).sorted())
    template = copula.with_parameters(**dict.fromkeys(copula.parameters))
    space, likelihood = (
        ParameterSpace.with_default_priors(template).for_point_estimates(),
        PointLikelihood(margins.points),
    )

    def loglik(coordinates: np.ndarray) -> np.ndarray:
        return likelihood.total(space.copula(coordinates))

    coordinates = maximise(space, loglik, starting_points(space, loglik)[:1])[0]
    steps = _STEP * np.eye(space.size)
    above, below = (
        getattr(space.copula(coordinates[:, None] + s), quantity)() for s in (steps, -steps)
    )
    if not np.any(above - below) or np.abs(coordinates).max() == EDGE:
        raise InputError(
            f"{quantity} of {copula} is fixed by its family or lies on a bound, so no number of "
            "rows sets its interval. Give a copula that has some of it."
        )
    spread = np.linalg.pinv(curvature(loglik, coordinates)) @ (
        slopes := (above - below) / (2 * _STEP)
    )
    excess = excess_variance(space, likelihood, coordinates, margins)
    variance = slopes @ spread + spread @ excess @ spread
    return max(math.ceil(_ROWS * variance * (deviates / width) ** 2), FEWEST_ROWS)
