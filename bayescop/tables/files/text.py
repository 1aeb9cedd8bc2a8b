"""Finding out how a text file is delimited, and reading it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import BinaryIO, TextIO

import numpy as np
import pyarrow.compute as pc

from bayescop.errors import InputError
from bayescop.tables import limits
from bayescop.tables.files.encoding import find_encoding
from bayescop.tables.files.grid import HEAD, FileOptions, Grid
from bayescop.tables.files.splitting import join, split
from bayescop.tables.numerals import look_like_numbers
from bayescop.tables.spelling import as_text

_CHUNK = 2**20
# Of two that do equally well the earlier wins: a comma may be part of a number.
_SEPARATORS = "\t;|,"


def read_text(file: BinaryIO, options: FileOptions, head_only: bool) -> Grid:
    """Return the cells of a text file, or of its first lines."""
    encoding, errors, notes = find_encoding(file, options.encoding)
    try:
        with _decoded(file, encoding, errors) as stream:
            head = _head(stream)
            declared = re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*\s*', head[0], re.IGNORECASE)
            if declared and declared[1].isascii() and declared[1] not in "\r\n\0":
                head[0], separator = "\n", options.separator or declared[1]
            else:
                declared, separator = None, options.separator or _find_separator(head)
            width = max(map(len, _rows_of(head, separator)), default=1)
            limits.check_width(width)
            if not head_only:
                _check_row_count(stream, separator)
            stream.seek(0)
            batches = list(islice(split(stream, separator, width), 1 if head_only else None))
    except UnicodeError:
        raise InputError(
            f"The file is not {encoding} text, or is cut short. Save it again as CSV in UTF-8, or "
            "give encoding= (--encoding)."
        ) from None
    cells, lengths = join(batches)
    if declared:
        cells = cells.iloc[1:]
    has_quoted_names = _has_quoted_names(head, separator)
    return Grid(cells, "line {} of the file", lengths, separator, has_quoted_names, notes=notes)


@contextmanager
def _decoded(file: BinaryIO, encoding: str, errors: str) -> Iterator[TextIO]:
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding, errors, newline="")
    try:
        yield stream
    finally:
        stream.detach()


def _head(stream: TextIO) -> list[str]:
    text = stream.read(_CHUNK)
    if not text.strip():
        raise InputError("The file is empty.")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 0.02 * len(text[:4096]) + 1:
        raise InputError("The file is not text, a workbook or Parquet. Save it as CSV or xlsx.")
    if re.match(r"\s*(?:<(?:\?xml|!doctype|html|table)|\[\s*[\[{]|\{\s*\")", text, re.IGNORECASE):
        raise InputError("The file holds HTML, XML or JSON. Save the table as CSV or xlsx.")
    lines = list(islice(io.StringIO(text, newline=""), HEAD + 1))
    if len(lines) == 1 and len(text) == _CHUNK:
        limits.check_width(max(map(text.count, _SEPARATORS)))
        raise InputError("The file's first line has no end. Save it as CSV, with a row a line.")
    return lines[:-1] if len(text) == _CHUNK or len(lines) > HEAD else lines


def _rows_of(lines: list[str], separator: str) -> list[list[str]]:
    """Split a few lines, forgiving a quote that stays open where they end."""
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _find_separator(head: list[str]) -> str:
    """Return the separator that leaves the most characters inside numbers."""
    scores: dict[str, int] = {}
    for separator in _SEPARATORS + " ":
        if separator == " " and scores:
            break
        rows = [row for row in _rows_of(head, separator) if any(cell.strip() for cell in row)]
        rows = rows[len(rows) // 3 :][-50:]
        if rows and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            cells = as_text(np.array([cell for row in rows for cell in row[:100]], dtype=object))
            sizes = np.asarray(pc.utf8_length(cells))
            scores[separator] = sizes[look_like_numbers(cells)].sum()
    return max(scores, key=scores.__getitem__, default=",")


def _has_quoted_names(head: list[str], separator: str) -> bool:
    try:
        rows = csv.reader(head, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
        first, second = islice(rows, 2)
    except (ValueError, csv.Error):
        return False
    return (
        len(first) == len(second) and float not in map(type, first) and float in map(type, second)
    )


def _check_row_count(stream: TextIO, separator: str) -> None:
    """Refuse too many rows while holding none of them."""
    stream.seek(0)
    lines = 0
    while lines <= limits.MOST_ROWS + limits.MOST_OTHER_LINES:
        if not (chunk := stream.read(_CHUNK)):
            return
        lines += chunk.count("\n") or chunk.count("\r")
    # Blank lines, and lines that continue a quoted cell, are not rows.
    stream.seek(0)
    rows, is_inside, padding = 0, False, f'{separator} "\r\n'
    for line in stream:
        if not is_inside and line.lstrip(padding):
            rows += 1
            limits.check_lines(rows)
        if '"' in line:
            is_inside ^= line.count('"') % 2 == 1
