"""Finding the table among a file's cells: where it starts and ends."""

import numpy as np
import pandas as pd

from bayescop.errors import InputError
from bayescop.tables.files.grid import HEAD, Grid
from bayescop.tables.files.header import SAY_WHERE, Heading
from bayescop.tables.files.kinds import Kinds
from bayescop.tables.files.stacked import keep_first_table
from bayescop.tables.limits import MOST_OTHER_LINES
from bayescop.tables.spelling import as_text, matches
from bayescop.tables.table import numbered

# Such as >10000, 95.1 p and 91.0*. They cannot be read, but their row is data and no footnote.
_MARKED_NUMBER = r"^[<>≤≥~≈]?=? ?[-+]?\d[\d.,]* ?\D{0,3}$"


def find_table(grid: Grid, header_line: int | None, missing: tuple[str, ...]) -> pd.DataFrame:
    """Return the rows of data under their names, adding to the grid's notes and warnings."""
    if grid.cells.empty:
        raise InputError("The file is empty.")
    if header_line:
        if header_line not in grid.cells.index:
            raise InputError(f"There are no names in {grid.place.format(header_line)}. {SAY_WHERE}")
        grid.skip_above(header_line)
    keep_first_table(grid, missing, is_chosen=bool(header_line))
    if grid.separator == " " and header_line is None:
        _skip_short_first_lines(grid)
    cells, heading = grid.cells, Heading(Kinds.of(grid.cells.iloc[:HEAD], missing))
    header = heading.find_names(grid) if header_line is None else 0 if header_line else None
    if header is None:
        start = _start_without_names(grid, heading.kinds, heading.is_numeric, header_line == 0)
        names, naming = [""] * cells.shape[1], list[int]()
    else:
        start = heading.first_row_below(header)
        names, naming = heading.names(grid, header, start)
    end = _end(grid, start, heading.is_numeric, missing)
    skipped = [row for row in (*range(start), *range(end, len(cells))) if row not in naming]
    grid.note_skipped(cells.index[skipped])

    body = cells.iloc[start:end]
    if grid.lengths is not None and len(body):
        _check_lengths(grid, body, names, None if header is None else cells.index[header])
    kept = [index for index, name in enumerate(names) if name or (body[index] != "").any()]
    names = numbered(len(kept)) if header is None else [names[index] for index in kept]
    return body[kept].set_axis(names, axis=1)


def _skip_short_first_lines(grid: Grid) -> None:
    """Skip lines such as the "1948 2019" above a climate index, with far too few cells."""
    widths, usual = grid.widths_at_the_top()
    grid.skip_above(grid.cells.index[(3 * widths > usual).argmax()])


def _start_without_names(grid: Grid, kinds: Kinds, is_numeric: np.ndarray, is_sure: bool) -> int:
    is_title = kinds.word.any(axis=1) & ~kinds.number[:, is_numeric].any(axis=1)
    start, lines = int(is_title.argmin()), grid.cells.index
    if is_sure:
        return start
    if start and grid.lengths is not None and lines[start - 1] + 1 == lines[start]:
        above, own = grid.lengths[lines[start - 1]], grid.lengths[lines[start]]
        if above < own:
            raise _too_many_cells(grid, lines[start], lines[start - 1])
    grid.warnings.append(
        f"Found no column names, so {grid.describe(lines[start])}, was read as data, and the "
        f"columns are named x1, x2 and so on. {SAY_WHERE}"
    )
    return start


def _end(grid: Grid, start: int, is_numeric: np.ndarray, missing: tuple[str, ...]) -> int:
    """Return the position at which any footnotes start."""
    cells = grid.cells
    tail = cells.iloc[max(start + 1, len(cells) - MOST_OTHER_LINES) :]
    if tail.empty or not is_numeric.any():
        return len(cells)
    kinds, filled = Kinds.of(tail, missing), (tail != "").sum(axis=1).to_numpy()
    is_marked = matches(as_text(kinds.text.ravel()), _MARKED_NUMBER).reshape(tail.shape)
    values = (kinds.number | (is_marked & (filled > 1)[:, None]))[:, is_numeric].sum(axis=1)
    words = kinds.word[:, is_numeric].sum(axis=1)
    is_footnote = (values == 0) & ((words > 0) | ((filled == 1) & kinds.word.any(axis=1)))
    if grid.separator == " ":
        # Spaces also split a sentence, which may hold a number.
        usual = np.bincount(filled).argmax()
        is_footnote |= (filled != usual) & ((words > values) | (3 * filled <= usual))
    return len(cells) - int(np.cumprod(is_footnote[::-1]).sum())


def _check_lengths(grid: Grid, body: pd.DataFrame, names: list[str], header: int | None) -> None:
    """Refuse lines whose cells cannot be matched with the names, and warn of doubtful ones."""
    assert grid.lengths is not None
    lengths = grid.lengths.to_numpy()[grid.lengths.index.searchsorted(body.index)]
    usual = int(np.bincount(lengths).argmax())
    model = body.index[(lengths == usual).argmax()] if header is None else header
    is_over = np.zeros(len(body), dtype=bool)
    for index in body.columns[grid.lengths[model] : lengths.max()]:
        is_over |= (body[index] != "").to_numpy(dtype=bool)
    if is_over.any():
        raise _too_many_cells(grid, body.index[is_over.argmax()], model)
    named = max((index + 1 for index, name in enumerate(names) if name), default=0)
    is_odd = lengths < named if usual < named else lengths != usual
    if is_odd.any():
        row = int(is_odd.argmax())
        more = f", as do {is_odd.sum() - 1:,} more lines" if is_odd.sum() > 1 else ""
        problem = (
            f"Line {body.index[row]} of the file has {lengths[row]} cells in place of "
            f"{max(usual, named)}{more}."
        )
        if grid.separator == " ":
            raise InputError(f"{problem} Spaces cannot show which is missing: save it as CSV.")
        grid.warnings.append(
            f"{problem} They were taken from the left: check that they are in the right columns."
        )


def _too_many_cells(grid: Grid, line: int, model: int) -> InputError:
    assert grid.lengths is not None
    return InputError(
        f"Line {line} of the file has {grid.lengths[line]} cells, but {grid.describe(model)}, has "
        f"{grid.lengths[model]}. Name every column, and put quotes round any number or text that "
        f"holds {grid.separator!r}. If the file is right, give separator= (--separator) or "
        "header_line= (--header-line)."
    )
