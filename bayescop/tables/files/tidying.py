"""From a file's rows of cells to a table of numbers, without its totals."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from bayescop.tables.categories import has_declared_order
from bayescop.tables.limits import MOST_COLUMNS, check_rows
from bayescop.tables.numerals import (
    Notation,
    Numbers,
    numbers_in_a_column,
    parse_numbers,
)
from bayescop.tables.roles import DATES, role_of
from bayescop.tables.spelling import DASHES, MISSING, as_text, is_among, matches
from bayescop.tables.table import Table
from bayescop.tables.totals import Finding, Labels, find_summaries

_SAMPLE = 200
_MOST_UNDATED = 16
_YEAR = r"(?:1[89]|20)\d\d"
_SPAN_OF_YEARS = r"^\d{4} ?(?:[-–]|to) ?\d{4}$"


def tidy(table: Table, keep_totals: bool) -> Table:
    """Convert the columns that are plainly numbers, and leave out rows of totals."""
    table = _with_numbers(table)
    if not keep_totals and len(table.frame) > 2:
        with np.errstate(all="ignore"):
            shorter = _without_totals(table)
        # A label such as "Total" may have kept its column from being converted.
        table = table if shorter is table else _with_numbers(shorter)
        table = replace(table, warnings=(*table.warnings, *_years_among_their_parts(table)))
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
    return not has_leading_zeros and (numbers_in_a_column(text) | is_missing).mean() > 0.5


def _without_totals(table: Table) -> Table:
    columns = [column for _, column in table.frame.items()]
    numeric = (x for x in columns if x.dtype.kind in "iuf" or _may_be_numbers(x, table.notation))
    values = [parse_numbers(x, table.notation).values for x in islice(numeric, 2 * MOST_COLUMNS)]
    findings = find_summaries(values, Labels.of(columns, _lack_a_date(table))) if values else []
    if not findings:
        return table
    is_kept, notes, warnings = np.ones(len(table.frame), dtype=bool), list[str](), list[str]()
    for finding in findings:
        is_kept[finding.rows] &= not finding.is_likely
        (notes if finding.is_sure else warnings).append(_sentence(table, finding))
    return replace(
        table,
        frame=table.frame[is_kept],
        notes=(*table.notes, *notes),
        warnings=(*table.warnings, *warnings),
    )


def _lack_a_date(table: Table) -> np.ndarray:
    """Mark the rows at the ends that have no date in the first column, where all others have."""
    name, column = table.frame.columns[0], table.frame.iloc[:, 0]
    if column.dtype.kind in "iufM":
        is_odd = column.isna().to_numpy()
    else:
        text = as_text(column)
        is_odd = ~matches(text, r"\d") | matches(text, _SPAN_OF_YEARS)
        # Among years, "VaR 95%" is no date, although it has digits.
        starts_with_a_letter = matches(text, r"^\pL")
        is_odd |= starts_with_a_letter & (starts_with_a_letter.mean() < 0.5)
    dated = np.flatnonzero(~is_odd)
    if not 0 < is_odd.sum() <= min(_MOST_UNDATED, len(dated)) or is_odd[dated[0] : dated[-1]].any():
        return np.zeros(len(column), dtype=bool)
    return is_odd & (role_of(name, column[~is_odd], table.notation) == DATES)


def _years_among_their_parts(table: Table) -> list[str]:
    """Warn if the first column has 2019 as well as 2019 Q1, as statistical offices list them."""
    if table.frame.empty or table.frame.iloc[:, 0].dtype.kind in "iufbMm":
        return []
    text = as_text(table.frame.iloc[:, 0])
    is_year = matches(text, rf"^{_YEAR}$")
    if not 0 < is_year.mean() < 0.5:
        return []
    years = "|".join(text.filter(is_year).unique().to_pylist())
    parts = matches(text, rf"(?:^|\D)(?:{years})(?:\D|$)") & ~is_year
    if parts.sum() < 2 * is_year.sum():
        return []
    year, part = (table.place.format(table.frame.index[x.argmax()]) for x in (is_year, parts))
    return [
        f"Some rows are whole years, as in {year}, and others are parts of those years, as in "
        f"{part}. Their figures cannot be compared: delete one kind."
    ]


def _sentence(table: Table, finding: Finding) -> str:
    where = table.place.format(table.frame.index[finding.rows[0]])
    more = f", and {len(finding.rows) - 1:,} more like it" if len(finding.rows) > 1 else ""
    if finding.is_likely:
        return (
            f"Left out {where}, {finding.reason}{more}. To keep it, give keep_totals= "
            "(--keep-totals)."
        )
    return (
        f"Kept {where}, which {finding.reason}{more}. If it is a total or another summary, delete "
        "it; if it is data, give keep_totals= (--keep-totals)."
    )
