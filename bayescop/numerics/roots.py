"""Roots of many rising functions at once.

SciPy's elementwise solver needs a narrow bracket to be quick, and its bookkeeping costs far more
than a conditional cdf does. These functions are nearly straight, so secants need few steps.
"""

from collections.abc import Callable

import numpy as np

from bayescop.numerics import xp

_SECANT_STEPS = 16
_MOST_STEPS = 90
_SETTLED = 1e-10
"""After a secant step this short, the error is of the order of rounding."""


@xp.quiet
def rising_root(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    starts: tuple[np.ndarray, np.ndarray],
    reach: float,
) -> np.ndarray:
    """Return where each function crosses 0 within ±``reach``, from two guesses for each.

    ``function(x, rows)`` evaluates those that ``rows`` numbers. A secant step that leaves the
    bracket of the points so far gives way to bisection, so every root is found.
    """
    before, x = (np.clip(start, -reach, reach) for start in starts)
    roots, rows = np.full(x.shape, np.nan), np.flatnonzero(~np.isnan(before + x))
    before, x = before[rows], x[rows]
    x = np.where(np.abs(x - before) < 0.1, before + 0.1, x)
    height_before = function(before, rows)
    low = np.where(height_before < 0, before, -reach)
    high = np.where(height_before > 0, before, reach)
    for step in range(_MOST_STEPS):
        if not len(rows):
            break
        height = function(x, rows)
        low = np.where(height < 0, np.maximum(x, low), low)
        high = np.where(height > 0, np.minimum(x, high), high)
        move = np.where(height == 0, 0.0, height * (x - before) / (height_before - height))
        after = x + move
        is_done = (np.abs(move) < _SETTLED) & (np.abs(height) < 1e-6)
        is_astray = ~(is_done | ((after > low) & (after < high) & (move != 0)))
        if step >= _SECANT_STEPS and step % 3:
            is_astray = ~is_done
        if is_astray.any():
            ends = low[is_astray], high[is_astray]
            after[is_astray] = np.sinh((np.arcsinh(ends[0]) + np.arcsinh(ends[1])) / 2)
            is_done |= (high - low < 1e-14 * (1 + np.abs(x))) | np.isnan(height)
            after[np.isnan(height)] = np.nan
        roots[rows] = after
        before, height_before, x = x, height, after
        if is_done.any():
            going = np.flatnonzero(~is_done)
            rows, before, height_before, x, low, high = (
                array[going] for array in (rows, before, height_before, x, low, high)
            )
    return roots
