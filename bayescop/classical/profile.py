"""Profile likelihood intervals."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from bayescop.engines.maximum import Objective, climb
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval

_SLACK = 0.3
_WIDENINGS = 9
_RESPONSIVE = 8.0
"""Beyond this size a coordinate hardly moves its parameter, so no climb starts there."""


@xp.quiet
def profile_interval(
    loglik: Objective,
    best: np.ndarray,
    value: Objective,
    domain: Interval,
    spread: float,
    drop: float,
) -> tuple[float, float]:
    """Return the range of ``value`` over the coordinates whose likelihood is within ``drop``.

    A penalty draws the value towards an aim. Wherever the penalised maximum then lies, it lies on
    the profile, so the aim is moved until the likelihood there has dropped far enough. ``spread``
    is about the value's standard error.
    """
    start, floor = np.clip(best, -_RESPONSIVE, _RESPONSIVE), loglik(best[:, None])[0] - drop
    first = value(start[:, None])[0]
    centre = domain.unconstrain(first)
    step = np.fmax(*np.abs(domain.unconstrain(first + np.array([-spread, spread])) - centre))
    step = step if 0 < step < (np.inf if domain == Interval() else 1) else 1.0

    def aimed_at(offset: float) -> np.ndarray:
        def penalised(coordinates: np.ndarray) -> np.ndarray:
            miss = (domain.unconstrain(value(coordinates)) - centre) / step - offset
            return loglik(coordinates) - np.square(miss / _SLACK) / 2

        return climb(penalised, start)[:, None]

    def height(offset: float) -> float:
        return loglik(aimed_at(offset))[0] - floor

    lower, upper = (float(value(aimed_at(_crossing(height, sign)))[0]) for sign in (-1, 1))
    estimate = float(value(best[:, None])[0])
    return min(lower, estimate), max(upper, estimate)


def _crossing(height: Callable[[float], float], sign: int) -> float:
    """Return the offset at which the height passes 0, or a far one if it never does."""
    inside = 0.0
    for outside in sign * 1.5 ** np.arange(1.0, _WIDENINGS + 1):
        if height(outside) < 0:
            return float(brentq(height, inside, outside, xtol=1e-4)) if height(inside) > 0 else 0.0
        inside = outside
    return inside
