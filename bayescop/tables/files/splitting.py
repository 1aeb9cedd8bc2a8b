"""Splitting delimited text into cells, a block of lines at a time."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, repeat, zip_longest
from typing import NamedTuple, TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bayescop.errors import InputError
from bayescop.tables.files.aligned import Splitter
from bayescop.tables.limits import check_cells, check_lines
from bayescop.tables.spelling import FORMULA, matches, trimmed

_BLOCK = 2**20


class Batch(NamedTuple):
    """Rows, with the line on which each starts and the number of cells that it was written with."""

    cells: pa.Table
    lines: np.ndarray
    lengths: np.ndarray


def split(stream: TextIO, separator: str | Splitter, width: int, done: int) -> Iterator[Batch]:
    """Yield the rows after the first ``done`` lines. Cells beyond ``width`` join in one more."""
    rows = held = 0
    for _ in range(done):
        stream.readline()
    while block := stream.read(_BLOCK) + stream.readline():
        cells = _split_regular(block, separator, width) if isinstance(separator, str) else None
        if cells is None:
            batch, used = _split_any(block, stream, separator, width, done)
            check_lines(rows := rows + len(batch.lines))
        else:
            used = len(cells)
            batch = Batch(cells, done + 1 + np.arange(used), np.full(used, cells.num_columns))
        check_cells(held := held + len(batch.lines) * width)
        done += used
        yield batch


def join(batches: list[Batch]) -> tuple[pd.DataFrame, pd.Series]:
    """Return the cells and the lengths by line, emptying the list to free its memory."""
    if not batches:
        raise InputError("The file is empty.")
    lines = np.concatenate([batch.lines for batch in batches])
    lengths = np.concatenate([batch.lengths for batch in batches])
    columns = pa.concat_tables([one.cells for one in batches], promote_options="default").columns
    batches.clear()
    cells = {}
    for index in range(len(columns)):
        column = trimmed(columns.pop(0).fill_null(""))
        if pc.any(pc.starts_with(column, "'")).as_py():
            column = pc.replace_substring_regex(column, f"^'({FORMULA})", r"\1")
        cells[index] = pd.arrays.ArrowStringArray(column)
    return pd.DataFrame(cells, index=lines, copy=False), pd.Series(lengths, index=lines)


def _split_regular(block: str, separator: str, width: int) -> pa.Table | None:
    """Split quickly lines of one length, in which quotes do no more than wrap a cell."""
    count = re.split("[\r\n]", block, maxsplit=1)[0].count(separator) + 1
    if separator == " " or count > width:
        return None
    names = [str(index) for index in range(count)]
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(block.encode()),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=8 * _BLOCK),
            pyarrow.csv.ParseOptions(
                delimiter=separator, quote_char=False, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if '"' not in block:
        return cells
    if not all(matches(column, '^(?:[^"]*|"[^"]*")$').all() for column in cells.columns):
        return None
    return pa.table([pc.utf8_trim(column, '"') for column in cells.columns], names)


def _split_any(
    block: str, stream: TextIO, separator: str | Splitter, width: int, done: int
) -> tuple[Batch, int]:
    """Split any lines, reading on to the end of a quoted cell. Also return how many were read."""
    own = io.StringIO(block, newline="").readlines()
    if isinstance(separator, str):
        found = _delimited(own, stream, separator, done)
    else:
        found = ((separator(line), used) for used, line in enumerate(own, 1))
    rows, starts, lengths, used = [], [], [], 0
    for row, last in found:
        if any(row):
            starts.append(done + used + 1)
            lengths.append(len(row))
            rows.append([*row[:width], "".join(row[width:])] if len(row) > width else row)
        used = last
    check_cells(len(rows) * width)
    columns = chain(zip_longest(*rows, fillvalue=""), repeat([""] * len(rows)))
    cells = pa.table({str(i): pa.array(next(columns), pa.large_string()) for i in range(width + 1)})
    return Batch(cells, np.array(starts, dtype=int), np.array(lengths, dtype=int)), used


def _delimited(
    own: list[str], stream: TextIO, separator: str, done: int
) -> Iterator[tuple[list[str], int]]:
    """Yield each row with the number of lines read so far."""
    lines: Iterator[str] = chain(own, iter(stream.readline, ""))
    if separator != " ":
        padded_quote = re.compile(rf'" +(?=[{re.escape(separator)}\r\n]|$)')
        lines = (padded_quote.sub('"', line) if '" ' in line else line for line in lines)
    else:
        lines = (line.rstrip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while reader.line_num < len(own):
        start = done + reader.line_num + 1
        try:
            row = next(reader)
        except csv.Error:
            raise InputError(
                f"Line {start} has a quotation mark that is not closed at the end of its cell, or "
                "a cell that is far too long. Correct the line."
            ) from None
        yield row, reader.line_num
