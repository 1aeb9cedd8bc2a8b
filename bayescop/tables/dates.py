"""Which way time runs down a table."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.tables.calendar import Reading, read_dates
from bayescop.tables.numerals import parse_numbers
from bayescop.tables.roles import (
    DATES,
    IDENTIFIERS,
    MOSTLY_TEXT,
    ROW_NUMBERS,
    TEXT,
    is_month_point_year,
    role_of,
)
from bayescop.tables.spelling import MISSING, as_text, is_among, matches
from bayescop.tables.table import Table

# Dates in free text are slow to read, so a long table is judged by runs of neighbouring rows.
_RUNS, _RUN_LENGTH = 30, 50
_MOST_LABEL_COLUMNS = 12
_FEWEST_STEPS, _STEADY_SHARE = 8, 0.8


class TimeOrder(NamedTuple):
    """What a table's dates say of the order of its rows.

    Attributes
    ----------
    where, column
        The dates, by name and in full.
    steps
        For some neighbouring rows, whether time rises (1), falls (-1) or cannot be told apart (0).
    conflict
        What speaks for the opposite order, if anything does.
    """

    where: str
    column: pd.Series
    steps: np.ndarray
    conflict: str = ""

    @property
    def direction(self) -> int:
        """Whether the dates rise (1), fall (-1) or do neither (0)."""
        return int(self.steps.max() > 0) - int(self.steps.min() < 0)

    @property
    def mostly_falls(self) -> bool:
        """Whether the newest row comes first, but for a few that may be out of place."""
        return bool((self.steps < 0).sum() >= 4 * (self.steps > 0).sum())


class _Labels(NamedTuple):
    where: str
    column: pd.Series
    role: str


def time_order(table: Table) -> TimeOrder | None:
    """Return the order of the dates that best show one, or None if there are no dates."""
    rows, whole, partial = _sampled_rows(len(table.frame)), list[TimeOrder](), list[TimeOrder]()
    for where, column, role in _label_columns(table):
        if role != DATES and any(found.direction and found.steps.all() for found in whole):
            break
        reading = _read(column.iloc[rows], role, table)
        if reading is None:
            continue
        steps = np.sign(np.diff(pd.Series(reading.seconds).ffill().bfill()))
        if np.nan_to_num(steps).any():
            conflict = "they can also be read the other way round" * reading.is_two_way
            found = TimeOrder(where, column, steps, conflict)
            (partial if reading.is_partial else whole).append(found)
    if not whole + partial:
        return None
    ordered = [found for found in whole if found.direction] or whole
    ordered = ordered or [found for found in partial if found.direction] or partial
    best = max(ordered, key=lambda found: abs(found.steps.sum()))
    # Columns of months, days or hours tell apart the rows of one year.
    for finer in sorted(partial, key=lambda found: np.count_nonzero(found.steps)):
        best = best._replace(steps=np.where(best.steps, best.steps, finer.steps))
    for other in ordered:
        if other.direction * best.direction < 0:
            return best._replace(conflict=f"those in {other.where} run the other way")
    return best


def unread_labels(table: Table) -> str | None:
    """Name the first column that may give the rows' times, in a table without known dates."""
    for where, column, role in _label_columns(table):
        sample = column.iloc[_sampled_rows(len(column))]
        if role == ROW_NUMBERS:
            values = parse_numbers(sample, table.notation).values
            if values[0] > values[-1] or re.search("(?<![a-z])ago|Ago", where):
                return where
        elif len(as_text(sample).unique()) > (role != DATES) * min(len(sample) / 2, 11):
            return where
    return _falling_column(table)


def _falling_column(table: Table) -> str | None:
    """Name a column of numbers that falls too steadily for data, as time in a code of its own."""
    rows = _sampled_rows(len(table.frame))
    for place, (name, column) in enumerate(islice(table.frame.items(), _MOST_LABEL_COLUMNS)):
        if not place or name not in (table.columns or ()):
            values = parse_numbers(column.iloc[rows], table.notation).values
            falls = values[1:] < values[:-1]
            if len(falls) >= _FEWEST_STEPS and falls.mean() >= _STEADY_SHARE:
                return _where(name)
    return None


def _where(name: str) -> str:
    return repr(name) if name else "the column without a name"


def dates_by_row(table: Table) -> np.ndarray | None:
    """Return each row's time: as datetime64, or as a float if it is a number such as a year."""
    if (order := time_order(table)) is None:
        return None
    if (plain := _plain_numbers(order.column, table)) is not None:
        return plain
    reading = _read(order.column, DATES, table)
    if reading is None or reading.is_partial:
        return None
    return np.round(1e3 * reading.seconds).astype("datetime64[ms]")


def _sampled_rows(rows: int) -> np.ndarray:
    if rows <= _RUNS * _RUN_LENGTH:
        return np.arange(rows)
    starts = np.linspace(0, rows - _RUN_LENGTH, _RUNS).astype(int)
    return np.add.outer(starts, np.arange(_RUN_LENGTH)).ravel()


def _label_columns(table: Table) -> Iterator[_Labels]:
    """Yield the columns that label the rows, with those that are plainly dates first."""
    found = []
    if not table.is_file:
        index = pd.Series(table.frame.index.to_flat_index())
        role = role_of(str(table.frame.index.name), index, table.notation)
        # A frame's own row numbers run backwards when the user has already turned it round.
        if role == DATES or index.dtype.kind not in "iuf":
            found.append(_Labels("the index", index, role))
    for name, column in table.frame.items():
        if name not in (table.columns or ()):
            found.append(_Labels(_where(name), column, role_of(name, column, table.notation)))
    kinds = (DATES, TEXT, MOSTLY_TEXT, IDENTIFIERS, ROW_NUMBERS)
    labels = [one for one in found if one.role in kinds and len(one.column)]
    yield from sorted(labels, key=lambda one: one.role != DATES)[:_MOST_LABEL_COLUMNS]


def _plain_numbers(column: pd.Series, table: Table) -> np.ndarray | None:
    """Return numbers that count time by themselves, as years do and 31122024 does not."""
    if column.dtype.kind in "Mm":
        return None
    numbers = parse_numbers(column, table.notation)
    known = numbers.values[np.isfinite(numbers.values)]
    if numbers.is_text.any() or not len(known) or is_month_point_year(known):
        return None
    has_digits_of_a_date = (known == np.round(known)).all() and 1e5 <= known.max() < 1e8
    return None if has_digits_of_a_date else numbers.values


def _read(column: pd.Series, role: str, table: Table) -> Reading | None:
    if (plain := _plain_numbers(column, table)) is not None:
        plain = np.where(np.isfinite(plain), plain, np.nan)
        return Reading(plain, is_partial=bool(np.nanmax(plain) <= 366)) if role == DATES else None
    if column.dtype.kind == "M":
        return Reading(_seconds(column))
    if column.dtype.kind in "iuf":
        if role != DATES:
            return None
        values = column.to_numpy(dtype=float, na_value=np.nan)
        largest = np.nanmax(values, initial=0)
        form = ".4f" if largest < 13 else "06.0f" if largest < 1e6 else "08.0f"
        digits = ["" if np.isnan(value) else format(value, form) for value in values]
        return read_dates(digits) or Reading(np.where(np.isfinite(values), values, np.nan))
    text = as_text(column)
    is_missing = is_among(text, MISSING + table.notation.na_values)
    if (matches(text, r"^\d{4}-\d\d-\d\d(?:[ T][0-9:.+Z-]+)?$") | is_missing).all():
        standard = pd.to_datetime(text.to_pandas(), format="ISO8601", errors="coerce", utc=True)
        if standard.notna().sum() == (~is_missing).sum():
            return Reading(_seconds(standard))
    labels = zip(text.to_pylist(), is_missing, strict=True)
    return read_dates(["" if is_gap else label for label, is_gap in labels])


def _seconds(times: pd.Series) -> np.ndarray:
    local = pd.to_datetime(times, utc=True).dt.tz_localize(None).to_numpy()
    return (local - np.datetime64(0, "s")) / np.timedelta64(1, "s")
