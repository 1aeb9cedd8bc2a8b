"""Columns that were read rightly, but are probably not what the user means to analyse."""

import numpy as np

from bayescop.tables.dates import time_order
from bayescop.tables.numerals import parse_numbers
from bayescop.tables.roles import VARIABLE, is_monotone, role_of
from bayescop.tables.spelling import quoted
from bayescop.tables.table import Table
from bayescop.tables.totals import ends_in_a_sum

_Columns = dict[str, np.ndarray]


def pattern_warnings(table: Table, columns: _Columns) -> list[str]:
    """Warn of codes for missing values, of sums, and of levels that trend."""
    with np.errstate(all="ignore"):
        found = [*_codes(columns), *_sums(columns), *_trends(table, columns)]
        # A file has lost such a row already; a frame's rows must stay aligned with the user's.
        if not table.is_file and ends_in_a_sum(list(columns.values())):
            found.append("The last row is the sum of the others. If it is a total, remove it.")
    return found


def _codes(columns: _Columns) -> list[str]:
    found = []
    for name, column in columns.items():
        values = column[~np.isnan(column)]
        for code in (values.min(), values.max()) if len(values) else ():
            if abs(code) not in [10**digits - 1 for digits in range(2, 10)]:
                continue
            others, count = values[values != code], int((values == code).sum())
            is_only_negative = code < 0 and (others >= 0).all()
            is_far_out = count > 1 and (np.abs(others) < abs(code) / 2).all()
            if len(others) and (is_only_negative or is_far_out):
                found.append(
                    f"Column {name!r} holds {code:.0f} in {count:,} of its rows, which looks like "
                    f"a code and was read as a number. If it means a missing value, give "
                    f"na_values=[{code:.0f}] to read_table (--na-values {code:.0f})."
                )
    return found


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
    if len(values) < 20:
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
