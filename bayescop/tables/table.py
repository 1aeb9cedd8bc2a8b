"""A table as the user gave it, before any check of its values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayescop.errors import InputError, unknown_name
from bayescop.tables.numerals import Notation
from bayescop.tables.spelling import folded


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells, which ``fit`` and ``average`` take as data.

    Attributes
    ----------
    frame
        Every column, under names that are text. For a file, the index holds line numbers.
    source
        The file's name, or another description of where the table came from.
    place
        What the index counts in a file, such as ``"line {} of the file"``.
    warnings
        Whatever had to be guessed in reading it.
    notes
        Plain information about how it was read, which weakens nothing.
    columns
        The columns to use, if they have been chosen.
    notation
        How to read numbers that are still text.
    is_array
        Whether it was a bare array, all of whose columns are variables.
    labels
        The columns that the file marks as labels of the rows, such as a pandas index.
    path
        The file with links followed, so that no output overwrites it.
    """

    frame: pd.DataFrame
    source: str = ""
    place: str = ""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    columns: tuple[str, ...] | None = None
    notation: Notation = field(default_factory=Notation, repr=False)
    is_array: bool = field(default=False, repr=False)
    labels: tuple[str, ...] = field(default=(), repr=False)
    path: str | None = field(default=None, repr=False)

    @property
    def is_file(self) -> bool:
        """Whether the table was read from a file."""
        return bool(self.place)

    def find(self, name: object) -> str:
        """Return the column that ``name`` means, allowing for stray spaces and letter case."""
        names, wanted = list(self.frame.columns), str(name)
        matches = [found for found in names if found == wanted] or [
            found for found in names if folded(found) == folded(wanted)
        ]
        if not matches:
            # A wrong guess at the header or the encoding may be the cause.
            error = unknown_name("column", wanted, [found for found in names if found])
            raise InputError(" ".join([str(error), *self.warnings, *self.notes]))
        if len(matches) > 1:
            raise InputError(f"The table has more than one column named {wanted!r}. Rename one.")
        return matches[0]

    def describe_row(self, position: int) -> str:
        """Say where a row is, in the terms in which the user can find it."""
        label = self.frame.index[position]
        return f"row {position + 1} ({self.place.format(label)})" if self.place else f"row {label}"


def table_in_memory(data: Any) -> Table:
    """Accept a pandas, Polars or Arrow frame, a mapping of columns or an array."""
    if isinstance(data, Table):
        return data
    try:
        frame = _named_frame(data)
        if frame is None and np.ndim(data) == 2:
            frame = pd.DataFrame(data if isinstance(data, list | tuple) else np.asanyarray(data))
            return Table(frame.set_axis(numbered(frame.shape[1]), axis=1), is_array=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"The data is not a table with columns of one length: {error}") from None
    if frame is None:
        raise InputError(
            "The data must be a table with a column for each variable: a DataFrame, a dict of "
            f"columns, an array of shape (rows, variables), or a path. This {type(data).__name__} "
            "is not."
        )
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    return Table(frame.set_axis(list(map(str, names)), axis=1))


def numbered(count: int) -> list[str]:
    """Return names for columns that have none."""
    return [f"x{number}" for number in range(1, count + 1)]


def _named_frame(data: Any) -> pd.DataFrame | None:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Mapping):
        return pd.DataFrame(dict(data))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame({name: data[name] for name in data.dtype.names})
    if hasattr(type(data), "collect"):  # A lazy Polars frame.
        data = data.collect()
    if hasattr(data, "__arrow_c_stream__") and np.size(getattr(data, "shape", (0, 0))) == 2:
        table = pa.table(data)
        schema = pa.schema(map(_with_signed_codes, table.schema), table.schema.metadata)
        return table.cast(schema).to_pandas(date_as_object=False)
    return None


def _with_signed_codes(column: pa.Field) -> pa.Field:
    """Polars numbers categories without a sign, which pyarrow 17 cannot hand to pandas."""
    if not pa.types.is_dictionary(kind := column.type):
        return column
    return column.with_type(pa.dictionary(pa.int32(), kind.value_type, kind.ordered))
