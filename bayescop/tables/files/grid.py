"""A file's cells, before anything is known of what they mean."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayescop.tables.spelling import excerpt

# How many rows are examined to learn a file's layout.
HEAD = 300


@dataclass(frozen=True)
class FileOptions:
    """What the user has said about a file: see ``read_table``."""

    sheet: str | int | None = None
    separator: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    keep_totals: bool = False


@dataclass
class Grid:
    """The rows of a file that are not blank.

    Attributes
    ----------
    cells
        Indexed by line number. An empty cell is ``""``.
    place
        How to name a line in a message.
    lengths
        In a text file, how many cells each line has.
    separator
        In a text file, what separates them.
    has_quoted_names
        Whether the first line is all in quotes although the next one is not.
    warnings, notes
        What there is to say so far.
    """

    cells: pd.DataFrame
    place: str
    lengths: pd.Series | None = None
    separator: str = ""
    has_quoted_names: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        is_filled = np.zeros(len(self.cells), dtype=bool)
        for _, column in self.cells.items():
            is_filled |= (column != "").to_numpy(dtype=bool)
        if not is_filled.all():
            self.cells = self.cells[is_filled]

    def describe(self, line: int) -> str:
        """Name a line and quote it."""
        cells = (str(cell) for cell in self.cells.loc[line] if cell != "")
        return f"{self.place.format(line)}, {excerpt(' '.join(cells))}"
