"""Simulated samples that have exactly the data's ties and gaps."""

from dataclasses import dataclass

import numpy as np

from bayescop.data.ranks import Ranks


@dataclass(frozen=True, eq=False)
class Binning:
    """One column cut at levels of its distribution, which never split a tie.

    Attributes
    ----------
    edges
        The share of the column at or below each cut.
    bins
        Each row's bin, counted from 0, or -1 where its value is missing.
    """

    edges: np.ndarray
    bins: np.ndarray
    _ordered_bins: np.ndarray

    @classmethod
    def of(cls, ranks: Ranks, levels: np.ndarray) -> "Binning":
        """Cut as near to each of the ``levels`` as the ties allow; cuts may coincide."""
        shares = ranks.below[1:] / ranks.count
        cuts = np.abs(shares[: max(len(shares) - 1, 1), None] - levels).argmin(axis=0)
        bins = np.where(ranks.level < 0, -1, np.searchsorted(cuts, ranks.level))
        return cls(shares[cuts], bins, np.sort(bins[bins >= 0]))

    def replica(self, u: np.ndarray) -> np.ndarray:
        """Hand the data's bins to simulated rows, in the order of ``u`` (Kojadinovic, 2017)."""
        known, bins = np.flatnonzero(self.bins >= 0), np.full(len(u), -1)
        bins[known[np.argsort(u[known])]] = self._ordered_bins
        return bins


def joint_counts(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """Count the rows in each pair of ``size`` bins, leaving out those with a gap."""
    cells = (first * size + second)[(first >= 0) & (second >= 0)]
    return np.bincount(cells, minlength=size * size).reshape(size, size)
