"""Files that hold several tables, one below another."""

import numpy as np

from bayescop.tables.files.grid import Grid
from bayescop.tables.files.kinds import Kinds
from bayescop.tables.limits import MOST_COLUMNS

_MOST_BREAKS = 1000
_LONGEST_TITLE = 12
# A shorter block above a longer one is taken for key figures, and not for the table.
_SHORTEST_FIRST_TABLE = 5
_LONGER_THAN_KEY_FIGURES = 30


def keep_first_table(grid: Grid, missing: tuple[str, ...], is_chosen: bool) -> None:
    """Cut the grid where new column names follow the data, after an empty line or a title."""
    breaks = _breaks(grid)
    if not len(breaks):
        return
    count = len(grid.cells)
    rows = np.unique(np.add.outer(breaks, np.arange(-2, _LONGEST_TITLE + 2)).clip(0, count - 1))
    kinds = Kinds.of(grid.cells.iloc[rows, :MOST_COLUMNS], missing)
    is_data = (kinds.number.sum(axis=1) >= 2) | (kinds.number.any(axis=1) & kinds.date.any(axis=1))
    for end, at in zip(breaks, np.searchsorted(rows, breaks), strict=True):
        following = is_data[at : at + _LONGEST_TITLE + 2]
        if end < 3 or not is_data[at - 2 : at].any() or following[0] or not following.any():
            continue
        data = at + int(following.argmax())
        # Names stand above numbers and differ, unlike a section's label or a row of "tbc".
        names = [
            set(kinds.text[row, kinds.word[row] & kinds.number[data]]) for row in range(at, data)
        ]
        needed = min(2, kinds.number[data].sum())
        is_heading = np.array([len(found) >= needed for found in names])
        if is_heading.any() and (is_chosen or _is_a_table(grid, end, missing)):
            _cut(grid, end, end + int(is_heading.argmax()), is_chosen)
            return


def _breaks(grid: Grid) -> np.ndarray:
    """Return the rows that follow an unusual gap, or are the first with a single cell."""
    steps = np.diff(grid.cells.index)
    is_alone = grid.filled.loc[grid.cells.index].to_numpy() == 1
    is_break = (steps > np.median(steps) if len(steps) else False) | (is_alone[1:] & ~is_alone[:-1])
    return 1 + np.flatnonzero(is_break)[:_MOST_BREAKS]


def _is_a_table(grid: Grid, end: int, missing: tuple[str, ...]) -> bool:
    above = Kinds.of(grid.cells.iloc[max(end - 50, 0) : end, :MOST_COLUMNS], missing)
    rows = int((above.number.sum(axis=1) >= 2).sum())
    return rows >= _SHORTEST_FIRST_TABLE or (rows >= 2 and 2 * end >= len(grid.cells))


def _cut(grid: Grid, end: int, header: int, is_chosen: bool) -> None:
    lines = grid.cells.index
    sentence = (
        f"Read only down to {grid.place.format(lines[end - 1])}, as another table starts at "
        f"{grid.describe(lines[end])}. To read that one, give header_line={lines[header]} "
        f"(--header-line {lines[header]})."
    )
    # Without a title it may be one table, whose names are repeated on each page.
    is_sure = header > end and (is_chosen or end >= min(len(lines) / 2, _LONGER_THAN_KEY_FIGURES))
    if header == end:
        sentence += " If it is the same table going on, delete that line."
    (grid.notes if is_sure else grid.warnings).append(sentence)
    grid.cells = grid.cells.iloc[:end]
