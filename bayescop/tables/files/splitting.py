"""Splitting delimited text into cells, a block of lines at a time."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple, TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bayescop.errors import InputError
from bayescop.tables.limits import check_lines
from bayescop.tables.spelling import FORMULA, matches, trimmed

_BLOCK = 2**20


class Batch(NamedTuple):
    """Rows, with the line on which each starts and the number of cells that it was written with."""

    cells: pa.Table
    lines: np.ndarray
    lengths: np.ndarray


def split(stream: TextIO, separator: str, width: int) -> Iterator[Batch]:
    """Yield the rows. Any cells beyond ``width`` are joined in one more column."""
    done = rows = 0
    while block := stream.read(_BLOCK) + stream.readline():
        cells = _split_regular(block, separator, width)
        if cells is None:
            batch, used = _split_any(block, stream, separator, width, done)
            check_lines(rows := rows + len(batch.lines))
        else:
            used = len(cells)
            batch = Batch(cells, done + 1 + np.arange(used), np.full(used, cells.num_columns))
        done += used
        yield batch


def join(batches: list[Batch]) -> tuple[pd.DataFrame, pd.Series]:
    """Return the cells and the lengths by line, emptying the list to free its memory."""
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
    block: str, stream: TextIO, separator: str, width: int, done: int
) -> tuple[Batch, int]:
    """Split any lines, reading on to the end of a quoted cell. Also return how many were read."""
    own = io.StringIO(block, newline="").readlines()
    lines: Iterator[str] = chain(own, iter(stream.readline, ""))
    if separator != " ":
        padded_quote = re.compile(rf'" +(?=[{re.escape(separator)}\r\n]|$)')
        lines = (padded_quote.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows, starts, lengths = [], [], []
    while reader.line_num < len(own):
        start = done + reader.line_num + 1
        try:
            row = next(reader)
        except csv.Error:
            raise InputError(
                f"Line {start} has a quotation mark that is not closed at the end of its cell, or "
                "a cell that is far too long. Correct the line."
            ) from None
        if any(row):
            starts.append(start)
            lengths.append(len(row))
            row[width:] = [*[""] * (width - len(row)), "".join(row[width:])]
            rows.append(row)
    columns = list(zip(*rows, strict=True)) or [()] * (width + 1)
    cells = pa.table({str(i): pa.array(one, pa.large_string()) for i, one in enumerate(columns)})
    return Batch(cells, np.array(starts, dtype=int), np.array(lengths, dtype=int)), reader.line_num
