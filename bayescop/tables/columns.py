"""Choosing a table's columns and turning their cells into numbers."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.errors import InputError
from bayescop.tables.calendar import read_dates
from bayescop.tables.categories import ordered_levels
from bayescop.tables.limits import check_columns
from bayescop.tables.numerals import Remark, parse_numbers
from bayescop.tables.patterns import pattern_warnings
from bayescop.tables.roles import (
    CREDITS,
    DATES,
    DURATIONS,
    IDENTIFIERS,
    MOSTLY_TEXT,
    TEXT,
    UNNAMED,
    VARIABLE,
    is_a_shuffled_range,
    role_of,
)
from bayescop.tables.spelling import as_text, excerpt, folded, matches, quoted
from bayescop.tables.table import Table

_CHOOSE = "Choose others with columns= (--columns)."
_MOST_LISTED = 12
_DATES_TRIED = 100


class Chosen(NamedTuple):
    """Columns as floats with NaN for a missing value, what weakens them, and plain information.

    The sentences add to those of the table.
    """

    columns: dict[str, np.ndarray]
    warnings: list[str]
    notes: list[str]


def numeric_columns(
    table: Table, names: Sequence[str] | None, exclude: Collection[str] = ()
) -> Chosen:
    """Return the columns to analyse: ``names``, or else every variable not in ``exclude``."""
    columns, warnings, notes = read_columns(table, names, exclude)
    return Chosen(columns, warnings + pattern_warnings(table, columns), notes)


def read_columns(
    table: Table, names: Sequence[str] | None, exclude: Collection[str] = ()
) -> Chosen:
    """Choose and read the columns, without looking for patterns in their values."""
    chosen = Chosen({}, [], [])
    if names is not None:
        wanted = _resolve(
            table, list(names) if np.iterable(names) and not isinstance(names, str) else [names]
        )
    elif table.columns is not None:
        wanted = [name for name in table.columns if name not in exclude]
    else:
        wanted, left = automatic_choice(table, exclude)
        _explain(wanted, left, chosen)
    for name in wanted:
        if levels := ordered_levels(table.frame[table.find(name)], table.notation):
            chosen.columns[name] = levels.places
            chosen.notes.append(levels.describe(name))
        else:
            chosen.columns[name] = read_column(table, table.find(name), chosen)
    if len(wanted) < 2:
        found = f"only {quoted(wanted)}" if wanted else "none"
        problem = f"Dependence needs at least two columns of numbers, but found {found}."
        raise InputError(" ".join([problem, *table.notes, *chosen.notes, *chosen.warnings]))
    return chosen


def automatic_choice(
    table: Table, exclude: Collection[str] = ()
) -> tuple[list[str], list[tuple[str, str]]]:
    """Return the variables, and every other column with what it holds."""
    if table.is_array:
        check_columns(table.frame.shape[1] - len(exclude))
        return [name for name in table.frame if name not in exclude], []
    taken, ranges, left = [], [], []
    for name, column in table.frame.items():
        if name in exclude:
            continue
        role = role_of(name, column, table.notation)
        if name in table.labels and role in (VARIABLE, UNNAMED):
            role = "row labels"
        if role != VARIABLE:
            left.append((name, role))
            continue
        taken.append(name)
        if is_a_shuffled_range(parse_numbers(column, table.notation).values):
            ranges.append(name)
        check_columns(max(len(taken) - len(ranges), len(ranges)))
    # Several such columns are ranks; one alone numbers rows that have since been sorted.
    if len(ranges) == 1 and len(taken) > 2:
        taken.remove(ranges[0])
        left.append((ranges[0], IDENTIFIERS))
    return taken, left


def _resolve(table: Table, names: Sequence[object]) -> list[str]:
    check_columns(len(names))
    wanted = [table.find(name) for name in names]
    for name, count in Counter(wanted).items():
        if count > 1:
            raise InputError(f"The column {name!r} is named twice. Name each column once.")
        if table.columns is not None and name not in table.columns:
            raise InputError(
                f"The table was read for the columns {quoted(table.columns)}. To use {name!r}, "
                "name it among the columns of read_table."
            )
    return wanted


def _explain(taken: Sequence[str], left: Sequence[tuple[str, str]], chosen: Chosen) -> None:
    if not left:
        return
    listed = [
        f"{repr(name) if name else 'a column without a name'} ({role})" for name, role in left
    ]
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED - 1 :] = [f"and {len(listed) - _MOST_LISTED + 1:,} more"]
    took = f"Took the columns {quoted(taken)}. " if len(taken) > 1 else ""
    chosen.notes.append(f"{took}Left out {', '.join(listed)}. {_CHOOSE}")
    if mixed := [name for name, role in left if role == MOSTLY_TEXT]:
        chosen.warnings.append(f"Left out {quoted(mixed)}, where only some cells are numbers.")
    if marked := [name for name, role in left if role == CREDITS]:
        chosen.warnings.append(
            f"Left out {quoted(marked)}, where CR and DR stand for the signs. Give "
            "credit='negative' or 'positive' (--credit) to say what CR is."
        )
    if any(role == UNNAMED for _, role in left):
        chosen.warnings.append(
            "Left out a column of numbers without a name. Check that the names stand above the "
            "right columns."
        )


def read_column(table: Table, name: str, chosen: Chosen) -> np.ndarray:
    """Return a column's numbers, and add to ``chosen`` what must be said of them."""
    numbers = parse_numbers(table.frame[name], table.notation)
    remarks = list(numbers.remarks)
    remedy = (
        "Correct the cell, empty it or name it in na_values= (--na-values) to drop the row, or "
        "choose other columns."
    )
    if numbers.is_text.any():
        role = role_of(name, table.frame[name], table.notation)
        if role in (TEXT, MOSTLY_TEXT) and _are_dates(table.frame[name]):
            role = DATES
        if role in (DATES, DURATIONS):
            raise InputError(f"Column {name!r} holds {role}, not amounts. {_CHOOSE}")
        if table.is_file and _holds_names(table, name, int(numbers.is_text.argmax())):
            remedy = (
                "The line repeats the column names, or gives new ones. Delete it if the table goes "
                "on, or put an empty line above it if another table starts."
            )
        elif table.frame[name][numbers.is_text].astype(str).str.match(r"\s*[<>≤≥]").all():
            remedy = (
                "Such cells are limits, and dropping them would bias the result. Write the limit "
                "alone, flag it in another column, and name that in censored= (--left-censored "
                "for an upper limit like <20, and --censored for a lower one)."
            )
        elif np.isnan(numbers.values).all():
            remedy = (
                "If they are categories with an order, number them or make the column an ordered "
                "pandas Categorical. Otherwise choose other columns."
            )
    for is_bad, problem in (
        (numbers.is_text, "is not a number"),
        (np.isinf(numbers.values), "is infinite"),
    ):
        if count := int(is_bad.sum()):
            others = f", and {count - 1:,} more cells are like it" if count > 1 else ""
            remarks.append(Remark("error", is_bad, f"{problem}{others}. {remedy}"))
    for kind, where, text in remarks:
        row = int(where.argmax())
        cell = excerpt(table.frame[name].iloc[row])
        sentence = f"Column {name!r}, {table.describe_row(row)}: {cell} {text}"
        if kind == "error":
            raise InputError(sentence)
        (chosen.warnings if kind == "warning" else chosen.notes).append(sentence)
    return numbers.values


def _holds_names(table: Table, name: str, row: int) -> bool:
    """Tell whether a row repeats a column's name, or has a different word in every column."""
    cells = table.frame.iloc[row]
    are_words = not matches(as_text(cells.dropna()), r"^$|\d").any()
    return folded(cells[name]) == folded(name) or (are_words and cells.nunique() == len(cells) > 2)


def _are_dates(column: pd.Series) -> bool:
    """Tell whether time passes down a column: an "x" in every row is no Roman October."""
    reading = read_dates(as_text(column.iloc[:_DATES_TRIED]).to_pylist())
    return reading is not None and pd.Series(reading.seconds).nunique() > 1
