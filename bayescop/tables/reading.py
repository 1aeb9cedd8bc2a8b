"""The one way in for files."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from bayescop.errors import InputError, check_choice, check_count
from bayescop.tables.columns import read_columns
from bayescop.tables.files.formats import read_file
from bayescop.tables.files.grid import FileOptions
from bayescop.tables.limits import MOST_ROWS
from bayescop.tables.numerals import Notation
from bayescop.tables.returns import log_changes
from bayescop.tables.table import Table, table_in_memory

_MARKS = {".": "point", ",": "comma"}
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def read_table(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    returns: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    na_values: Sequence[str | float] = (),
    dash: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    keep_totals: bool = False,
    newest: str | None = None,
    credit: str | None = None,
) -> Table:
    r"""Read a table as people save it, for ``fit`` and ``average``.

    Parameters
    ----------
    source : path, open file, or any table that ``fit`` takes
        Delimited text, a workbook or Parquet, told apart by content. ``"-"`` is standard input.
    columns : sequence of str, optional
        The columns to use. By default, all that hold numbers other than dates, row numbers,
        identifiers and flags.
    returns : bool
        Replace those columns by their log changes from each row to the next.
    sheet : str or int, optional
        A workbook's sheet, by name or counting from 1. By default, the first that holds numbers.
    decimal : {"point", "comma"}, optional
        The decimal mark, which settles what ``1,234`` means. ``"."`` and ``","`` do too.
    na_values : sequence of str or float
        Further ways of writing a missing value, such as ``[-99]``.
    dash : {"missing", "zero"}, optional
        What a cell that holds only a dash means.
    separator, encoding : str, optional
        Those of a text file, if they are not found rightly.
    header_line : int, optional
        The line that holds the column names, counting from 1, or 0 if there is none.
    keep_totals : bool
        Keep rows that look like totals, means or other summaries.
    newest : {"first", "last"}, optional
        For ``returns``, where the newest row is. By default the dates say.
    credit : {"negative", "positive"}, optional
        The sign of an amount marked ``CR``. One marked ``DR`` has the other.

    Returns
    -------
    Table
        ``frame`` holds every column. ``notes`` and ``warnings`` say how it was read, and pass
        into any result.

    Raises
    ------
    InputError
        If the file cannot be read, is past a limit, or is ambiguous in a chosen column.

    Examples
    --------
    >>> from io import StringIO
    >>> text = StringIO("Claims 2024\n\nfire;wind\n1.250,50 €;(3,5)\n80 €;12\n")
    >>> read_table(text).frame.to_dict("list")
    {'fire': [1250.5, 80.0], 'wind': [-3.5, 12.0]}
    """
    notation = _notation(decimal, dash, na_values, credit)
    if newest is not None:
        check_choice("place of the newest row", newest, ("first", "last"))
        if not returns:
            raise InputError("newest= (--newest) applies only with returns= (--returns).")
    if header_line is not None:
        check_count("header_line", header_line, 0, MOST_ROWS)
    options = FileOptions(sheet, _separator(separator), encoding, header_line, keep_totals)
    if _is_file(source):
        table = read_file(source, options, notation, takes_all=columns is None)
    elif options != FileOptions():
        raise InputError(
            "sheet, separator, encoding, header_line and keep_totals apply only to a file."
        )
    else:
        table = table_in_memory(source)
        if notation != Notation():
            table = replace(table, notation=notation)
    if columns is not None or returns:
        table = _with_choice(table, columns)
    return log_changes(table, newest) if returns else table


def _notation(
    decimal: str | None, dash: str | None, na_values: Any, credit: str | None
) -> Notation:
    if decimal is not None:
        decimal = check_choice("decimal mark", _MARKS.get(str(decimal), decimal), _MARKS.values())
    if dash is not None:
        check_choice("meaning of a dash", dash, ("missing", "zero"))
    if credit is not None:
        check_choice("sign of a credit", credit, ("negative", "positive"))
    is_one = isinstance(na_values, str) or not isinstance(na_values, Iterable)
    words = [na_values] if is_one else na_values
    return Notation(decimal, dash, tuple(str(word).strip() for word in words), credit)


def _separator(given: str | None) -> str | None:
    if given is None:
        return None
    separator = _SEPARATORS.get(str(given), str(given))
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise InputError(
            f"The separator is one character, or comma, semicolon, tab or space, not {given!r}."
        )
    return separator


def _with_choice(table: Table, names: Sequence[str] | None) -> Table:
    columns, warnings, notes = read_columns(table, names)
    frame = table.frame.copy(deep=False)
    for name, values in columns.items():
        frame[name] = values
    return replace(
        table,
        frame=frame,
        columns=tuple(columns),
        warnings=(*table.warnings, *warnings),
        notes=(*table.notes, *notes),
    )


def as_table(data: Any, columns: Sequence[str] | None = None) -> Table:
    """Accept a file, or any table in memory.

    ``columns`` lets a large file be read although it has more columns than can be used.
    """
    return read_table(data, columns=columns) if _is_file(data) else table_in_memory(data)


def _is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or hasattr(type(data), "read")
