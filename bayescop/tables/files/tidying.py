"""From a file's rows of cells to a table of numbers, without its totals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayescop.tables.categories import has_declared_order
from bayescop.tables.limits import check_rows
from bayescop.tables.numerals import Notation, Numbers, look_like_numbers, parse_numbers
from bayescop.tables.spelling import DASHES, MISSING, as_text, is_among, matches
from bayescop.tables.table import Table
from bayescop.tables.totals import (
    STATISTIC_LABEL,
    SUM_LABEL,
    are_statistics,
    are_sums,
    ends_in_a_sum,
)

_SAMPLE = 200
_MOST_SUMMARY_ROWS = 8


def tidy(table: Table, keep_totals: bool) -> Table:
    """Convert the columns that are plainly numbers, and leave out rows of totals."""
    table = _with_numbers(table)
    if not keep_totals and len(table.frame) > 2:
        with np.errstate(all="ignore"):
            shorter = _without_totals(table)
        # A label such as "Total" may have kept its column from being converted.
        table = table if shorter is table else _with_numbers(shorter)
    check_rows(len(table.frame))
    return table


def _with_numbers(table: Table) -> Table:
    """Convert what needs no remark. The rest stays text until it is chosen, if ever it is."""
    frame, notation = table.frame.copy(deep=False), table.notation
    marks, waiting = set(), []

    def convert(index: int, numbers: Numbers) -> None:
        if not (numbers.is_text.any() or numbers.remarks):
            frame.isetitem(index, numbers.values)

    for index in range(frame.shape[1]):
        if _may_be_numbers(frame.iloc[:, index], notation):
            numbers = parse_numbers(frame.iloc[:, index], notation)
            marks.add(numbers.decimal)
            if numbers.is_open:
                waiting.append(index)
            else:
                convert(index, numbers)
    if len(shown := marks - {None}) == 1 and not notation.decimal_elsewhere:
        notation = replace(notation, decimal_elsewhere=shown.pop())
    for index in waiting:
        convert(index, parse_numbers(frame.iloc[:, index], notation))
    return replace(table, frame=frame, notation=notation)


def _may_be_numbers(column: pd.Series, notation: Notation) -> bool:
    if column.dtype.kind in "iufbMm" or column.empty or has_declared_order(column):
        return False
    text = as_text(column.iloc[:_SAMPLE])
    is_missing = is_among(text, MISSING + DASHES + notation.na_values)
    has_leading_zeros = matches(text, r"^0\d+$").any()
    return not has_leading_zeros and (look_like_numbers(text) | is_missing).mean() > 0.5


def _without_totals(table: Table) -> Table:
    rows = len(table.frame)
    values, is_sum, is_statistic = [], np.zeros(rows, dtype=bool), np.zeros(rows, dtype=bool)
    for _, column in table.frame.items():
        if column.dtype.kind in "iuf" or _may_be_numbers(column, table.notation):
            values.append(parse_numbers(column, table.notation).values)
        if column.dtype.kind not in "iufbMm":
            text = as_text(column)
            is_sum |= matches(text, SUM_LABEL)
            is_statistic |= matches(text, STATISTIC_LABEL)

    is_labelled = is_sum | is_statistic
    at_end = int(np.cumprod(is_labelled[::-1]).sum())
    is_footer = 0 < at_end == is_labelled.sum() <= min(_MOST_SUMMARY_ROWS, rows / 2)
    if is_footer and are_statistics(values, is_labelled):
        return _without(table, is_labelled, "a summary of other rows", is_sure=True)
    if is_sum.any() and are_sums(values, is_sum):
        is_total = is_sum | (np.arange(rows) >= rows - at_end)
        return _without(table, is_total, "a summary of other rows", is_sure=True)
    if is_footer and is_sum.any():
        return _without(table, is_labelled, "which is labelled as a total", is_sure=False)
    if ends_in_a_sum(values):
        is_last = np.arange(rows) == rows - 1
        return _without(table, is_last, "which is the sum of the rows above", is_sure=False)
    return table


def _without(table: Table, is_total: np.ndarray, reason: str, is_sure: bool) -> Table:
    where = table.place.format(table.frame.index[is_total.argmax()])
    more = f", and {is_total.sum() - 1:,} more like it" if is_total.sum() > 1 else ""
    sentence = f"Left out {where}, {reason}{more}. To keep it, give keep_totals= (--keep-totals)."
    table = replace(table, frame=table.frame[~is_total])
    if is_sure:
        return replace(table, notes=(*table.notes, sentence))
    return replace(table, warnings=(*table.warnings, sentence))
