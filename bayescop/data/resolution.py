"""Points that coincide across columns, at which some likelihoods rise without end.

A rank places a value only to within a cell. A point can stand for that cell while the density's
ridge is wider than the cell. If many rows have the same rank in two columns, they lie exactly on
the ridge, and a family such as the t gains without limit by narrowing it.
"""

from itertools import combinations

import numpy as np

from bayescop.data.cells import Cells
from bayescop.numerics.unit import Unit

_SHARE_ON_A_RIDGE = 1 / 3
_FEWEST_ROWS_A_COLUMN = 3
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def resolved(cells: Cells, are_estimates: bool) -> Cells:
    """Return cells that keep every likelihood bounded: as a rule, the same ones.

    Otherwise a pair's points become their cells, over which its density is integrated exactly.
    With more columns that is too costly, and each point is moved off the ridge within its cell.
    """
    rows, dim = cells.is_interval.shape
    half_a_cell, u = 0.5 / (rows + 1), cells.middle
    centred = np.where(cells.is_interval, np.nan, u.value - 0.5)
    # So few rows often lie exactly in one plane, which is a ridge too.
    is_too_short = are_estimates and dim > 2 and rows < _FEWEST_ROWS_A_COLUMN * dim
    if not is_too_short and not _lie_on_a_ridge(
        centred, 0.9 * half_a_cell if are_estimates else 1e-12
    ):
        return cells
    reach = np.minimum(half_a_cell, np.minimum(u.value, u.complement) / 2) * ~cells.is_interval
    shifts = (-reach, reach) if dim == 2 else (reach * _scatter(u.value - 0.5),) * 2
    return Cells(
        *(
            Unit(value=end.value + shift, complement=end.complement - shift)
            for end, shift in zip((cells.lower, cells.upper), shifts, strict=True)
        )
    )


def _lie_on_a_ridge(centred: np.ndarray, tolerance: float) -> bool:
    """Tell whether many of the rows that are points in some pair lie on one of its diagonals."""
    for first, second in combinations(np.ascontiguousarray(centred.T), 2):
        for gaps in (np.abs(first - second), np.abs(first + second)):
            if np.sum(gaps < tolerance) > _SHARE_ON_A_RIDGE * np.isfinite(gaps).sum():
                return True
    return False


def _scatter(centred: np.ndarray) -> np.ndarray:
    """Return shifts between -1 and 1 that follow the columns if they are reordered or negated."""
    place = np.argsort(np.argsort(((centred**3).sum(axis=1) @ centred).round(9)))
    return np.sin(_GOLDEN_ANGLE * (place + 1) * (len(centred) + 1) * centred)
