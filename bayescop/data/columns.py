"""Choosing a table's columns and turning their cells into numbers."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.data.table import MISSING, Table
from bayescop.errors import InputError


class Chosen(NamedTuple):
    """Columns as floats with NaN for a missing value, what weakens them, and plain information."""

    columns: dict[str, np.ndarray]
    warnings: list[str]
    notes: list[str]


def numeric_columns(
    table: Table, names: Sequence[str] | None, exclude: Collection[str] = ()
) -> Chosen:
    """Return the chosen columns.

    Without ``names``, every column that holds a number is chosen, except those in ``exclude``.
    """
    available = list(table.frame.columns)
    if isinstance(names, str):
        names = [names]
    if names is None:
        wanted = [name for name in available if name and name not in exclude]
    else:
        wanted = [table.find(name) for name in names]
    for name, count in Counter(wanted).items():
        table.find(name)
        if count > 1:
            raise InputError(f"The column {name!r} is named twice. Name each column once.")

    columns, left_out = {}, []
    for name in wanted:
        numbers, is_text = _parse(table.frame[name])
        if names is None and len(numbers) and np.isnan(numbers).all():
            left_out.append(name)
            continue
        _refuse_any(table, name, is_text, "is not a number")
        _refuse_any(table, name, np.isinf(numbers), "is infinite")
        columns[name] = numbers

    notes = [f"Left out as they hold no numbers: {quoted(left_out)}."] if left_out else []
    if names is None and "" in available:
        notes.append("Left out any column without a name, such as a column of row numbers.")
    if table.is_file and any(_is_number(name) for name in columns):
        notes.append(
            f"The first line was read as column names ({quoted(list(columns))}). If it is data, "
            "add a line of names above it."
        )
    if len(columns) < 2:
        found = f"only {quoted(list(columns))}" if columns else "none"
        problem = f"Dependence needs at least two columns of numbers, but found {found}."
        raise InputError(" ".join([problem, *notes]))
    return Chosen(columns, notes, list(table.notes))


def quoted(names: Sequence[str]) -> str:
    """Join column names for a message."""
    return ", ".join(map(repr, names))


def _is_number(text: str) -> bool:
    return not pd.isna(pd.to_numeric(text, errors="coerce"))


def _parse(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers, and which cells are neither a number nor missing."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    text = column.astype(str).str.strip()
    is_missing = (column.isna() | text.str.lower().isin(MISSING)).to_numpy()
    is_number = pd.to_numeric(text, errors="coerce").notna().to_numpy() & ~is_missing
    numbers = np.full(len(column), np.nan)
    # pandas' own parser can be off in the last digit, which would make or break ties.
    numbers[is_number] = text.to_numpy(dtype=object)[is_number].astype(float)
    return numbers, ~is_number & ~is_missing


def _refuse_any(table: Table, name: str, is_bad: np.ndarray, problem: str) -> None:
    if is_bad.any():
        first, others = int(is_bad.argmax()), int(is_bad.sum()) - 1
        raise InputError(
            f"Column {name!r}, {table.describe_row(first)}: "
            f"{str(table.frame[name].iloc[first])!r} {problem}"
            + (f", and {others:,} more cells are like it" if others else "")
            + ". Correct the cell, empty it to drop the row, or choose other columns."
        )
