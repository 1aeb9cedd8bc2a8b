"""Lines of names that are one cell short or long, as R and NumPy write them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayescop.tables.files.grid import HEAD, Grid
from bayescop.tables.files.kinds import Kinds

ROW_NAMES = "rownames"


def align_names(grid: Grid, text_of: Callable[[int], str]) -> None:
    """Move the names above their columns. ``text_of`` gives a line as it stands in the file."""
    assert grid.lengths is not None
    head = grid.cells.iloc[:HEAD]
    if len(head) < 3:
        return
    lengths = grid.lengths[head.index].to_numpy()
    usual = int(np.bincount(lengths).argmax())
    if grid.separator == " " and head.iat[0, 0] in ("#", "%", "//") and lengths[0] == usual + 1:
        _replace(grid, head.index[0], [*head.iloc[0, 1:], ""], usual)
        return
    first = int((lengths == usual).argmax())
    if not first or usual < 3 or lengths[first - 1] != usual - 1 or (lengths[first:] > usual).any():
        return
    line, kinds = head.index[first - 1], Kinds.of(head.iloc[first - 1 :, :usual], ())
    labels = pd.Series(kinds.text[1:, 0])
    if not (kinds.word[0, :-1].all() and kinds.number[1].any() and labels.is_unique):
        return
    is_quoted = all(text_of(k).lstrip().startswith('"') for k in head.index[first - 1 : first + 2])
    numbers = pd.to_numeric(labels, errors="coerce")
    are_counted = numbers[0] in (0, 1) and (numbers.diff()[1:] == 1).all()
    # A decimal comma or a comma between thousands also gives a line one more cell.
    may_be_split = grid.separator == "," and not any("." in cell for cell in kinds.text[1:].flat)
    are_labels = is_quoted or ((are_counted or numbers.isna().all()) and not may_be_split)
    if not are_labels or (kinds.text[1:, -1] == "").all():
        return
    sentence = (
        f"Line {line} of the file has one name too few, so the first column was read as the names "
        "of the rows, as R writes them."
    )
    if is_quoted or are_counted:
        grid.notes.append(sentence)
    else:
        grid.warnings.append(f"{sentence} If it is the last name that is missing, add it.")
    _replace(grid, line, [ROW_NAMES, *head.loc[line].iloc[:-1]], usual)
    grid.labels = (ROW_NAMES,)


def _replace(grid: Grid, line: int, cells: list[str], length: int) -> None:
    assert grid.lengths is not None
    grid.cells = grid.cells.copy()
    grid.cells.loc[line], grid.lengths[line] = cells, length
