"""What is known of each value on the copula's scale: a point, or an interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescop.data.observations import Observations
from bayescop.data.ranks import Ranks
from bayescop.data.treatment import Treatment
from bayescop.numerics.domains import Interval
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Sample, Unit


@dataclass(frozen=True, eq=False)
class Cells:
    """The ends of every value, of shape (rows, variables). A point's ends are equal."""

    lower: Unit
    upper: Unit

    @cached_property
    def is_interval(self) -> np.ndarray:
        """Which cells are not points."""
        return (self.lower.value < self.upper.value) | (
            self.lower.complement > self.upper.complement
        )

    @cached_property
    def middle(self) -> Sample:
        """A point for every cell."""
        lower, upper = self.lower, self.upper
        return Sample(
            value=(lower.value + upper.value) / 2,
            complement=(lower.complement + upper.complement) / 2,
        )


@dataclass(frozen=True, eq=False)
class RankedColumn:
    """A column's cells in ranks, and what they rest on.

    Attributes
    ----------
    lower, upper
        Each row's ends, infinite on a face of the cube.
    lower_index, upper_index
        The entry of ``Ranks.below`` that each end moves with; a point moves with both.
    """

    lower: np.ndarray
    upper: np.ndarray
    lower_index: np.ndarray
    upper_index: np.ndarray


def rank_column(ranks: Ranks, treatment: Treatment) -> RankedColumn:
    """Place each row of a column; see docs/methods.md."""
    first, last = ranks.span
    if treatment.ties != "interval":
        first = last = (first + last) / 2
    else:
        first = np.where(ranks.events > 1, first, last)
    (start, stop), top = ranks.possible_levels, len(ranks.below) - 1
    bounds = np.concatenate([[-np.inf], ranks.below + ranks.lean, [np.inf]])
    is_exact = ~ranks.is_censored & (ranks.level >= 0)
    lower = np.where(is_exact, first[ranks.level], bounds[start + 1])
    upper = np.where(is_exact, last[ranks.level], bounds[stop + 1])
    lower_index, upper_index = np.clip([start, stop], 0, top)
    if treatment.threshold is not None:
        # The threshold is a value of the data, so ties are never split by it.
        cut = np.searchsorted(sum(ranks.span) / 2, treatment.threshold * (ranks.count + 1), "right")
        edge = ranks.below[cut] + 0.5
        if treatment.tail == "upper":
            inside = stop <= cut
            lower[inside], upper[inside], upper_index[inside] = -np.inf, edge, cut
        else:
            inside = start >= cut
            lower[inside], upper[inside], lower_index[inside] = edge, np.inf, cut
    # An interval with no row estimated to lie beyond it reaches the face.
    is_bounded, rounding = ranks.is_censored, 1e-6
    lower[is_bounded & (ranks.below[lower_index] < rounding)] = -np.inf
    upper[is_bounded & (ranks.below[upper_index] > ranks.count - rounding)] = np.inf
    return RankedColumn(lower, upper, lower_index, upper_index)


def rank_scale(count: np.ndarray | int, positions: str) -> tuple[float, np.ndarray | float]:
    """Return the offset and the span for which rank i lies at (i - offset) / span."""
    offset = 0.5 if positions == "midpoint" else 0.0
    return offset, count + 1 - 2 * offset


def cells_of_ranks(columns: list[Ranks], treatment: Treatment) -> Cells:
    """Bring ranks to the unit cube."""
    ranked = [rank_column(ranks, treatment) for ranks in columns]
    offset, span = rank_scale(np.array([ranks.count for ranks in columns]), treatment.positions)

    def scaled(ends: list[np.ndarray]) -> Unit:
        rank = np.clip(np.column_stack(ends) - offset, 0, span)
        return Unit(value=rank / span, complement=(span - rank) / span)

    return Cells(scaled([c.lower for c in ranked]), scaled([c.upper for c in ranked]))


def cells_of_probabilities(
    cdf: Callable[[np.ndarray], Unit], observations: Observations, supports: Sequence[Interval]
) -> Cells:
    """Bring rows to the unit cube by known margins, whose ranges are the ``supports``."""
    lowest, highest = np.array([(support.lower, support.upper) for support in supports]).T
    values, bounds, treatment = observations.values, observations.bounds, observations.treatment

    def placed(end: np.ndarray, is_inside: np.ndarray, face: tuple[int, int]) -> np.ndarray:
        u = cdf(np.where(is_inside, end, values))
        forms = np.maximum(np.stack([u.value, u.complement], axis=-1), TINY)
        return np.where(is_inside[..., None], forms, face)

    lower = placed(bounds.lower, bounds.lower > lowest, (0, 1))
    upper = placed(bounds.upper, bounds.upper < highest, (1, 0))
    if (threshold := treatment.threshold) is not None and treatment.tail == "upper":
        inside = upper[..., 0] <= threshold
        lower[inside], upper[inside] = (0, 1), (threshold, 1 - threshold)
    elif threshold is not None:
        inside = lower[..., 0] > threshold
        lower[inside], upper[inside] = (threshold, 1 - threshold), (1, 0)
    return Cells(*(Unit(value=end[..., 0], complement=end[..., 1]) for end in (lower, upper)))
