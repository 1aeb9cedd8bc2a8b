"""Margins estimated by ranks: the empirical distribution, or Kaplan and Meier's."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Ranks:
    """One column's distinct values, which are its levels, and the rows at each.

    Attributes
    ----------
    distinct
        The values, in rising order.
    level
        Each row's level, or -1 if its value is missing.
    is_censored
        Whether each row's real value is only bounded; ``possible_levels`` says how.
    events, at_risk
        At each level: the uncensored rows there, and all rows there or above.
    below
        The number of rows estimated to lie below each level, and last up to the highest.
    """

    distinct: np.ndarray
    level: np.ndarray
    is_censored: np.ndarray
    events: np.ndarray
    at_risk: np.ndarray
    below: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, is_censored: np.ndarray) -> "Ranks":
        """Rank a column that may hold NaN."""
        is_known, level = ~np.isnan(values), np.full(len(values), -1)
        distinct, level[is_known], counts = np.unique(
            values[is_known], return_inverse=True, return_counts=True
        )
        events = np.bincount(level[is_known & ~is_censored], minlength=len(distinct))
        at_risk = np.cumsum(counts[::-1])[::-1]
        # The two agree without censoring, but only counts are exact.
        through = np.cumsum(events)
        if is_censored.any():
            through = at_risk[0] * (1 - np.cumprod(1 - events / at_risk))
        return cls(distinct, level, is_censored, events, at_risk, np.append(0.0, through))

    @property
    def count(self) -> int:
        """The number of values."""
        return int(self.at_risk[0])

    @property
    def possible_levels(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the first level that its real value may have, and one past the last.

        They are -1 and ``len(below)`` where the value may lie beyond all levels.
        """
        is_open = self.is_censored | (self.level < 0)
        return self.level + self.is_censored, np.where(is_open, len(self.below), self.level + 1)

    @property
    def lean(self) -> float:
        """Where a value stands if censoring has made its step of ``below`` higher than one row.

        0 is at the top of the step, as is usual with Kaplan-Meier margins, and 1 at the bottom.
        """
        return 0.0

    @property
    def span(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last rank of each level."""
        row, lean = np.diff(self.below) / np.maximum(self.events, 1), self.lean
        return self.below[:-1] + lean + (1 - lean) * row, self.below[1:] + lean * (1 - row)

    def quantile(self, u: np.ndarray) -> np.ndarray:
        """Return the smallest value that has a share ``u`` at or below it, or else the largest."""
        level = np.searchsorted(self.below[1:], u * self.count)
        return self.distinct[np.minimum(level, len(self.distinct) - 1)]

    def reweighted(self, weights: np.ndarray) -> "Ranks":
        """Return the ranks with ``below`` as it would be if each row had a weight."""
        is_known, size = self.level >= 0, len(self.distinct)
        totals = np.bincount(self.level[is_known], weights[is_known], size)
        events = np.bincount(self.level[is_known], (weights * ~self.is_censored)[is_known], size)
        survival = np.cumprod(1 - events / np.cumsum(totals[::-1])[::-1])
        return replace(self, below=np.append(0.0, self.count * (1 - survival)))

    def distance_from(self, cdf: np.ndarray) -> float:
        """Return how far a distribution function, given at the levels, strays from the steps.

        Each step is credited with its whole height, so that rounding alone gives no distance.
        """
        steps = self.below / self.count
        return float(np.maximum(steps[:-1] - cdf, cdf - steps[1:]).max())

    def influence(self, slopes: np.ndarray) -> np.ndarray:
        """Return how much each row moves a statistic, whose slopes in ``below`` are given."""
        survivors = self.at_risk - self.events
        above = slopes[:, 1:] * (self.count - self.below[1:])
        of_hazard = np.cumsum(above[:, ::-1], axis=1)[:, ::-1] / np.maximum(survivors, 1)
        expected = np.cumsum(of_hazard * self.events / self.at_risk, axis=1)
        own = of_hazard[:, self.level] * ~self.is_censored
        return np.where(self.level < 0, 0.0, own - expected[:, self.level])
