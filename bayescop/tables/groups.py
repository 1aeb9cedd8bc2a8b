"""Comparing rows inside a table with the groups of rows next to them."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bayescop.tables.endings import TOLERANCE, rounding_of
from bayescop.tables.roles import is_monotone

_ROWS_TRIED = 200
_SMALLEST_GROUP = 3
# Sums that no label gives away count if chance would give so many less often than this.
_BEYOND_CHANCE = 1e-5
_MOST_GUIDES = 3
_MOST_LEADERS = 3
_FEWEST_FOLLOWERS = 10
_Columns = Sequence[np.ndarray]


def amounts_among(columns: _Columns) -> list[np.ndarray]:
    """Return the columns that vary freely, unlike dates, counters, flags and copies of others."""
    found: dict[bytes, np.ndarray] = {}
    for column in columns:
        some = column[:: len(column) // _ROWS_TRIED + 1]
        known = some[np.isfinite(some)]
        if 2 * len(np.unique(known)) > len(known) and not is_monotone(known):
            found.setdefault(some.tobytes(), column)
    return list(found.values())


def are_means_of_groups(amounts: _Columns, is_marked: np.ndarray) -> bool:
    """Tell whether most marked rows are the mean of the rows between them and the mark before."""
    rows = np.flatnonzero(is_marked)
    if len(rows) < 2 or not amounts:
        return False
    fits = []
    for column in amounts:
        is_known = np.isfinite(column) & ~is_marked
        sums, counts = (
            np.diff(np.cumsum(x)[rows], prepend=0)
            for x in (np.where(is_known, column, 0), is_known)
        )
        stated = column[rows]
        window = np.maximum(2 * _rounding(column), TOLERANCE * np.abs(stated))
        fits.append((np.abs(sums / counts - stated) <= window) & (counts >= _SMALLEST_GROUP))
    return bool((np.mean(fits, axis=0) > 0.5).mean() > 0.6)


def sums_of_neighbours(amounts: _Columns) -> np.ndarray:
    """Return the rows that add up a run of rows just above them, or else just below."""
    amounts = [column for column in amounts if not (column < 0).any()]
    if len(amounts) < 2:
        return np.array([], dtype=int)
    # A column with many digits finds the runs. It may be a ratio, which adds up to nothing.
    order = np.argsort([_rounding(column) / _usual_size(column) for column in amounts])
    amounts, found = [np.nan_to_num(amounts[k]) for k in order], list[np.ndarray]()
    for k in range(min(len(amounts) - 1, _MOST_GUIDES)):
        columns = [amounts[k], *amounts[:k], *amounts[k + 1 :]]
        found.append(_sums_of_rows_above(*columns))
        found.append(len(columns[0]) - 1 - _sums_of_rows_above(*(x[::-1] for x in columns)))
    return np.sort(max(found, key=len))


def _sums_of_rows_above(finest: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Find the runs in one column, and keep those that half of the others confirm."""
    running = np.append(0, np.cumsum(finest))
    starts = np.searchsorted(running, running[:-1] - finest - _window(finest))
    rows = np.flatnonzero(np.arange(len(finest)) - starts >= _SMALLEST_GROUP)
    rows = rows[_adds_up(finest, starts[rows], rows)]
    needed = max(1, len(others) // 2)
    rows = rows[np.sum([_adds_up(x, starts[rows], rows) for x in others], axis=0) >= needed]
    each = np.minimum([2 * _window(x) / _usual_size(x) for x in (finest, *others)], 1)
    by_chance = len(finest) * each[0] * np.sort(each[1:])[-needed:].prod()
    by_chance *= special.comb(len(others), needed)
    is_proved = (
        len(rows) > 20 * by_chance and special.pdtrc(len(rows) - 1, by_chance) < _BEYOND_CHANCE
    )
    return rows if is_proved else rows[:0]


def _adds_up(column: np.ndarray, starts: np.ndarray, rows: np.ndarray) -> np.ndarray:
    running, filled = (np.append(0, np.cumsum(x)) for x in (column, column > 0))
    is_equal = np.abs(running[rows] - running[starts] - column[rows]) <= _window(column)
    # Zeros and a repeat of one value add up too.
    return is_equal & (filled[rows] - filled[starts] >= _SMALLEST_GROUP)


def _window(column: np.ndarray) -> float:
    """Return how far a sum may be from that of its rounded terms. Whole numbers add up exactly."""
    rounding = _rounding(column)
    return 0.5 if rounding == 0.5 else 5 * rounding + 1e-12 * float(np.nansum(column))


def _rounding(column: np.ndarray) -> float:
    some = column[:_ROWS_TRIED]
    return float(rounding_of(some[np.isfinite(some)]).min(initial=0.5))


def _usual_size(column: np.ndarray) -> float:
    """Return a small one, as a skewed column's running sum mostly grows by small steps."""
    positive = column[column > 0][:_ROWS_TRIED]
    return float(np.quantile(positive, 0.25)) if len(positive) else 0.0


def dwarfing_rows(columns: _Columns) -> np.ndarray:
    """Return the first rows, if they top every column and one is half as large as all the rest.

    A region stands so above some of its countries. In a table sorted by size, it is no surprise.
    """
    amounts = [column for column in amounts_among(columns) if not (column < 0).any()]
    is_sorted = any(is_monotone(x) and x[0] > 3 * np.abs(np.median(x)) for x in columns)
    if len(amounts) >= 2 and not is_sorted:
        for count in range(min(_MOST_LEADERS, len(amounts[0]) - _FEWEST_FOLLOWERS), 0, -1):
            if np.mean([_dwarf(x[:count], x[count:]) for x in amounts]) > 0.6:
                return np.arange(count)
    return np.array([], dtype=int)


def _dwarf(first: np.ndarray, rest: np.ndarray) -> bool:
    return bool(first.min() > np.fmax.reduce(rest) and 2 * first.max() > np.nansum(rest))


def repeats_the_maxima(amounts: _Columns) -> np.ndarray:
    """Return the rows that share the largest value of every column with just one other row."""
    is_top = [column == np.fmax.reduce(column) for column in amounts]
    is_top = [marks for marks in is_top if marks.sum() == 2]
    if len(is_top) < max(2, len(amounts) - 1):
        return np.array([], dtype=int)
    return np.flatnonzero(np.all(is_top, axis=0))
