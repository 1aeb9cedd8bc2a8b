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
from bayescop.tables.files.aligned import find_splitter
from bayescop.tables.files.encoding import find_encoding
from bayescop.tables.files.grid import HEAD, FileOptions, Grid
from bayescop.tables.files.row_names import align_names
from bayescop.tables.files.splitting import join, split
from bayescop.tables.numerals import look_like_numbers
from bayescop.tables.spelling import as_text

_CHUNK = 2**20
# Of two that do equally well the earlier wins: a comma may be part of a number.
_SEPARATORS = "\t;|,"
_COMMENT = re.compile(r"\s*$|(?:#|%|//)")


def read_text(file: BinaryIO, options: FileOptions, head_only: bool) -> Grid:
    """Return the cells of a text file, or of its first lines."""
    encoding, errors, notes = find_encoding(file, options.encoding)
    try:
        with _decoded(file, encoding, errors) as stream:
            lines = _first_lines(stream)
            declared = _declared_separator(lines[0])
            skipped = _lines_to_skip(lines, options, declared)
            head = lines[skipped : skipped + HEAD]
            separator = options.separator or declared or _find_separator(head)
            if not options.header_line:
                skipped -= _commented_names(lines[bool(declared) : skipped], head, separator)
                head = lines[skipped : skipped + HEAD]
            splitter = find_splitter(head) if separator == " " else None
            rows = list(map(splitter, head)) if splitter else _rows_of(head, separator)
            width = max(map(len, rows), default=1)
            limits.check_width(width)
            if not head_only:
                _check_row_count(stream, separator)
            stream.seek(0)
            batches = split(stream, splitter or separator, width, skipped)
            cells, lengths = join(list(islice(batches, 1 if head_only else None)))
    except UnicodeError:
        raise InputError(
            f"The file is not {encoding} text, or is cut short. Save it again as CSV in UTF-8, or "
            "give encoding= (--encoding)."
        ) from None
    numbered = list(enumerate(map(str.strip, lines[:skipped]), 1))[bool(declared) :]
    grid = Grid(
        cells,
        "line {} of the file",
        lengths,
        separator,
        _has_quoted_names(head, separator),
        notes=notes,
        comments=[(number, text) for number, text in numbered if text],
    )
    if options.header_line != 0:
        align_names(grid, lambda line: lines[line - 1] if line <= len(lines) else "")
    return grid


def _declared_separator(line: str) -> str | None:
    found = re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*\s*', line, re.IGNORECASE)
    return found[1] if found and found[1].isascii() and found[1] not in "\r\n\0" else None


def _lines_to_skip(lines: list[str], options: FileOptions, declared: str | None) -> int:
    """Count the lines at the top that are not split, as their quotes and commas mean nothing."""
    first = int(bool(declared))
    if options.header_line:
        return options.header_line - 1 if options.header_line <= len(lines) else first
    others = (k for k in range(first, len(lines)) if not _COMMENT.match(lines[k]))
    return next(others, first)


def _commented_names(comments: list[str], head: list[str], separator: str) -> int:
    """Count the last of the comments that may belong to the table, as "# loss,alae" does."""
    rows = _rows_of([line.strip(" \r\n") for line in head[:5]], separator)
    count = 0
    for above, line in enumerate(reversed(comments), 1):
        if not line.strip():
            continue
        cells = next(iter(_rows_of([line.strip(" \r\n")], separator)), [])
        if separator == " ":
            # Any sentence may have as many words as there are columns.
            if not rows or not _is_mostly_numbers(rows[0]):
                break
            if cells[:1] in (["#"], ["%"], ["//"]):
                return count or above * (len(cells) - len(rows[0]) in (0, 1))
        is_like_the_rows = any(len(cells) == len(row) for row in rows)
        if not is_like_the_rows or sum(map(bool, cells)) < 2 or line.count('"') % 2:
            break
        count = above
    return count


def _is_mostly_numbers(cells: list[str]) -> bool:
    return bool(2 * look_like_numbers(as_text(np.array(cells, dtype=object))).sum() > len(cells))


@contextmanager
def _decoded(file: BinaryIO, encoding: str, errors: str) -> Iterator[TextIO]:
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding, errors, newline="")
    try:
        yield stream
    finally:
        stream.detach()


def _first_lines(stream: TextIO) -> list[str]:
    text = stream.read(_CHUNK)
    if not text.strip():
        raise InputError("The file is empty.")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 0.02 * len(text[:4096]) + 1:
        raise InputError("The file is not text, a workbook or Parquet. Save it as CSV or xlsx.")
    if re.match(r"\s*(?:<(?:\?xml|!doctype|html|table)|\[\s*[\[{]|\{\s*\")", text, re.IGNORECASE):
        raise InputError("The file holds HTML, XML or JSON. Save the table as CSV or xlsx.")
    lines = io.StringIO(text, newline="").readlines()
    if len(lines) == 1 and len(text) == _CHUNK:
        limits.check_width(max(map(text.count, _SEPARATORS)))
        raise InputError("The file's first line has no end. Save it as CSV, with a row a line.")
    return lines[:-1] if len(text) == _CHUNK else lines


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
        if separator == " " and scores and not (set(scores) == {","} and _are_lined_up(head)):
            break
        rows = [row for row in _rows_of(head, separator) if any(cell.strip() for cell in row)]
        rows = rows[len(rows) // 3 :][-50:]
        # Below a long comment, a short table may be only the last few of these rows.
        is_last = len(rows) > 3 and 1 < len(rows[-1]) == len(rows[-2]) == len(rows[-3])
        if rows and (2 * sum(len(row) > 1 for row in rows) >= len(rows) or is_last):
            cells = as_text(np.array([cell for row in rows for cell in row[:100]], dtype=object))
            sizes = np.asarray(pc.utf8_length(cells))
            scores[separator] = sizes[look_like_numbers(cells, with_suffixes=True)].sum()
    return max(scores, key=scores.__getitem__, default=",")


def _are_lined_up(head: list[str]) -> bool:
    """Tell whether wide gaps part the cells, and any commas stand inside numbers or words."""
    lines = [line.strip() for line in head[len(head) // 3 :] if line.strip()]
    is_apart = [
        bool(re.search(r"\S  +\S", line)) and not re.search(r"\d,\s|\s,", line) for line in lines
    ]
    return 2 * sum(is_apart) > len(lines)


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
