"""Simulated samples that have exactly the data's ties, censoring and gaps."""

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
    _ordered_flags: np.ndarray

    @classmethod
    def of(cls, ranks: Ranks, levels: np.ndarray) -> "Binning":
        """Cut as near to each of the ``levels`` as the ties allow; cuts may coincide."""
        shares = ranks.below[1:] / ranks.count
        cuts = np.abs(shares[:-1, None] - levels).argmin(axis=0)
        bins = np.where(ranks.level < 0, -1, np.searchsorted(cuts, ranks.level))
        order = np.lexsort([ranks.is_censored, ranks.level])[-ranks.count :]
        return cls(shares[cuts], bins, bins[order], ranks.is_censored[order])

    def replica(self, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Hand the data's own values to simulated rows, in the order of ``u`` (Kojadinovic, 2017).

        Going up the column, an uncensored value goes to the smallest row that is left, and a
        censored one to any row that is left. That is what independent censoring does.
        """
        known = np.flatnonzero(self.bins >= 0)
        takers = known[np.argsort(u[known])]
        if self._ordered_flags.any():
            left = takers[::-1].tolist()
            picks = rng.integers(np.arange(len(left), 0, -1))
            takers = np.array(list(map(left.pop, np.where(self._ordered_flags, picks, -1))))
        bins = np.full(len(u), -1)
        bins[takers] = self._ordered_bins
        return bins


def joint_counts(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """Count the rows in each pair of ``size`` bins, leaving out those with a gap."""
    cells = (first * size + second)[(first >= 0) & (second >= 0)]
    return np.bincount(cells, minlength=size * size).reshape(size, size)
