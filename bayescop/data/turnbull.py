"""Ranks under left or interval censoring, from Turnbull's (1976) estimate of the distribution."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression
from scipy.sparse.linalg import LinearOperator, cg, splu

from bayescop.data.censoring import Bounds
from bayescop.data.ranks import Ranks

_TOLERANCE = 1e-7
_MOST_STEPS = 500
_NO_MASS = 1e-9


def ranks_of(values: np.ndarray, bounds: Bounds) -> Ranks:
    """Rank a column: by Kaplan and Meier if lower bounds are its only censored values."""
    if np.any(bounds.is_left | bounds.is_interval):
        return TurnbullRanks.between(values, bounds)
    return Ranks.of(values, bounds.is_censored)


@dataclass(frozen=True, eq=False)
class TurnbullRanks(Ranks):
    """Ranks whose ``below`` maximises the likelihood of the rows' intervals.

    The levels include the ends of all intervals. ``below[0]`` rows lie under the lowest level, as
    ``count - below[-1]`` lie over the highest.
    """

    _start: np.ndarray
    _stop: np.ndarray

    @classmethod
    def between(cls, values: np.ndarray, bounds: Bounds) -> Self:
        """Rank a column whose real values lie strictly between its bounds, unless they meet."""
        is_known, is_censored = ~np.isnan(values), bounds.is_censored
        ends = np.concatenate([values, bounds.lower, bounds.upper])
        distinct = np.unique(ends[np.isfinite(ends)])
        # Where two intervals overlap, some level must lie in the overlap to carry its mass.
        is_overlap = np.isin(distinct[:-1], bounds.lower[is_censored]) & np.isin(
            distinct[1:], bounds.upper[is_censored]
        )
        distinct = np.union1d(distinct, (distinct[:-1] / 2 + distinct[1:] / 2)[is_overlap])
        size, level = len(distinct), np.where(is_known, np.searchsorted(distinct, values), -1)
        start = np.where(is_censored, np.searchsorted(distinct, bounds.lower, "right"), level)
        stop = np.where(is_censored, np.searchsorted(distinct, bounds.upper), level + 1)
        start[bounds.is_left], stop[bounds.is_right | ~is_known] = -1, size + 1
        events = np.bincount(level[is_known & ~is_censored], minlength=size)
        at_risk = np.cumsum(np.bincount(level[is_known], minlength=size)[::-1])[::-1]
        ranks = cls(distinct, level, is_censored, events, at_risk, np.zeros(size + 1), start, stop)
        return ranks.reweighted(np.ones(len(values)))

    @property
    def possible_levels(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the first level that its real value may have, and one past the last."""
        return self._start, self._stop

    @property
    def lean(self) -> float:
        """The mirror of Kaplan and Meier's if all bounds are upper ones, and else the middle."""
        return 1.0 if np.all(self._start[self.is_censored] < 0) else 0.5

    def reweighted(self, weights: np.ndarray) -> Self:
        """Return the ranks with ``below`` as it would be if each row had a weight."""
        is_known = self.level >= 0
        start, stop = self._start[is_known], self._stop[is_known]
        # Mass lies only where the start of one interval is next followed by the stop of one.
        starts, stops = np.unique(start), np.unique(stop)
        next_stops = stops[np.searchsorted(stops, starts, "right")]
        is_innermost = np.diff(next_stops, append=next_stops[-1] + 1) > 0
        places = (starts + next_stops - 1)[is_innermost] // 2
        first, last = np.searchsorted(places, [start, stop])
        cdf = _most_likely_cdf(first, last, weights[is_known])
        below = self.count * cdf[np.searchsorted(places, np.arange(len(self.below)))]
        return replace(self, below=below)

    def distance_from(self, cdf: np.ndarray) -> float:
        """Return how far a distribution function, given at the levels, strays from the rows.

        The estimate itself is too rough to judge by. Instead each censored row is spread over its
        interval as ``cdf`` would have it, which gives ``cdf`` back if that is right.
        """
        cdf = np.clip(np.nan_to_num(np.fmax.accumulate(cdf)), 0, 1)
        start, stop, size = self._start[self.is_censored], self._stop[self.is_censored], len(cdf)
        ends = np.concatenate([[0, 0], cdf, [1, 1]])
        lower, width = ends[start + 1], np.maximum(ends[stop + 2] - ends[start + 1], _NO_MASS)

        def total(terms: np.ndarray | None, since: np.ndarray) -> np.ndarray:
            return np.cumsum(np.bincount(np.maximum(since, 0), terms, size))[:size]

        slope, offset = (total(x, start) - total(x, stop) for x in (1 / width, lower / width))
        through = np.cumsum(self.events) + total(None, stop) + slope * cdf - offset
        gaps = through / self.count - cdf
        return float(np.maximum(gaps - self.events / self.count, -gaps).max())

    def influence(self, slopes: np.ndarray) -> np.ndarray:
        """Return how much each row moves a statistic, whose slopes in ``below`` are given.

        That is the slopes, times the inverse of the information, times the row's score.
        """
        cdf = np.concatenate([[0], self.below / self.count, [1]])
        node = np.append(0, np.cumsum(np.diff(cdf) > _NO_MASS))
        size = node[-1] + 1
        if size < 3:
            return np.zeros((len(slopes), len(self.level)))
        rows, ends = np.arange(len(self.level)), np.stack([self._start, self._stop]) + 1
        inverse = 1 / (cdf[ends[1]] - cdf[ends[0]])
        scores = sparse.csc_array(
            (np.append(-inverse, inverse), (np.tile(rows, 2), node[ends].ravel())),
            (len(rows), size),
        )[:, 1:-1]
        information = scores.T @ scores
        # Exact values link only neighbours, and they weigh most, so that part nearly solves it.
        near = splu(sparse.csc_array(sparse.tril(sparse.triu(information, -1), 1)))
        guide = LinearOperator(information.shape, near.solve)
        by_node = (np.bincount(node[1:-1], row, size)[1:-1] * self.count for row in slopes)
        return np.array([scores @ cg(information, x, rtol=1e-8, M=guide)[0] for x in by_node])


def _most_likely_cdf(start: np.ndarray, stop: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Maximise Σ weight · log(F[stop] - F[start]) over distribution functions F.

    Steps of EM alternate with those of the iterative convex minorant (Wellner and Zhan, 1997).
    """
    size = stop.max() + 1
    kinds, kind_of = np.unique(start * size + stop, return_inverse=True)
    (start, stop), shares = np.divmod(kinds, size), np.bincount(kind_of, weights) / weights.sum()

    def log_likelihood(cdf: np.ndarray) -> float:
        masses = cdf[stop] - cdf[start]
        return float(shares @ np.log(masses)) if masses.min() > 0 else -np.inf

    def gradient(cdf: np.ndarray) -> np.ndarray:
        ratios = shares / (cdf[stop] - cdf[start])
        return np.bincount(stop, ratios, size) - np.bincount(start, ratios, size)

    cdf = np.linspace(0, 1, size)
    for _ in range(_MOST_STEPS):
        gains = -np.cumsum(gradient(cdf))[:-1]
        if gains.max() < 1 + _TOLERANCE:
            break
        cdf = np.append(0, np.cumsum(np.diff(cdf) * gains))
        cdf /= cdf[-1]
        squares = shares / (cdf[stop] - cdf[start]) ** 2
        curvature = (np.bincount(stop, squares, size) + np.bincount(start, squares, size))[1:-1]
        aim = isotonic_regression(cdf[1:-1] + gradient(cdf)[1:-1] / curvature, weights=curvature).x
        step, height = np.concatenate([[0], np.clip(aim, 0, 1), [1]]) - cdf, log_likelihood(cdf)
        trials = (cdf + step / 2**halvings for halvings in range(8))
        cdf = next((trial for trial in trials if log_likelihood(trial) > height), cdf)
    return np.maximum.accumulate(cdf)
