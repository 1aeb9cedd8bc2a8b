"""Thresholds that users set on columns: amounts on the data's scale, or quantiles like "99%"."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bayescop.diagnostics.model_error import scenario_warnings
from bayescop.errors import InputError, check_choice
from bayescop.inference.records import Record
from bayescop.margins.base import Place, Values
from bayescop.margins.spliced import with_tails

SIDES = ("upper", "lower")
_LEAST_CHANCE = 1e-12


class Threshold(NamedTuple):
    """A value of one column, given as an ``amount`` or as the ``level`` of a quantile."""

    column: int
    amount: float | None = None
    level: float | None = None

    def place(self, record: Record, values: Values) -> Place:
        """Return where it lies in the unit interval, in some draws of the margins."""
        if self.amount is None:
            return Place(self.level, self.level, 0.0)
        return record.margins.to_unit(self.column, self.amount, values)

    def typical_place(self, record: Record) -> Place:
        """Return the posterior median of where it lies."""
        every_draw = record.best.margin_values(np.arange(np.prod(record.best.shape)))
        return Place(*(float(np.median(x)) for x in self.place(record, every_draw)))

    def __str__(self) -> str:
        if self.level is not None:
            return f"its {100 * self.level:.10g}% quantile"
        return f"{self.amount:,.10g}"


def read_thresholds(record: Record, argument: str, given: Any) -> dict[int, Threshold]:
    """Check a mapping from columns to values; return it by the columns' positions."""
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise InputError(
            f"{argument} must map columns to values, such as {{{record.columns[0]!r}: 100}}."
        )
    found = {}
    for name, value in given.items():
        column = record.columns.index(check_choice("column", str(name), record.columns))
        percent = re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", value) if isinstance(value, str) else None
        if percent and 0 < float(percent[1]) < 100:
            found[column] = Threshold(column, level=float(percent[1]) / 100)
        elif isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            found[column] = Threshold(column, float(value))
        else:
            raise InputError(
                f"{argument} for {name!r} must be a finite number on the data's scale, or a "
                f"quantile such as '99%', not {value!r}."
            )
    return found


def read_sides(record: Record, tail: Any, columns: Sequence[int]) -> dict[int, str]:
    """Check ``tail``: one word, a word for each of these columns, or a mapping by name."""
    names = [record.columns[k] for k in columns]
    if isinstance(tail, Mapping):
        named = {check_choice("column", str(name), names): side for name, side in tail.items()}
        tail = [named.get(name, "upper") for name in names]
    words = list(tail) if isinstance(tail, list | tuple | np.ndarray) else [tail]
    if len(words) not in (1, len(names)):
        raise InputError(f"tail needs one word, or {len(names)}: one for each of {names}.")
    words *= len(names) // len(words)
    return {k: check_choice("tail", word, SIDES) for k, word in zip(columns, words, strict=True)}


def check_reach(record: Record, threshold: Threshold, side: str | None = None) -> None:
    """Refuse a threshold that most draws of the margins cannot pass or, without a side, equal."""
    below, through, _ = threshold.typical_place(record)
    chances = {"upper": 1 - (through if side else below), "lower": through}
    for end in [side] if side else SIDES:
        if chances[end] < _LEAST_CHANCE:
            raise _out_of_reach(record, threshold, end)


def _out_of_reach(record: Record, threshold: Threshold, side: str) -> InputError:
    column, margins = threshold.column, record.margins
    end = record.observations.ranks[column].distinct[-1 if side == "upper" else 0]
    extreme = f"{'largest' if side == 'upper' else 'smallest'} value in the data is {end:,.6g}"
    reason = f"The fitted margin gives it no chance, and the {extreme}."
    if margins.ends_at_the_data(column, side):
        reason = f"The {extreme}, and these margins end there. {_remedy(record, column, side)}"
    return InputError(
        f"{threshold} is beyond what the margin of {record.columns[column]!r} can reach. {reason}"
    )


def scenario_caveats(record: Record, sides: Mapping[int, str] | None = None) -> list[str]:
    """Say what weakens scenarios and all that rests on them, beyond the result's own warnings."""
    return [*scenario_warnings(record), *ceiling_warnings(record, sides)]


def ceiling_warnings(record: Record, sides: Mapping[int, str] | None = None) -> list[str]:
    """Say which columns cannot pass the sample's extremes, on the side that matters for each."""
    sides = sides or dict.fromkeys(range(len(record.columns)), bad_side(record))
    alike: dict[tuple[str, str], list[str]] = {}
    for column, side in sides.items():
        if record.margins.ends_at_the_data(column, side):
            key = "largest" if side == "upper" else "smallest", _remedy(record, column, side)
            alike.setdefault(key, []).append(repr(record.columns[column]))
    return [
        f"Scenarios cannot pass the {extreme} value in the data"
        + ("" if len(names) == len(record.columns) else f" for {', '.join(names)}")
        + f", so extreme losses may be understated. {remedy}"
        for (extreme, remedy), names in alike.items()
    ]


def _remedy(record: Record, column: int, side: str) -> str:
    if not with_tails(record.margins).ends_at_the_data(column, side):
        return "Use margins='spliced' (--margins spliced), which extends the tails."
    return (
        "There are too few distinct values on that side to extend them, or they end at a cap or "
        "at 0. If you know the distribution, name it with margins= (--margins)."
    )


def bad_side(record: Record) -> str:
    """Return the side on which the losses seem to lie: the lower if all columns are like returns.

    Returns are centred on 0, and about as often negative as positive.
    """
    if record.observations.volatility:
        return "lower"
    values = record.observations.values
    falls, rises = (values < 0).sum(axis=0), (values > 0).sum(axis=0)
    noise = 1.5 / np.sqrt(falls + rises)
    is_centred = np.abs(falls / (falls + rises) - 0.5) < np.minimum(0.15 + noise, 0.4)
    return "lower" if is_centred.all() else "upper"
