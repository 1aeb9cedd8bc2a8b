"""A table as the user gave it, before any check of its values."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescop.errors import InputError, unknown_name

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none")
_SEPARATORS = ",;\t"


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells.

    Attributes
    ----------
    frame
        The cells, under names that are text. For a file, the index holds line numbers.
    source
        The file's name, or another description of where the table came from.
    is_file
        Whether the table was read from a file.
    warnings
        Whatever had to be guessed in reading it.
    notes
        Plain information about how it was read, which weakens nothing.
    """

    frame: pd.DataFrame
    source: str = ""
    is_file: bool = False
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def find(self, name: object) -> str:
        """Return the column that ``name`` means, allowing for stray spaces and letter case."""
        names, wanted = list(self.frame.columns), str(name)
        matches = [found for found in names if found == wanted] or [
            found for found in names if _folded(found) == _folded(wanted)
        ]
        if not matches:
            raise unknown_name("column", wanted, [found for found in names if found])
        if len(matches) > 1:
            raise InputError(f"The table has more than one column named {wanted!r}. Rename one.")
        return matches[0]

    def describe_row(self, position: int) -> str:
        """Say where a row is, in the terms in which the user can find it."""
        label = self.frame.index[position]
        return f"row {position + 1} (line {label} of the file)" if self.is_file else f"row {label}"


def as_table(data: Any) -> Table:
    """Accept a DataFrame, a mapping of columns, a two-dimensional array or a path."""
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data))
    is_named = isinstance(data, pd.DataFrame | dict)
    try:
        frame = pd.DataFrame(data) if is_named or np.ndim(data) == 2 else None
    except ValueError as error:
        raise InputError(f"The data is not a table with columns of one length: {error}") from None
    if frame is None:
        raise InputError(
            "The data must be a table with a column for each variable: a DataFrame, an array of "
            f"shape (rows, variables), or a path. This {type(data).__name__} is not."
        )
    names = [str(name) for name in frame.columns] if is_named else _numbered(frame.shape[1])
    return Table(frame.set_axis(names, axis=1))


def read_table(path: Path) -> Table:
    """Read UTF-8 text whose cells are separated by commas, semicolons or tabs."""
    try:
        with path.open(encoding="utf-8-sig") as file:
            header = re.sub(r'"[^"]*"', "", file.readline())
        cells = pd.read_csv(
            path,
            sep=max(_SEPARATORS, key=header.count),
            header=None,
            dtype=str,
            encoding="utf-8-sig",
            na_filter=False,
            skip_blank_lines=False,
        )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as CSV in UTF-8.") from None
    except pd.errors.EmptyDataError:
        raise InputError(f"{path} is empty, or its first line is.") from None
    except pd.errors.ParserError as error:
        detail = str(error).strip().rpartition("error: ")[2]
        raise InputError(f"{path} is not a table with one header line: {detail}.") from None
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    cells.index += 1
    cells = cells.loc[(cells != "").any(axis=1), (cells != "").any(axis=0)]
    if cells.empty:
        raise InputError(f"{path} is empty.")
    first = cells.iloc[0]
    if pd.to_numeric(first[~first.str.lower().isin(MISSING)], errors="coerce").notna().all():
        guess = "The first line holds only numbers, so it was read as data, not as column names."
        return Table(cells.set_axis(_numbered(cells.shape[1]), axis=1), path.name, True, (guess,))
    return Table(cells.iloc[1:].set_axis(cells.iloc[0].tolist(), axis=1), path.name, True)


def _numbered(count: int) -> list[str]:
    return [f"x{number}" for number in range(1, count + 1)]


def _folded(name: str) -> str:
    return " ".join(name.split()).casefold()
