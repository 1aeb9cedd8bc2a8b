"""Columns that were read rightly, but are probably not what the user means to analyse."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayescop.tables.dates import time_order
from bayescop.tables.numerals import parse_numbers
from bayescop.tables.roles import VARIABLE, is_monotone, role_of
from bayescop.tables.spelling import quoted
from bayescop.tables.table import Table
from bayescop.tables.totals import Labels, find_summaries

_Columns = dict[str, np.ndarray]
# A repeated digit, the ends of the machine's whole numbers, and the huge numbers that fill grids.
_CODE = re.compile(
    r"-?9{2,9}(?:\.9{1,6})?|-9\.9{1,4}|-?(?:7{4,9}|8{4,9})|-(?:1|9|777|888)|-999\.25|-32768|"
    r"-?32767|65535|-2147483648|-?(?:1e\+[23]\d|9\.969\d+e\+36|3\.40\d*e\+38)"
)
_MOST_CODES = 4
_LONGEST_SCALE = 20


def pattern_warnings(table: Table, columns: _Columns) -> list[str]:
    """Warn of codes for missing values, of sums, and of levels that trend."""
    with np.errstate(all="ignore"):
        found = [*_codes(columns), *_sums(columns), *_trends(table, columns)]
        # A file has lost such rows already; a frame's rows must stay aligned with the user's.
        if not table.is_file:
            found += _summaries(table, columns)
    return found


def _summaries(table: Table, columns: _Columns) -> list[str]:
    frame = table.frame
    others = [column for name, column in frame.items() if name not in columns]
    index = pd.Series(frame.index.to_flat_index())
    labels = Labels.of([index, *others], np.zeros(len(frame), dtype=bool))
    found = []
    for rows, reason, _, is_likely in find_summaries(list(columns.values()), labels):
        if is_likely:
            is_last = rows[0] == len(frame) - 1
            row = "The last row" if is_last else f"The table's {table.describe_row(rows[0])}"
            more = f", and {len(rows) - 1:,} more are like it" if len(rows) > 1 else ""
            found.append(
                f"{row} is {reason.removeprefix('which is ')}{more}. If it is not data, remove it."
            )
    return found


def _codes(columns: _Columns) -> list[str]:
    holders: dict[float, list[str]] = {}
    for name, column in columns.items():
        for code in _codes_in(column[~np.isnan(column)]):
            holders.setdefault(code, []).append(name)
    found = []
    for code, names in holders.items():
        text, count = _text(code), sum(int((columns[name] == code).sum()) for name in names)
        where = f"Column {quoted(names)} holds {text} in {count:,} of its rows"
        if len(names) > 1:
            where = f"Columns {quoted(names)} hold {text} in {count:,} of their cells"
        found.append(
            f"{where}, which looks like a code and was read as a number. If it means a missing "
            f"value, give na_values=[{text}] to read_table (--na-values {text})."
        )
    return found


def _codes_in(values: np.ndarray) -> Iterator[float]:
    others, codes = values, list[float]()
    for end in (np.min, np.max):
        while len(others) and len(codes) < _MOST_CODES and _CODE.fullmatch(_text(end(others))):
            codes.append(end(others))
            others = others[others != codes[-1]]
    for code in codes if len(others) else ():
        digits = sum(map(str.isdigit, _text(code)))
        is_far_out = ((values == code).sum() > 1 or digits > 2) and (others / code < 0.5).all()
        if digits == 1:
            # A scale of a few points may well start at -1.
            is_code = others.min() >= 0 and others.max() > _LONGEST_SCALE
        else:
            is_code = is_far_out or (code < 0 and (others.min() >= 0 or digits > 3))
        if is_code:
            yield code


def _text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _sums(columns: _Columns) -> list[str]:
    names, step = list(columns), len(next(iter(columns.values()))) // 500 + 1
    values = np.column_stack([column[::step] for column in columns.values()])
    sizes = np.abs(values).sum(axis=1)
    is_usable = np.isfinite(sizes) & (sizes > 0)
    values = values[is_usable] / sizes[is_usable, None]
    if len(names) < 3 or len(values) < len(names) + 2:
        return []
    for index, name in enumerate(names):
        total, others = values[:, index], np.delete(values, index, axis=1)
        is_part = np.abs(np.linalg.lstsq(others, total)[0] - 1) < 0.2
        parts = others[:, is_part]
        adds_up = np.abs(parts.sum(axis=1) - total) <= 0.002 * np.abs(parts).sum(axis=1)
        if is_part.sum() > 1 and adds_up.mean() > 0.9:
            listed = quoted(np.delete(names, index)[is_part].tolist())
            return [
                f"Column {name!r} is the sum of {listed}, so it depends on them by construction. "
                "Leave it out with columns= (--columns)."
            ]
    return []


def _trends(table: Table, columns: _Columns) -> list[str]:
    trending = [name for name, column in columns.items() if _wanders(column[~np.isnan(column)])]
    if not trending or _is_sorted_by_a_variable(table):
        return []
    are_positive = not any((columns[name] <= 0).any() for name in trending)
    remedy = (
        "Use their log changes: returns=True in read_table (--returns)."
        if are_positive
        else "Use their changes from row to row."
    )
    return [
        f"The values of {quoted(trending)} trend like prices or other levels, and series that "
        f"trend look dependent even when they are not. {remedy}"
    ]


def _wanders(values: np.ndarray) -> bool:
    """Tell whether a series cannot be told from a random walk, for which n(1 - ρ) is near 5."""
    if len(values) < 10:
        return False
    gap = np.mean(np.diff(values) ** 2) / (2 * values.var())
    return bool(gap < 0.2 and len(values) * gap < 25)


def _is_sorted_by_a_variable(table: Table) -> bool:
    """Tell whether the rows are in order of size, which makes related columns rise together."""
    for name, column in table.frame.items():
        if table.is_array or role_of(name, column, table.notation) == VARIABLE:
            values = parse_numbers(column, table.notation).values
            values = values[~np.isnan(values)]
            if len(values) and values[0] != values[-1] and is_monotone(values):
                order = time_order(table)
                return not (order and order.direction)
    return False
