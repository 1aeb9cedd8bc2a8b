"""Whether allowing for model error changes the answer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayescop.diagnostics.bands import tail_band
from bayescop.diagnostics.pair_tails import joint_disagreements, joint_warnings
from bayescop.diagnostics.unobserved import SIDES, is_hidden, unobserved_tails
from bayescop.inference.records import Record
from bayescop.inference.summaries import summarise

LEVELS = {"lambda_upper": ("upper_tail", 0.99), "lambda_lower": ("lower_tail", 0.01)}
_EXTREMES = {"lambda_upper": "large", "lambda_lower": "small"}
_PROB = 0.9
_MOST_PAIRS = 10
_SHARE_TO_BE_SEEN = 0.03
"""Where ties hide more of a tail than this, the rows there can dispute nothing."""
_GAP_AT_A_LEVEL = 0.01
_GAP_IN_THE_LIMIT = 0.05
_LOST_TRUST = 0.25
"""Mere doubt moves the mean of a λ away from 0, so there the rows must also speak against it."""


class Disagreement(NamedTuple):
    """A figure whose mean, with the allowance, lies outside the families' own 90% interval.

    It is the chance at the 1-in-100 level if ``is_at_a_level``, and else λ.
    """

    pair: str
    tail: str
    is_at_a_level: bool
    allowed: float
    lower: float
    upper: float

    @property
    def gap(self) -> float:
        """How far outside it lies."""
        return max(self.lower - self.allowed, self.allowed - self.upper)


_known: WeakKeyDictionary[Record, list[Disagreement]] = WeakKeyDictionary()


def disagreements(record: Record) -> list[Disagreement]:
    """Return those of the most closely related pairs, the widest first."""
    if record not in _known:
        _known[record] = sorted(_disagreements(record), key=lambda one: -one.gap)
    return _known[record]


def _disagreements(record: Record) -> Iterator[Disagreement]:
    if record.pair_by_pair:
        for (side, pair), (own, joint) in joint_disagreements(record).iterrows():
            yield Disagreement(pair, f"lambda_{side}", True, own, joint, joint)
        return
    families, taus, unobserved = (
        record.within_families,
        record.observations.taus,
        unobserved_tails(record),
    )
    allowing = record if record.model_error else replace(record, model_error=True)
    for pair in sorted(record.pairs, key=lambda label: -abs(taus[label]))[:_MOST_PAIRS]:
        for tail, (function, level) in LEVELS.items():
            ranks = (record.observations.ranks[k] for k in record.pairs[pair])
            is_tied = any(is_hidden(one, SIDES[tail], _SHARE_TO_BE_SEEN) for one in ranks)
            if (tail, pair) in unobserved or is_tied:
                continue
            allowance = allowing.allowance(pair)
            mean = allowance.function(function, np.array([level])).mean()
            own = tail_band(families, function, level, pair, _PROB).iloc[0]
            found = Disagreement(pair, tail, True, mean, own["lower"], own["upper"])
            if found.gap > _GAP_AT_A_LEVEL:
                yield found
            mean, own = allowance.limits(tail).mean(), summarise(families.parts(tail, pair), _PROB)
            found = Disagreement(pair, tail, False, mean, own["lower"], own["upper"])
            if found.gap > _GAP_IN_THE_LIMIT and allowance.departures[tail].trust < _LOST_TRUST:
                yield found


def disagreement_warnings(record: Record) -> list[str]:
    """Say in one sentence where the rows in a tail part from the families, if they do."""
    if record.pair_by_pair:
        return joint_warnings(record)
    if not (found := disagreements(record)):
        return []
    worst, is_one = found[0], len(record.posteriors) == 1
    first, second = (record.columns[k] for k in record.pairs[worst.pair])
    where, figure = "", "the chance that one passes its 1-in-100 level when the other does"
    if not worst.is_at_a_level:
        where, figure = ", far beyond the data,", worst.tail.replace("lambda_", "λ ")
    advice = (
        "rely on the first figure" if record.model_error else "use model_error=True (--model-error)"
    )
    return [
        f"Extremely {_EXTREMES[worst.tail]} values of {first} and {second}{where} come together "
        f"{'more' if worst.allowed > worst.upper else 'less'} often than "
        f"{'the family says' if is_one else 'the families say'}: {figure} is about "
        f"{worst.allowed:.2f} allowing for model error, but {_range(worst)} if "
        f"{'the family' if is_one else 'one of the families'} is exactly right, so {advice}."
    ]


def scenario_warnings(record: Record) -> list[str]:
    """Say so if scenarios, which come from the families, miss what the allowance finds."""
    found = (
        [one for one in disagreements(record) if one.is_at_a_level] if record.model_error else []
    )
    return [
        "Scenarios and totals come from the families, with no allowance for model error, and here "
        f"they {'understate' if one.allowed > one.upper else 'overstate'} how often extremely "
        f"{_EXTREMES[one.tail]} values come together. At the 1-in-100 level of {one.pair}, they "
        f"give one a chance of {_range(one)} to follow the other, against about {one.allowed:.2f}."
        for one in found[:1]
    ]


def _range(found: Disagreement) -> str:
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (found.lower, found.upper)))
