"""Opening a file, and handing it to the reader of its format."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, BinaryIO

import pyarrow as pa

from bayescop.errors import InputError
from bayescop.tables import limits
from bayescop.tables.columns import automatic_choice
from bayescop.tables.files.grid import HEAD, FileOptions, Grid
from bayescop.tables.files.layout import find_table
from bayescop.tables.files.text import read_text
from bayescop.tables.files.tidying import tidy
from bayescop.tables.numerals import Notation
from bayescop.tables.spelling import clean_name
from bayescop.tables.table import Table

# From this size on, the first rows are checked for too many variables before all are read.
_LARGE = 2**25
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FOREIGN = {
    (
        b"\x1f\x8b",
        b"BZh9",
        b"\xfd7zXZ",
        b"\x28\xb5\x2f\xfd",
        b"7z\xbc\xaf",
    ): "compressed. Unpack it",
    (b"%PDF",): "a PDF document. Save the table as CSV or xlsx",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "netCDF or HDF, like a saved result. Give the data",
}


def read_file(source: Any, options: FileOptions, notation: Notation, takes_all: bool) -> Table:
    """Read a path, an open file, or standard input if ``source`` is ``"-"``."""
    if isinstance(source, str | os.PathLike) and os.fspath(source) == "-":
        source, shown = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
        if source is None or source.isatty():
            raise InputError("Nothing is piped to standard input. Name a file in place of -.")
    elif isinstance(source, str | os.PathLike):
        shown = os.fspath(source)
    else:
        shown = str(getattr(source, "name", "the file"))
        if isinstance(source.read(0), str):
            options = replace(options, encoding="utf-8")
    try:
        with _opened(source) as file:
            table = _read(file, options, notation, takes_all)
        return replace(
            tidy(table, options.keep_totals), source=Path(shown).name, path=_path_of(source)
        )
    except InputError as error:
        raise InputError(f"Cannot read {shown}. {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {shown}: {error.strerror or error}.") from None
    except MemoryError:
        raise InputError(
            f"Cannot read {shown}: there is too little memory. Save only the columns that you need."
        ) from None


def _path_of(source: Any) -> str | None:
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(path, str | os.PathLike):
        return None
    return "-" if path == "<stdin>" else os.path.realpath(os.path.expanduser(path))


@contextmanager
def _opened(source: Any) -> Iterator[BinaryIO]:
    """Yield a binary file that can be read more than once, and is within the limit."""
    if not isinstance(source, str | os.PathLike):
        with _copied(source) as copy:
            yield copy
        return
    if "\0" in os.fspath(source):
        raise InputError("That is not a path.")
    with open(os.path.expanduser(source), "rb") as file:
        about = os.fstat(file.fileno())
        if stat.S_ISREG(about.st_mode):
            limits.check_bytes(about.st_size)
            yield file
        else:
            with _copied(file) as copy:
                yield copy


@contextmanager
def _copied(stream: IO[Any]) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile() as copy:
        try:
            while chunk := stream.read(2**20):
                copy.write(chunk.encode() if isinstance(chunk, str) else chunk)
                limits.check_bytes(copy.tell())
        except UnicodeError:
            raise InputError("It was opened in the wrong encoding. Give its path.") from None
        copy.seek(0)
        yield copy


def _read(file: BinaryIO, options: FileOptions, notation: Notation, takes_all: bool) -> Table:
    start = file.read(8)
    for marks, problem in _FOREIGN.items():
        if start.startswith(marks):
            raise InputError(f"The file is {problem}.")
    if start.startswith(_WORKBOOKS):
        from bayescop.tables.files.sheets import read_sheet

        with _library_errors("an xlsx, xls or ods workbook without a password"):
            grid = read_sheet(file, options.sheet)
        return _table(grid, options, notation)
    if options.sheet is not None:
        raise InputError("It is not a workbook, so it has no sheets. Leave out sheet= (--sheet).")
    if start.startswith(b"PAR1") and not start[4:5].isalnum() and start[4:5] not in b",;\t _":
        with _library_errors("Parquet"):
            return replace(_parquet(file, takes_all), notation=notation)
    if takes_all and file.seek(0, os.SEEK_END) > _LARGE:
        automatic_choice(_table(read_text(file, options, head_only=True), options, notation))
    return _table(read_text(file, options, head_only=False), options, notation)


def _table(grid: Grid, options: FileOptions, notation: Notation) -> Table:
    frame = find_table(grid, options.header_line, notation.na_values)
    notation = replace(notation, is_comma_separated=grid.separator == ",")
    warnings, notes = tuple(grid.warnings), tuple(grid.notes)
    return Table(
        frame,
        place=grid.place,
        warnings=warnings,
        notes=notes,
        notation=notation,
        labels=grid.labels,
    )


def _parquet(file: BinaryIO, takes_all: bool) -> Table:
    from pyarrow.parquet import ParquetFile

    def as_table(rows: pa.Table | pa.RecordBatch) -> Table:
        frame = rows.to_pandas(ignore_metadata=True, date_as_object=False)
        frame.index += 1
        index = []
        for level in (rows.schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(level, str):
                index.append(level)
            elif level["name"] is not None:
                # Of an index in even steps, pandas saves only the start and the step.
                steps = level["start"] + level["step"] * (frame.index - 1)
                frame.insert(0, str(level["name"]), steps, allow_duplicates=True)
                index.append(str(level["name"]))
        names = ["" if name.startswith("__index_level_") else clean_name(name) for name in frame]
        labels = tuple(new for old, new in zip(frame, names, strict=True) if old in index)
        return Table(frame.set_axis(names, axis=1), place="record {} of the file", labels=labels)

    parquet = ParquetFile(file)
    about = parquet.metadata
    limits.check_lines(about.num_rows)
    limits.check_width(about.num_columns)
    unpacked = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
    least = 8 * about.num_rows * about.num_columns
    limits.check_bytes(max(unpacked, least), "The table, when unpacked,")
    if takes_all and least > _LARGE:
        automatic_choice(as_table(next(parquet.iter_batches(HEAD, use_threads=False))))
    return as_table(parquet.read(use_threads=False))


@contextmanager
def _library_errors(expected: str) -> Iterator[None]:
    """Turn whatever a damaged file makes a library raise, a Rust panic too, into one message."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"It is damaged, cut short, or not {expected}. Save it again, or as CSV."
        ) from error
