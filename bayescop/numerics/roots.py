"""The roots of many rising functions at once."""

from collections.abc import Callable

import numpy as np

_MOST_STEPS = 14
_TOLERANCE = 1e-10
_LONGEST_FIRST_STEP = 4.0


def secant_roots(
    rising: Callable[[np.ndarray, np.ndarray], np.ndarray], start: np.ndarray
) -> np.ndarray:
    """Return each root, or NaN where a few secant steps do not find it.

    ``rising`` takes points and the numbers of their functions. The functions should be nearly
    straight far out, with slopes of the order of 1.
    """
    roots, rows, x = np.full(start.shape, np.nan), np.arange(start.size), start
    lowest, highest = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
    value = rising(x, rows)
    step, reach = -value, _LONGEST_FIRST_STEP
    for _ in range(_MOST_STEPS):
        lowest, highest = np.where(value <= 0, x, lowest), np.where(value >= 0, x, highest)
        ahead = x - np.sign(value) * np.fmin(np.abs(step), reach)
        is_found = (np.abs(step) <= _TOLERANCE) & (np.abs(value) <= np.sqrt(_TOLERANCE))
        is_found |= value == 0
        roots[rows[is_found]] = ahead[is_found]
        ahead = np.where((ahead > lowest) & (ahead < highest), ahead, (lowest + highest) / 2)
        left = np.flatnonzero(~is_found & np.isfinite(ahead))
        if not left.size:
            break
        if left.size < rows.size:
            rows, x, ahead, value, lowest, highest = (
                array[left] for array in (rows, x, ahead, value, lowest, highest)
            )
        reached = rising(ahead, rows)
        step = reached * (ahead - x) / (value - reached)
        x, value, reach = ahead, reached, 2 * reach
    return roots
