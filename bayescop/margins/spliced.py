"""Ranks for the copula and the body of each column, and generalised Pareto tails beyond it."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import sparse, special

from bayescop.data.ranks import Ranks
from bayescop.margins.base import Margins, Place, Values
from bayescop.margins.pareto_tail import SIGNS, Parameters, Tail
from bayescop.margins.ranks import RankMargins
from bayescop.numerics.quadrature import sobol
from bayescop.numerics.xp import Array

_POWER = 12
_DRAW = "tail_draw"


class SplicedMargins(RankMargins):
    """The fit is that on ranks. The way back can pass the data, on each side that has a tail.

    The tails' posterior follows from the observations alone, so a saved result need not hold it.
    """

    name = "spliced"
    can_be_spliced = False
    description = (
        "Only their ranks were used for the dependence. Scenarios extend each column by a "
        "generalised Pareto tail, on each side that has one."
    )

    @cached_property
    def tails(self) -> dict[tuple[int, str], Tail]:
        """The tails that there are, by column and side."""
        return {
            (column, side): tail
            for column, ranks in enumerate(self.observations.ranks)
            for side in SIGNS
            if (tail := Tail.of(ranks, self.observations.bounds.at((..., column)), side))
        }

    @cached_property
    def tail_draws(self) -> dict[tuple[int, str], Parameters]:
        """Posterior draws of each tail.

        Columns whose extremes share rows err together, which independent draws would hide from the
        interval of their total. So the draws are correlated as the rows' influences are. They are
        quasi-random: every analysis uses the same levels, so the error of a hundred random ones
        would be a bias.
        """
        if not self.tails:
            return {}
        by_row = sparse.hstack([_sparse(tail.influences()) for tail in self.tails.values()])
        sums = by_row.sum(axis=0)
        corr = (by_row.T @ by_row).toarray() - np.outer(sums, sums) / self.observations.rows
        variances, axes = np.linalg.eigh(corr)
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        levels = special.ndtr(special.ndtri(sobol(len(corr), _POWER)) @ root)
        return {
            key: tail.posterior(levels[:, 3 * k : 3 * k + 3])
            for k, (key, tail) in enumerate(self.tails.items())
        }

    def own_values(self, number: np.ndarray | int) -> Values:
        """Return which draws of the tails these are."""
        return {_DRAW: np.asarray(number) % 2**_POWER}

    def spread_for_total(self, count: int, factors: np.ndarray, chance: float) -> np.ndarray:
        """Return draws at even quantiles of the weighted excesses that have this chance."""
        excesses = np.zeros(2**_POWER)
        for (column, side), draws in self.tail_draws.items():
            excesses += max(SIGNS[side] * factors[column], 0) * draws.excess(chance)
        return np.argsort(excesses)[(2 * np.arange(count) + 1) * len(excesses) // (2 * count)]

    def ends_at_the_data(self, column: int, side: str) -> bool:
        """Tell whether this side has no tail."""
        return (column, side) not in self.tails

    def tail_index(self, column: int, side: str, values: Values) -> Array:
        """Return 1/ξ where the tail is a power."""
        if (column, side) not in self.tails or self.tails[column, side].furthest < np.inf:
            return np.inf
        return 1 / np.maximum(self._drawn(column, values)[side][1].shape, 1e-300)

    def _drawn(self, column: int, values: Values) -> dict[str, tuple[Tail, Parameters]]:
        """Return a column's tails by side: at the draws in ``values``, or at their medians."""
        found = {}
        for side in SIGNS:
            if draws := self.tail_draws.get((column, side)):
                chosen = draws.at(values[_DRAW]) if _DRAW in values else _medians(draws)
                found[side] = self.tails[column, side], chosen
        return found

    def _quantiles(self, column: int, ranks: Ranks, u: np.ndarray, values: Values) -> np.ndarray:
        """Return the quantiles of the ranks in the body, and those of the tails beyond it."""
        tails = self._drawn(column, values)
        (start, end), (first, last) = _body(ranks, tails)
        x = np.array(ranks.quantile(first + (u - start) * ((last - first) / (end - start))))
        for side, (tail, drawn) in tails.items():
            chance = 1 - u if side == "upper" else u
            is_beyond = chance <= drawn.share
            own = Parameters(*(np.broadcast_to(draws, u.shape)[is_beyond] for draws in drawn))
            x[is_beyond] = _value_at(tail, own.excess(chance[is_beyond]))
        return x

    def strata(self, count: int, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Return the quantiles, but the mean of each end stratum, which can rule a heavy tail."""
        strata = super().strata(count, values, rng)
        for column in range(self.observations.dim):
            for side, (tail, drawn) in self._drawn(column, values).items():
                start = drawn.excess(1 / count)
                mean = (start + drawn.scale) / (1 - drawn.shape) if drawn.shape < 1 else np.inf
                strata[-1 if side == "upper" else 0, column] = _value_at(tail, mean)
        return strata

    def to_unit(self, column: int, x: float, values: Values) -> Place:
        """Return where a value lies: in a tail, or among the ranks of the body."""
        tails = self._drawn(column, values)
        for tail, drawn in tails.values():
            if (excess := tail.excess_of(x)) > 0:
                reach = excess if excess < tail.furthest else np.inf
                beyond = drawn.share * np.exp(drawn.log_beyond(reach))
                level = 1 - beyond if tail.sign > 0 else beyond
                return Place(level, level, np.log(drawn.share) + drawn.log_density(reach))
        (start, end), (first, last) = _body(self.observations.ranks[column], tails)
        below, through, _ = super().to_unit(column, x, values)
        stretch = (end - start) / (last - first)
        return Place(start + (below - first) * stretch, start + (through - first) * stretch, 0.0)

    def cdf_draws(
        self, thresholds: Mapping[int, float], values: Values, count: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """Return the tails' own draws for thresholds that lie there, and the ranks' for others."""
        found = super().cdf_draws(thresholds, values, count, rng)
        for (column, _), tail in self.tails.items():
            if column in thresholds and tail.excess_of(thresholds[column]) > 0:
                level = self.to_unit(column, thresholds[column], values).through
                found[column] = np.broadcast_to(level, count)
        return found


def with_tails(margins: Margins) -> Margins:
    """Return spliced margins in place of plain ranks, and any others as they are."""
    return SplicedMargins(margins.observations) if margins.can_be_spliced else margins


def _sparse(influences: np.ndarray) -> sparse.csc_array:
    """Shift each column so that the many rows of the body, which are all alike, hold 0."""
    return sparse.csc_array(np.round(influences - np.median(influences, axis=0), 12))


def _medians(draws: Parameters) -> Parameters:
    return Parameters(*(np.median(x) for x in draws))


def _value_at(tail: Tail, excess: np.ndarray | float) -> np.ndarray:
    return tail.threshold + tail.sign * np.minimum(excess, tail.furthest)


def _body(ranks: Ranks, tails: dict[str, tuple[Tail, Parameters]]) -> tuple[list, list]:
    """Return the levels at which the body starts and ends: in the draws, and among the ranks."""
    drawn_ends: list[Array] = [0.0, 1.0]
    ranked_ends = [0.0, 1.0]
    for side, (tail, drawn) in tails.items():
        drawn_ends[side == "upper"] = 1 - drawn.share if side == "upper" else drawn.share
        ranked_ends[side == "upper"] = ranks.below[tail.cut] / ranks.count
    return drawn_ends, ranked_ends
