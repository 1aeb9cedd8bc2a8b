"""Counting the rows that lie below a point in every column."""

import numpy as np

_BLOCK_ELEMENTS = 4_000_000


def count_below(rows: np.ndarray, points: np.ndarray, strictly: bool = False) -> np.ndarray:
    """Count, for each of the points, the rows that are at most as large, or strictly smaller.

    A pair takes n log n time. More columns take rows times points.
    """
    if rows.shape[1] == 2:
        return _count_in_the_plane(rows, points, strictly)
    is_below, counts = np.less if strictly else np.less_equal, [np.empty(0, dtype=int)]
    for block in np.array_split(points, 1 + len(points) * len(rows) // _BLOCK_ELEMENTS):
        inside = np.ones((len(block), len(rows)), dtype=bool)
        for column, limits in zip(np.ascontiguousarray(rows.T), block.T, strict=True):
            inside &= is_below(column, limits[:, None])
        counts.append(np.count_nonzero(inside, axis=1))
    return np.concatenate(counts)


def _count_in_the_plane(rows: np.ndarray, points: np.ndarray, strictly: bool) -> np.ndarray:
    """Answer all queries at once in a wavelet matrix, one bit of the second rank at a time."""
    first, second = rows[np.argsort(rows[:, 0])].T
    levels, ranks = np.unique(second, return_inverse=True)
    end, limit = (
        np.searchsorted(values, limits, "left" if strictly else "right")
        for values, limits in zip((first, levels), points.T, strict=True)
    )
    start, total = np.zeros((2, len(points)), dtype=int)
    for bit in reversed(range(len(levels).bit_length())):
        is_zero, goes_up = (ranks >> bit) & 1 == 0, (limit >> bit) & 1 == 1
        zeros = np.append(0, np.cumsum(is_zero))
        total += goes_up * (zeros[end] - zeros[start])
        start, end = (np.where(goes_up, zeros[-1] + k - zeros[k], zeros[k]) for k in (start, end))
        ranks = np.concatenate([ranks[is_zero], ranks[~is_zero]])
    return total
