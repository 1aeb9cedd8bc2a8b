"""Values that are known only to lie above a bound, below one, or between two."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescop.errors import InputError, check_choice
from bayescop.tables.numerals import parse_numbers
from bayescop.tables.spelling import MISSING
from bayescop.tables.table import Table

KINDS = ("right", "left", "upper")
"""The keys of a column's censoring: flags of either side, and the upper ends of intervals."""
_MEANINGS = {"right": "larger", "left": "smaller"}
_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n"), False
)


class Bounds(NamedTuple):
    """The ends between which each real value lies: equal if it is exact, and NaN if missing."""

    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, right: Any = False, left: Any = False) -> "Bounds":
        """Take values of which those flagged ``right`` are too small, and ``left`` too large."""
        return cls(np.where(left, -np.inf, values), np.where(right, np.inf, values))

    def at(self, index: Any) -> "Bounds":
        """Return the bounds of some rows or columns."""
        return Bounds(self.lower[index], self.upper[index])

    @property
    def is_censored(self) -> np.ndarray:
        """Which values are censored in any way."""
        return self.lower < self.upper

    @property
    def is_right(self) -> np.ndarray:
        """Which have only a lower bound."""
        return np.isposinf(self.upper)

    @property
    def is_left(self) -> np.ndarray:
        """Which have only an upper bound."""
        return np.isneginf(self.lower)

    @property
    def is_interval(self) -> np.ndarray:
        """Which have two different bounds."""
        return self.is_censored & ~self.is_right & ~self.is_left

    @property
    def values(self) -> np.ndarray:
        """One number for each: the value, its only bound, or the middle of its interval."""
        values = np.where(self.is_left, self.upper, self.lower)
        is_interval = self.is_interval
        values[is_interval] = self.lower[is_interval] / 2 + self.upper[is_interval] / 2
        return values


def censoring_columns(table: Table, censored: Any) -> list[str]:
    """Return the names of the table's columns that hold flags or upper ends."""
    if censored is not None and not isinstance(censored, Mapping):
        raise InputError("censored must map a column to its flags, such as {'loss': 'is_capped'}.")
    given = (source for entry in (censored or {}).values() for source in by_kind(entry).values())
    return [table.find(source) for source in given if isinstance(source, str)]


def by_kind(censoring: Any) -> dict[str, Any]:
    """Return the flags or ends of each kind of censoring. Plain flags are those of the right."""
    if not isinstance(censoring, Mapping):
        return {"right": censoring}
    return {check_choice("kind of censoring", kind, KINDS): x for kind, x in censoring.items()}


def read_bounds(
    table: Table, names: Sequence[str], values: np.ndarray, censored: Mapping[str, Any] | None
) -> Bounds:
    """Return the bounds of the chosen columns' values in every row of the table."""
    bounds = Bounds.of(values)
    for column, censoring in (censored or {}).items():
        name = check_choice("censored column", table.find(str(column)), names)
        k = names.index(name)
        bounds.lower[:, k], bounds.upper[:, k] = _read_column(table, name, values[:, k], censoring)
    return bounds


def censoring_notes(names: Sequence[str], bounds: Bounds) -> list[str]:
    """Say how many values of each column are censored, and in which way."""
    kinds = {
        "a lower bound": bounds.is_right,
        "an upper bound": bounds.is_left,
        "an interval": bounds.is_interval,
    }
    return [
        f"{count:,} values of {name!r} are censored: each counts as {kind}."
        for k, name in enumerate(names)
        for kind, is_kind in kinds.items()
        if (count := is_kind[:, k].sum())
    ]


def _read_column(table: Table, name: str, values: np.ndarray, censoring: Any) -> Bounds:
    given = {kind: _cells(table, name, source) for kind, source in by_kind(censoring).items()}
    has_value = ~np.isnan(values)
    right, left = (
        _read_flags(table, name, side, given[side], has_value)
        if side in given
        else np.zeros(len(values), dtype=bool)
        for side in ("right", "left")
    )
    if (right & left).any():
        raise InputError(
            f"Column {name!r}, {table.describe_row(int((right & left).argmax()))}, is flagged as "
            "censored on both sides. Its real value cannot be both larger and smaller."
        )
    flagged = Bounds.of(values, right, left)
    if "upper" not in given:
        return flagged
    between = _read_intervals(table, name, values, given["upper"], right | left)
    return Bounds(*np.where(right | left, flagged, between))


def _cells(table: Table, name: str, source: Any) -> pd.Series:
    """Return the column that ``source`` names, or ``source`` itself if it fits the table."""
    if isinstance(source, str):
        return table.frame[table.find(source)]
    if np.ndim(source) != 1 or len(source) != len(table.frame):
        raise InputError(
            f"The censoring of {name!r} needs a column's name, or one flag for each of the "
            f"{len(table.frame):,} rows."
        )
    if isinstance(source, pd.Series) and not (
        table.is_file or source.index.equals(table.frame.index)
    ):
        raise InputError(
            f"The flags of {name!r} have another index than the data. Align them, or pass "
            "flags.to_numpy() if they are in the rows' order."
        )
    return pd.Series(np.asarray(source))


def _as_text(cells: pd.Series) -> pd.Series:
    return pd.Series(np.where(cells.isna(), "", cells.astype(object))).astype(str).str.strip()


def _read_flags(
    table: Table, name: str, side: str, cells: pd.Series, has_value: np.ndarray
) -> np.ndarray:
    text = _as_text(cells)
    answers = text.str.lower().map(_FLAGS)
    is_bad = answers.isna().to_numpy() & has_value
    if is_bad.any():
        row = int(is_bad.argmax())
        found = "is missing" if text[row].lower() in MISSING else f"is {text[row]!r}"
        raise InputError(
            f"The censoring flag of {name!r}, {table.describe_row(row)}, {found}. A flag is yes or "
            f"no (1 or 0, true or false), and yes means that the real value is {_MEANINGS[side]}."
        )
    return answers.eq(True).to_numpy() & has_value


def _read_intervals(
    table: Table, name: str, lower: np.ndarray, cells: pd.Series, is_flagged: np.ndarray
) -> Bounds:
    """Pair the lower ends with the upper ones. A row that lacks one end is open on that side."""
    numbers = parse_numbers(cells, table.notation)
    upper = np.where(np.isposinf(numbers.values), np.nan, numbers.values)
    problems = [(where, text) for kind, where, text in numbers.remarks if kind == "error"]
    problems += [
        (numbers.is_text, "is not a number."),
        ((upper < lower) | np.isneginf(upper), "lies below the column's value, its lower end."),
    ]
    for is_bad, problem in problems:
        if (is_bad := is_bad & ~is_flagged).any():
            row = int(is_bad.argmax())
            raise InputError(
                f"The upper end of {name!r}, {table.describe_row(row)}: {_as_text(cells)[row]} "
                f"{problem}"
            )
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    return Bounds(
        np.where(no_lower & ~no_upper, -np.inf, lower),
        np.where(no_upper & ~no_lower, np.inf, upper),
    )
