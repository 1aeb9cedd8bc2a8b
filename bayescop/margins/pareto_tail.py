"""The posterior of a generalised Pareto tail, for one side of one column.

Beyond a threshold t, P(X > t + y) = m (1 + ξy/σ)^(-1/ξ) (Pickands, 1975). The share m has a beta
posterior, and the shape ξ and the scale σ are integrated on a grid. A lower tail is the upper tail
of -X, so this file speaks of values as further out or further in.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescop.data.censoring import Bounds
from bayescop.data.ranks import Ranks
from bayescop.numerics import xp

SIGNS = {"upper": 1, "lower": -1}
FEWEST_VALUES = 10
SHAPE_PRIOR_SD = 0.5

_MOST_VALUES = 2000
_LARGEST_SHARE = 0.2
_FEWEST_DISTINCT = 6
_SHARE_AT_A_CAP = 0.1
_SHAPES = (-1.0, 3.0)
_NODES = 64
_NEGLIGIBLE_LOG = 14.0


class Parameters(NamedTuple):
    """The share of a column that lies in its tail, and the tail's shape ξ and scale σ."""

    share: np.ndarray
    shape: np.ndarray
    scale: np.ndarray

    def at(self, draw: np.ndarray) -> "Parameters":
        """Return some of the draws."""
        return Parameters(*(x[draw] for x in self))

    @xp.quiet
    def log_beyond(self, excess: np.ndarray | float) -> np.ndarray:
        """Return the log of the chance that a value in the tail has a larger excess."""
        relative = excess / self.scale
        step = self.shape * relative
        return np.where(np.isinf(excess) | (step <= -1), -np.inf, -relative * xp.log1prel(step))

    @xp.quiet
    def log_density(self, excess: np.ndarray | float) -> np.ndarray:
        """Return the log density of an excess, for a value in the tail."""
        return (1 + self.shape) * self.log_beyond(excess) - np.log(self.scale)

    @xp.quiet
    def excess(self, chance: np.ndarray | float) -> np.ndarray:
        """Return the excess that any value of the column passes with this chance."""
        depth = np.log(self.share / np.maximum(chance, 1e-300))
        return self.scale * depth * special.exprel(self.shape * depth)


@dataclass(frozen=True, eq=False)
class Tail:
    """The values of a column that lie beyond a threshold.

    Attributes
    ----------
    ranks
        The whole column.
    bounds
        The ends between which each of its real values lies.
    sign
        1 for an upper tail, and -1 for a lower.
    cut
        The number of distinct values below the threshold.
    """

    ranks: Ranks
    bounds: Bounds
    sign: int
    cut: int

    @classmethod
    def of(cls, ranks: Ranks, bounds: Bounds, side: str) -> "Tail | None":
        """Take the outermost n^(2/3) exact values, unless this side has no tail to extend."""
        sign = SIGNS[side]
        inwards, counts = sign * ranks.distinct[::-sign], ranks.events[::-sign]
        wanted = min(ranks.count ** (2 / 3), _LARGEST_SHARE * ranks.count, _MOST_VALUES)
        # Ties are never split, and a large block of them, such as the zeros, stays in the body.
        levels = int(np.searchsorted(np.cumsum(counts), max(wanted, FEWEST_VALUES), "right"))
        taken = counts[:levels]
        if levels == len(counts) or taken.sum() < FEWEST_VALUES:
            return None
        tail = cls(ranks, bounds, sign, len(counts) - levels if sign > 0 else levels)
        ends_at_zero = 0 <= -inwards[0] < inwards[0] - inwards[-1]
        is_capped = taken[0] > max(2, _SHARE_AT_A_CAP * taken.sum())
        is_mostly_body = tail.rows_beyond.sum() <= 0.75 * ranks.count
        is_fine = np.count_nonzero(taken) >= _FEWEST_DISTINCT
        return tail if is_fine and is_mostly_body and not (ends_at_zero or is_capped) else None

    @property
    def threshold(self) -> float:
        """Where the tail begins: half way between two of the data's values."""
        return float(self.ranks.distinct[self.cut - 1 : self.cut + 1].mean())

    @property
    def share(self) -> float:
        """The share of the column that is estimated to lie in the tail."""
        below = self.ranks.below[self.cut] / self.ranks.count
        return float(1 - below if self.sign > 0 else below)

    @property
    def furthest(self) -> float:
        """The largest excess. A column of one sign never crosses 0."""
        inner, outer = self.sign * self.ranks.distinct[[0, -1]][:: self.sign]
        return abs(self.threshold) if inner < outer <= 0 else np.inf

    def excess_of(self, x: np.ndarray | float) -> np.ndarray:
        """Return how far values lie beyond the threshold."""
        return self.sign * (np.asarray(x) - self.threshold)

    @cached_property
    def _excess_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest excess that each row can have; NaN if it is missing."""
        ends = self.excess_of(np.array(self.bounds))
        return ends.min(axis=0), ends.max(axis=0)

    @property
    def rows_beyond(self) -> np.ndarray:
        """Which rows are known to lie in the tail."""
        return self._excess_bounds[0] > 0

    def influences(self) -> np.ndarray:
        """Return roughly how each row moves the three parameters, as orthonormal columns.

        They are the scores of an exponential tail: Laguerre's polynomials in a row's depth.
        """
        rows = np.flatnonzero(self.rows_beyond)
        rows = rows[np.argsort(-self._excess_bounds[0][rows])]
        depth = -np.log((np.arange(len(rows)) + 0.5) / len(rows))
        scores = np.zeros((len(self.ranks.level), 3))
        scores[rows] = np.column_stack([np.ones(len(rows)), depth**2 - 4 * depth + 2, depth - 1])
        scores -= scores.mean(axis=0)
        basis, triangle = np.linalg.qr(scores)
        return basis * np.sign(np.diag(triangle))

    def posterior(self, levels: np.ndarray) -> Parameters:
        """Return draws, from uniform ``levels`` with a column for each parameter."""
        rows = min(self.rows_beyond.sum() / self.share, self.ranks.count)
        share = special.betaincinv(self.share * rows, (1 - self.share) * rows, levels[:, 0])
        shapes, log_scales, masses = self._grid()
        shape = np.interp(levels[:, 1], _cumulative(masses.sum(axis=1)), shapes)
        cells, log_scale = np.searchsorted(shapes[1:-1], shape), np.empty(len(levels))
        for cell in np.unique(cells):
            own = cells == cell
            log_scale[own] = np.interp(levels[own, 2], _cumulative(masses[cell]), log_scales)
        return Parameters(share, shape, np.exp(log_scale))

    def _grid(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the cells' edges in ξ and log σ, and their masses, after closing in twice."""
        least = self._excess_bounds[0]
        centre = np.log(np.median(least[least > 0]))
        spans = [_SHAPES, (centre - 6, centre + 6)]
        for _ in range(3):
            edges = [np.linspace(*span, _NODES + 1) for span in spans]
            shapes, log_scales = ((x[1:] + x[:-1]) / 2 for x in edges)
            log = self._log_likelihood(shapes, log_scales)
            log -= (shapes[:, None] / SHAPE_PRIOR_SD) ** 2 / 2
            matter = np.nonzero(log > log.max() - _NEGLIGIBLE_LOG)
            spans = [
                (x[max(cells.min() - 1, 0)], x[min(cells.max() + 2, _NODES)])
                for x, cells in zip(edges, matter, strict=True)
            ]
        return edges[0], edges[1], np.exp(log - log.max())

    @xp.quiet
    def _log_likelihood(self, shapes: np.ndarray, log_scales: np.ndarray) -> np.ndarray:
        """A row counts by its density or, if it is censored, by the chance of its interval."""
        least, greatest = self._excess_bounds
        exact = least[(least > 0) & (least == greatest)]
        is_interval = (least < greatest) & ((least > 0) | (np.isfinite(greatest) & (greatest > 0)))
        (inner, outer), counts = np.unique(
            [least[is_interval], greatest[is_interval]], axis=1, return_counts=True
        )
        # For an interval that starts in the body: the chance of its part there, over the share.
        start = np.searchsorted(self.ranks.distinct, self.threshold + self.sign * inner, "right")
        in_body = np.abs(self.ranks.below[start] - self.ranks.below[self.cut]) / self.ranks.count
        in_body = np.where(inner > 0, 0.0, in_body / self.share)

        def at(shape: float) -> np.ndarray:
            tail = Parameters(np.ones(1), np.array(shape), np.exp(log_scales)[:, None])
            passing = [np.exp(tail.log_beyond(np.maximum(end, 0))) for end in (inner, outer)]
            of_intervals = np.log(in_body + passing[0] - passing[1]) * counts
            return tail.log_density(exact).sum(axis=1) + of_intervals.sum(axis=1)

        return np.array([at(shape) for shape in shapes])


def _cumulative(masses: np.ndarray) -> np.ndarray:
    return np.append(0.0, np.cumsum(masses)) / masses.sum()
