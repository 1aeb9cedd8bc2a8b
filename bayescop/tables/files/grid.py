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
    comments
        The lines above the cells that were skipped, by number and with the text of the first.
    labels
        The names of the columns that hold labels of the rows.
    filled
        How many cells of each line are not empty.
    """

    cells: pd.DataFrame
    place: str
    lengths: pd.Series | None = None
    separator: str = ""
    has_quoted_names: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)
    labels: tuple[str, ...] = ()
    filled: pd.Series = field(init=False)

    def __post_init__(self) -> None:
        filled = np.zeros(len(self.cells), dtype=np.int16)
        for _, column in self.cells.items():
            filled += (column != "").to_numpy(dtype=bool)
        self.filled = pd.Series(filled, self.cells.index)
        if not filled.all():
            self.cells = self.cells[filled > 0]

    def widths_at_the_top(self) -> tuple[np.ndarray, int]:
        """Return how many cells each of the first rows fills, and the usual number."""
        widths = self.filled.loc[self.cells.index[:HEAD]].to_numpy()
        return widths, int(np.bincount(widths).argmax())

    def describe(self, line: int) -> str:
        """Name a line and quote it."""
        return f"{self.place.format(line)}, {excerpt(self._text(line))}"

    def skip_above(self, line: int) -> None:
        """Drop the lines above this one."""
        above = self.cells.index[self.cells.index < line]
        self.comments += [
            (number, "" if k else self._text(number)) for k, number in enumerate(above)
        ]
        self.cells = self.cells.loc[line:]

    def note_skipped(self, lines: pd.Index) -> None:
        """Say which lines are not part of the table."""
        if count := len(self.comments) + len(lines):
            line, text = self.comments[0] if self.comments else (lines[0], self._text(lines[0]))
            more = f", and {count - 1:,} more like it" if count > 1 else ""
            first = f"{self.place.format(line)}, {excerpt(text)}"
            self.notes.append(f"Skipped {first}{more}, as not part of the table.")

    def _text(self, line: int) -> str:
        return " ".join(str(cell) for cell in self.cells.loc[line] if cell != "")
