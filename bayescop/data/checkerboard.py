"""The checkerboard copula, which spreads each row evenly over the ranks that it ties for."""

from itertools import product

import numpy as np

from bayescop.numerics.dominance import count_below

_BLOCK_ELEMENTS = 2_000_000


def checkerboard_cdf(values: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Return the copula of complete rows at points ``u`` of the unit cube, of shape (points, d)."""
    rows, dim = values.shape
    levels, cut, part = np.empty(values.shape, int), np.empty(u.shape, int), np.empty(u.shape)
    for k in range(dim):
        _, levels[:, k], counts = np.unique(values[:, k], return_inverse=True, return_counts=True)
        through = np.cumsum(counts)
        cut[:, k] = np.searchsorted(through[:-1], u[:, k] * rows)
        part[:, k] = 1 - (through[cut[:, k]] - u[:, k] * rows) / counts[cut[:, k]]
    if dim == 2:
        # It is bilinear between the corners of a cell, at which rows need only be counted.
        corners = np.array(list(product((0, 1), repeat=2)))[:, None]
        at_corners = count_below(levels, (cut - corners).reshape(-1, 2)).reshape(4, -1)
        return (np.abs(corners - part).prod(axis=-1) * at_corners).sum(axis=0) / rows
    shares = []
    for block in np.array_split(cut + part, 1 + len(u) * rows // _BLOCK_ELEMENTS):
        inside = np.ones((len(block), rows))
        for column, reach in zip(levels.T, block.T, strict=True):
            inside *= np.clip(reach[:, None] - column, 0, 1)
        shares.append(inside.mean(axis=1))
    return np.concatenate(shares)
