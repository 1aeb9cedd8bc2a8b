"""Which way time runs down a table."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.tables.numerals import parse_numbers
from bayescop.tables.roles import DATES, is_monotone, role_of
from bayescop.tables.spelling import as_text
from bayescop.tables.table import Table

# Dates in free text are slow to parse, so only this many, evenly spaced, are.
_MOST_PARSED = 1000


class TimeOrder(NamedTuple):
    """Where the dates are, and whether they rise (1), fall (-1) or do neither (0)."""

    where: str
    direction: int


def time_order(table: Table) -> TimeOrder | None:
    """Return the order of the first dates that have one, or None if there are no dates."""
    found = None
    for where, times in _readings(table):
        if len(times) < 2 or (times == times[0]).all():
            continue
        if is_monotone(times):
            return TimeOrder(where, 1 if times[-1] > times[0] else -1)
        found = found or TimeOrder(where, 0)
    return found


def _readings(table: Table) -> Iterator[tuple[str, np.ndarray]]:
    index = pd.Series(table.frame.index.to_flat_index())
    columns = [(repr(name), name, column) for name, column in table.frame.items()]
    for where, name, column in [("the index", str(table.frame.index.name), index), *columns]:
        if name in (table.columns or ()) or role_of(name, column, table.notation) != DATES:
            continue
        if column is index and table.is_file:
            continue
        if column.dtype.kind == "M":
            yield where, pd.to_datetime(column.dropna(), utc=True).astype("int64").to_numpy()
            continue
        sample = column.iloc[:: len(column) // _MOST_PARSED + 1]
        numbers = parse_numbers(sample, table.notation)
        if not numbers.is_text.any():
            yield where, numbers.values[~np.isnan(numbers.values)]
            continue
        for form in ({}, {"dayfirst": True}, {"format": "%b-%y"}):
            with warnings.catch_warnings(action="ignore"):
                options = {"format": "mixed", "errors": "coerce", "utc": True} | form
                times = pd.to_datetime(as_text(sample).to_pylist(), **options).dropna()
            if 2 * len(times) > len(sample):
                yield where, times.asi8
