"""Each pair's own average, within an analysis of three or more columns.

A thousand whole averages would fill the memory and the saved file. So each leaves a summary, from
which all tables are made, and is fitted again with the same seed if more is asked of it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayescop.errors import check_probability
from bayescop.families.quantities import QUANTITIES, Draws
from bayescop.inference.options import ModelOptions

Record: TypeAlias = Any
"""A ``Record``. That class holds this one, which therefore cannot import it."""

FIGURES = (
    *QUANTITIES,
    *("upper_tail", "lower_tail"),
    *(f"{stage} {name}" for stage in ("corrected", "uncorrected") for name in QUANTITIES),
)
"""τ, both λ, R(0.99) and L(0.01); and the first three without the allowance for model error."""
PROBABILITIES = np.append(np.arange(200) / 200, [0.998, 0.999, 0.9999, 1])
"""The intervals that a summary holds exactly. Others are interpolated."""
MOST_HELD = 66
"""So many whole averages stay in memory: all the pairs of 12 columns."""


class PairSummaries(NamedTuple):
    """What is kept of each pair, along the first axis.

    Attributes
    ----------
    moments
        The mean, the sd and the probability of 0, for each of ``FIGURES``.
    bounds
        Their intervals' lower and upper ends, at each of ``PROBABILITIES``.
    sensitivity
        The rows of the table of that name.
    draws
        Draws of τ and both λ: as reported, and then before the correction and the allowance.
    """

    moments: np.ndarray
    bounds: np.ndarray
    sensitivity: np.ndarray
    draws: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["PairSummaries"]) -> "PairSummaries":
        """Put the summaries of several pairs together."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def figures(self, name: str, pair: int, prob: float) -> dict[str, float]:
        """Return a row of ``summary``."""
        check_probability("prob", prob)
        mean, sd, p_zero = self.moments[pair, FIGURES.index(name)].tolist()
        ends = self.bounds[pair, FIGURES.index(name)]
        lower, upper = (float(np.interp(prob, PROBABILITIES, end)) for end in ends)
        return {"mean": mean, "sd": sd, "lower": lower, "upper": upper, "p_zero": p_zero}

    def quantities(self, shape: tuple[int, int], corrected: bool = True) -> Draws:
        """Return draws of τ and both λ, repeated if need be, with the pairs on the last axis."""
        return {
            name: np.resize(self.draws[:, int(not corrected), k].T, (*shape, len(self.draws)))
            for k, name in enumerate(QUANTITIES)
        }


@dataclass(frozen=True, eq=False)
class PairsAlone:
    """The pairs' own averages.

    Attributes
    ----------
    model
        The options of the whole analysis, from which each pair takes its own.
    pairs
        Their labels.
    fit
        Returns the record of the pair with a label.
    summarise
        Returns the summary of a record, given the number of pairs.
    known
        All the summaries, if they were made along with the fits.
    held
        The records that are at hand.
    has_lost_priors
        Whether the analysis had priors that a saved file could not hold.
    """

    model: ModelOptions
    pairs: tuple[str, ...]
    fit: Callable[[str], Record]
    summarise: Callable[[Record, int], PairSummaries]
    known: PairSummaries | None = None
    held: dict[str, Record] = field(default_factory=dict)
    has_lost_priors: bool = False

    def record(self, pair: str) -> Record:
        """Return a pair's record."""
        if pair not in self.held:
            if len(self.held) >= MOST_HELD:
                del self.held[next(iter(self.held))]
            self.held[pair] = self.fit(pair)
        return self.held[pair]

    @cached_property
    def summaries(self) -> PairSummaries:
        """All pairs' summaries."""
        return self.known or PairSummaries.joined(
            [self.summarise(self.record(pair), len(self.pairs)) for pair in self.pairs]
        )

    def changed(self, change: Callable[[Record], Record]) -> "PairsAlone":
        """Return the pairs with a change made to each one's record."""
        return replace(self, fit=partial(_changed, self, change), known=None, held={})


def _changed(pairs: PairsAlone, change: Callable[[Record], Record], pair: str) -> Record:
    return change(pairs.record(pair))
