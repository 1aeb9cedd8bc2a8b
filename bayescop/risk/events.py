"""The posterior of the chance that columns pass their thresholds."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescop.data.empirical import Empirical
from bayescop.diagnostics.bands import empirical_of, spread_of_copulas
from bayescop.families.base import BaseCopula, flip
from bayescop.inference.model_error.departure import PARTICLES
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record
from bayescop.numerics import xp
from bayescop.numerics.dominance import count_below
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Unit
from bayescop.risk.coupling import coupled_order, error_correlation
from bayescop.risk.splicing import spliced
from bayescop.risk.thresholds import Threshold

KINDS = ("and", "or", "kendall")
_DRAWS = 256
_DRAWS_WITH_MARGINS = 2000
_DRAWS_OF_AN_INTEGRAL = 64
_FEWEST_DRAWS = 16
_LEAST_WEIGHT = 0.002
_KNOTS = 25
_ERROR_IN_LOG_ODDS = 0.8
"""The sd for one further column, chosen by the interval score. See docs/many-columns.md."""

_Draws = tuple[float, BaseCopula | None, np.ndarray]
"""A family's weight, some of its copulas, and the thresholds' levels for each."""


class Chances(NamedTuple):
    """Weighted draws of an event's chance, and of each column's own chance of passing."""

    weights: np.ndarray
    joint: np.ndarray
    singles: np.ndarray

    @property
    def mean(self) -> float:
        """The predictive chance."""
        return float(np.average(self.joint, weights=self.weights))

    def quantiles(self, levels: list[float]) -> np.ndarray:
        """Return quantiles of the posterior."""
        return np.quantile(self.joint, levels, weights=self.weights, method="inverted_cdf")

    def if_independent(self, kind: str) -> float:
        """Return the chance that unrelated columns would give, at the margins' medians."""
        singles = np.quantile(self.singles, 0.5, 0, weights=self.weights, method="inverted_cdf")
        if kind == "and" or len(singles) == 1:
            return float(singles.prod())
        depth = -np.log1p(-singles).sum()
        return float(special.gammainc(len(singles) if kind == "kendall" else 1, depth))


@dataclass(frozen=True)
class Event:
    """Thresholds on some columns, each to be passed upwards or downwards.

    ``"and"`` is that all are passed, ``"or"`` that any is, and ``"kendall"`` that a row is more
    extreme than the thresholds by the joint distribution function (Salvadori et al., 2011).
    """

    thresholds: tuple[Threshold, ...]
    sides: tuple[str, ...]
    kind: str = "and"

    @classmethod
    def at_level(cls, columns: list[int], sides: tuple[str, ...], level: float) -> "Event":
        """Return the event that each column is in the outermost 1 - ``level`` of its side."""
        levels = [level if side == "upper" else 1 - level for side in sides]
        return cls(tuple(map(Threshold, columns, [None] * len(columns), levels)), sides)

    @property
    def variables(self) -> list[int]:
        """The columns' positions."""
        return [threshold.column for threshold in self.thresholds]

    @property
    def _is_upper(self) -> np.ndarray:
        return np.array(self.sides) == "upper"

    @property
    def _amounts(self) -> dict[int, float]:
        return {x.column: x.amount for x in self.thresholds if x.amount is not None}

    def by_pair(self, record: Record) -> dict[str, "Event"]:
        """Return the event for each pair of its columns, and for ``"all"`` if there are more."""
        if len(self.thresholds) == 1:
            return {record.columns[self.variables[0]]: self}
        labels, found = {ends: label for label, ends in record.pairs.items()}, {}
        for i, j in combinations(range(len(self.sides)), 2):
            pair = Event(
                (self.thresholds[i], self.thresholds[j]), (self.sides[i], self.sides[j]), self.kind
            )
            found[labels[self.variables[i], self.variables[j]]] = pair
        return found | ({"all": self} if len(found) > 1 else {})

    def chances(self, record: Record) -> Chances:
        """Return the posterior of its chance, with any allowance for model error that applies."""
        if record.pair_by_pair and len(self.thresholds) == 2:
            (label,), (first, second) = self.by_pair(record), self.thresholds
            own, thresholds = (
                record.for_pair(label),
                (first._replace(column=0), second._replace(column=1)),
            )
            # The whole may have been given its tails after the pairs were fitted.
            needs_tails = self._amounts and not record.margins.can_be_spliced
            return replace(self, thresholds=thresholds).chances(
                spliced(own) if needs_tails else own
            )
        rng = np.random.default_rng(record.seed)
        if self.allows_for_model_error(record):
            return self._with_allowance(record, rng)
        is_in_one_tail = len(self.sides) > 2 and len(set(self.sides)) == 1
        if record.pair_by_pair and is_in_one_tail and self.kind == "and":
            return self._from_its_weakest_pair(record, rng)
        return self._within_families(self._draws(record, rng))

    def allows_for_model_error(self, record: Record) -> bool:
        """Tell whether the record has an allowance for it, as it may for a pair."""
        return record.model_error and len(self.sides) == 2

    def _with_allowance(self, record: Record, rng: np.random.Generator) -> Chances:
        """Move the families' chances as the allowance moves their diagonal, midway between levels.

        The move is in the odds that the rarer threshold is joined by the other, which keeps every
        chance possible. At equal levels it gives the allowance's own figure.
        """
        levels = np.array([threshold.level or np.nan for threshold in self.thresholds])
        share, other = self._shares(levels)
        if np.isclose(share, other, rtol=1e-9, atol=0) and not self._amounts and self.kind == "and":
            heights = self._allowed_heights(record, np.array([share]), rng)
            return Chances(
                np.ones(len(heights)), share * heights, np.full((len(heights), 2), share)
            )
        draws, both = self._draws(record, rng), replace(self, kind="and")
        midway = [(w, x, self._shares(_geometric_means(self._shares(u)))) for w, x, u in draws]
        own, diagonal = both._within_families(draws), both._within_families(midway)
        chosen = rng.choice(len(own.weights), PARTICLES, p=own.weights / own.weights.sum())
        singles, joint, share = own.singles[chosen], own.joint[chosen], diagonal.singles[chosen, 0]
        rarer, either = singles.min(axis=1), singles.sum(axis=1)
        with np.errstate(all="ignore"):
            shape = _log_odds(joint / rarer) - _log_odds(diagonal.joint[chosen] / share)
            heights = self._allowed_heights(record, share, rng)
            moved = rarer * special.expit(shape + _log_odds(heights))
            moved = np.maximum(np.where(rarer > 0, moved, 0.0), either - 1)
            if self.kind == "kendall":
                scaled = self._within_families(draws).joint[chosen] * moved / joint
                moved = np.clip(np.nan_to_num(scaled), moved, either - moved)
        return Chances(np.ones(PARTICLES), either - moved if self.kind == "or" else moved, singles)

    def _from_its_weakest_pair(self, record: Record, rng: np.random.Generator) -> Chances:
        """Multiply that pair's own chance by the joint model's that the other columns join it.

        The joint model alone is too sure, and could make all likelier than two of them.
        """
        pairs, tail = self.by_pair(record), f"{self.sides[0]}_tail"
        del pairs["all"]
        pair = pairs[min(pairs, key=lambda label: record.figures(tail, label, 0.9)["mean"])]
        places, draws = [self.variables.index(k) for k in pair.variables], self._draws(record, rng)
        whole, own = self._within_families(draws), pair.chances(record)
        part = pair._within_families(
            [(w, x and x._margin(places), u[:, places]) for w, x, u in draws]
        )
        first, second = (
            rng.choice(len(x.weights), PARTICLES, p=x.weights / x.weights.sum())
            for x in (own, whole)
        )
        by_the_model = np.minimum(whole.joint / np.maximum(part.joint, TINY), 1)[second]
        given_the_pair, weights = self._joining(record, places, by_the_model, rng)
        joint, singles = own.joint[first] * given_the_pair, whole.singles[second]
        return Chances(weights, np.minimum(joint, singles.min(axis=1)), singles)

    def _joining(
        self, record: Record, pair: list[int], by_the_model: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return weighted draws of the chance that the others join a pair, with model error.

        Its log odds may be off by a normal error, and the rows in which the pair passes weigh it.
        """
        spread = _ERROR_IN_LOG_ODDS * np.sqrt(len(self.sides) - 2)
        log_odds = _log_odds(by_the_model) + rng.normal(0, spread, len(by_the_model))
        observations = record.observations
        if observations.covariates or observations.censored[:, self.variables].any():
            return special.expit(log_odds), np.ones(len(log_odds))
        passes = self.passes(record)
        hits, trials = passes.all(axis=1).sum(), passes[:, pair].all(axis=1).sum()
        log_likelihood = hits * log_odds + trials * special.log_expit(-log_odds)
        return special.expit(log_odds), special.softmax(log_likelihood / record.inflation)

    def _allowed_heights(
        self, record: Record, shares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return each particle's R or L, at one share of the rows for all or at one for each."""
        (label,), logs = self.by_pair(record), np.log(np.clip(shares, 1e-12, 1 - 1e-9))
        grid = np.unique(np.quantile(logs, np.linspace(0, 1, _KNOTS)))
        z = 1 - np.exp(grid) if self.sides[0] == "upper" else np.exp(grid)
        of_pair = record.allowance if self.sides[0] == self.sides[1] else record.mixed_allowance
        heights = of_pair(label).function(f"{self.sides[0]}_tail", z)
        position, particle = np.interp(logs, grid, np.arange(len(grid))), np.arange(PARTICLES)
        if self._amounts:
            corr = error_correlation(self._shares(empirical_of(record, self.variables).points))
            particle = coupled_order(heights[:, len(grid) // 2], logs, corr, rng)
        left, right = (heights[particle, end(position).astype(int)] for end in (np.floor, np.ceil))
        return left + (right - left) * (position % 1)

    def _shares(self, levels: np.ndarray) -> np.ndarray:
        """Return the chances of passing these levels. The same turns chances into levels."""
        return np.where(self._is_upper, 1 - levels, levels)

    def _within_families(self, draws: list[_Draws]) -> Chances:
        parts = [(weight, *self._under(copulas, levels)) for weight, copulas, levels in draws]
        return Chances(
            np.concatenate(
                [np.full(len(joint), weight / len(joint)) for weight, joint, _ in parts]
            ),
            np.concatenate([joint for _, joint, _ in parts]),
            np.concatenate([singles for _, _, singles in parts]),
        )

    def _draws(self, record: Record, rng: np.random.Generator) -> list[_Draws]:
        if len(self.variables) > 1 and not self._amounts:
            levels = np.array([[threshold.level for threshold in self.thresholds]])
            is_slow = self.kind == "kendall" or len(self.variables) > 2
            draws = _DRAWS_OF_AN_INTEGRAL if is_slow else _DRAWS
            return [(w, x, levels) for w, x in spread_of_copulas(record, self.variables, draws)]
        heavy = [(w, one) for w, one in record.components if w >= _LEAST_WEIGHT]
        return [(weight, *self._with_margins(one, weight, rng)) for weight, one in heavy]

    def _with_margins(
        self, posterior: Posterior, weight: float, rng: np.random.Generator
    ) -> tuple[BaseCopula | None, np.ndarray]:
        copulas, budget = None, _DRAWS_WITH_MARGINS
        if len(self.variables) > 1:
            copulas = posterior.copulas(posterior.variables).margin(self.variables)
            if not copulas.unrotated.has_quick_cdf or (self.kind == "kendall" and copulas.dim > 2):
                budget = _DRAWS_OF_AN_INTEGRAL
            elif self.kind == "kendall":
                budget //= 16
        count = max(round(weight * budget), _FEWEST_DRAWS)
        draw = np.arange(count) * int(np.prod(posterior.shape)) // count
        drawn = posterior.margins.cdf_draws(
            self._amounts, posterior.margin_values(draw, np.arange(count)), count, rng
        )
        levels = [drawn.get(x.column, np.full(count, x.level)) for x in self.thresholds]
        index = np.unravel_index(draw, posterior.shape)
        return copulas and copulas.select(posterior.shape, index), np.column_stack(levels)

    @xp.quiet
    def _under(
        self, copulas: BaseCopula | None, levels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the event's chance and each column's own, under a batch of copulas."""
        above, singles = self._is_upper, self._shares(levels)
        if copulas is None:
            return singles[:, 0], singles
        u = Unit(value=np.maximum(levels, TINY), complement=np.maximum(1 - levels, TINY))
        if self.kind == "and":
            joint = np.clip(copulas._orthant(u, above), 0, singles.min(axis=1))
        else:
            # Split by the first column that passes, so that no term is a difference from 1.
            joint = singles[:, 0]
            for last in range(1, len(above)):
                some = list(range(last + 1))
                only_the_last = above[some] == (np.array(some) == last)
                joint = joint + copulas._margin(some)._orthant(u[some], only_the_last)
            joint = np.clip(joint, singles.max(axis=1), 1)
        if self.kind == "kendall":
            level = np.clip(1 - joint, 1e-12, 1 - 1e-12)
            upwards = flip(copulas, tuple((~above).tolist()))
            joint = np.clip(1 - upwards.kendall_function(level), 0, joint)
        return joint, np.broadcast_to(singles, (len(joint), len(above)))

    def passes(self, record: Record) -> np.ndarray:
        """Return which thresholds each complete row of the data is known to pass."""
        observations, variables = record.observations, self.variables
        is_complete = ~np.isnan(observations.values[:, variables]).any(axis=1)
        points = record.margins.points.value[is_complete][:, variables]
        lower, upper = observations.bounds.at(np.ix_(is_complete, variables))
        passes = np.empty(points.shape, dtype=bool)
        for k, (threshold, is_upper) in enumerate(
            zip(self.thresholds, self._is_upper, strict=True)
        ):
            if threshold.amount is None:
                passes[:, k] = (points[:, k] > threshold.level) == is_upper
            elif is_upper:
                is_open = upper[:, k] > lower[:, k]
                passes[:, k] = (lower[:, k] > threshold.amount) | (
                    is_open & (lower[:, k] == threshold.amount)
                )
            else:
                passes[:, k] = upper[:, k] <= threshold.amount
        return passes

    def rows(self, record: Record) -> tuple[int, int]:
        """Return how many rows of the data are known to show it, and of how many."""
        passes = self.passes(record)
        if self.kind != "kendall" or len(self.variables) == 1:
            hits = passes.all(axis=1) if self.kind == "and" else passes.any(axis=1)
            return int(hits.sum()), len(passes)
        points = empirical_of(record, self.variables).points
        outwards = np.where(self._is_upper, points, -points)
        within = count_below(outwards, outwards, strictly=True)
        return int(np.sum(within > np.sum(~passes.any(axis=1)))), len(points)

    def share_of_rows(self, record: Record) -> float:
        """Return its share of the data. Ties at a quantile are spread evenly over their ranks."""
        if self._amounts or self.kind != "and" or len(self.variables) == 1:
            hits, rows = self.rows(record)
            return hits / rows
        empirical, signs = empirical_of(record, self.variables), np.where(self._is_upper, 1, -1)
        levels = np.array([threshold.level for threshold in self.thresholds])
        upwards = Empirical.of(empirical.columns, empirical.points * signs)
        return float(upwards.sf(np.where(self._is_upper, levels, 1 - levels)))


def _geometric_means(shares: np.ndarray) -> np.ndarray:
    return np.sqrt(shares.prod(axis=1, keepdims=True))


def _log_odds(chance: np.ndarray) -> np.ndarray:
    return special.logit(np.clip(chance, 1e-300, 1 - 1e-12))
