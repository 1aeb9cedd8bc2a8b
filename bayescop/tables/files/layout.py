"""Finding the table among a file's cells: its column names, and where it starts and ends."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.errors import InputError
from bayescop.tables.files.grid import HEAD, Grid
from bayescop.tables.limits import MOST_OTHER_LINES
from bayescop.tables.numerals import look_like_numbers
from bayescop.tables.spelling import (
    CURRENCY,
    DASHES,
    DATE,
    MISSING,
    as_text,
    clean_name,
    is_among,
    matches,
)
from bayescop.tables.table import numbered

_UNIT = re.compile(
    rf"(?:in )?(?:{CURRENCY})? ?(?:%|k|m|mn|mio\.?|bn|'?000s?|days|years|kg|mm|km)?|[(\[].*[)\]]|-"
)
_SAY_WHERE = "Give header_line= (--header-line): the line of the names, or 0 for none."


class _Kinds(NamedTuple):
    """Which cells of a few rows are numbers, dates and words. The others hold no value."""

    number: np.ndarray
    date: np.ndarray
    word: np.ndarray

    @classmethod
    def of(cls, cells: pd.DataFrame, missing: tuple[str, ...]) -> "_Kinds":
        text = as_text(cells.to_numpy(dtype=object).ravel())
        number, date = look_like_numbers(text), matches(text, DATE)
        word = ~(number | date | is_among(text, MISSING + DASHES + missing))
        return cls(*(kind.reshape(cells.shape) for kind in (number, date, word)))


def find_table(grid: Grid, header_line: int | None, missing: tuple[str, ...]) -> pd.DataFrame:
    """Return the rows of data under their names, adding to the grid's notes and warnings."""
    cells = grid.cells
    if cells.empty:
        raise InputError("The file is empty.")
    head = cells.iloc[:HEAD]
    kinds = _Kinds.of(head, missing)
    later = slice(len(head) // 3, None)
    numbers = kinds.number[later].sum(axis=0)
    is_numeric = (numbers > 0) & (numbers >= (kinds.word | kinds.date)[later].sum(axis=0))

    if header_line is None:
        header = _find_header(grid, head, kinds, is_numeric)
    elif header_line and header_line not in cells.index:
        raise InputError(f"There are no names in {grid.place.format(header_line)}. {_SAY_WHERE}")
    else:
        header = cells.index.get_loc(header_line) if header_line else None
    if header is None:
        start = _start_without_names(grid, kinds, is_numeric, is_sure=header_line == 0)
    else:
        start = header + 1
        while start < len(head) - 1 and _is_subheading(head, kinds, is_numeric, start):
            start += 1
    end = _end(cells, start, is_numeric, missing)
    skipped = [row for row in (*range(start), *range(end, len(cells))) if row != header]
    if skipped:
        more = f", and {len(skipped) - 1:,} more like it" if len(skipped) > 1 else ""
        first = grid.describe(cells.index[skipped[0]])
        grid.notes.append(f"Skipped {first}{more}, as not part of the table.")

    body = cells.iloc[start:end]
    names = [""] * cells.shape[1] if header is None else list(map(clean_name, cells.iloc[header]))
    if grid.lengths is not None and len(body):
        _check_lengths(grid, body, names, None if header is None else cells.index[header])
    kept = [index for index, name in enumerate(names) if name or (body[index] != "").any()]
    names = numbered(len(kept)) if header is None else [names[index] for index in kept]
    return body[kept].set_axis(names, axis=1)


def _find_header(
    grid: Grid, head: pd.DataFrame, kinds: _Kinds, is_numeric: np.ndarray
) -> int | None:
    """Return the position of the row of names, if there is one."""
    if not is_numeric.any():
        return int(kinds.word.sum(axis=1).argmax())
    text = head.to_numpy(dtype=object)
    has_words = np.asarray(kinds.word[:, is_numeric].any(axis=1))
    is_data = ~has_words & (kinds.number[:, is_numeric].mean(axis=1) > 0.5)
    # Best is a row that is not units, names most columns of numbers, and is nearest the data.
    ranking: dict[int, tuple[int, ...]] = {}
    for row in range(min(len(head), MOST_OTHER_LINES)):
        if is_data[row : row + 3].all():
            break
        if has_words[row] and (text[row, is_numeric] != "").sum() >= min(2, is_numeric.sum()):
            words = text[row, kinds.word[row]]
            ranking[row] = (
                not all(_UNIT.fullmatch(str(word)) for word in words) or not ranking,
                len(set(text[row, kinds.word[row] & is_numeric])),
                -is_data[:row].sum(),
                len(set(words)),
                row,
            )
    if ranking:
        header = max(ranking, key=ranking.__getitem__)
        if kinds.number[header, is_numeric].any() or is_data[:header].any():
            _warn_of_names(grid, header)
        return header
    if grid.has_quoted_names:
        return 0
    first = int(is_data.argmax())
    if _are_labels(text, kinds, is_numeric, first):
        _warn_of_names(grid, first)
        return first
    return None


def _warn_of_names(grid: Grid, row: int) -> None:
    grid.warnings.append(
        f"Read {grid.describe(grid.cells.index[row])}, as column names, which is a guess. "
        f"{_SAY_WHERE}"
    )


def _are_labels(text: np.ndarray, kinds: _Kinds, is_numeric: np.ndarray, row: int) -> bool:
    """Tell whether a row of numbers names the columns, as 2023, 2024 or 0, 1, 2 may."""
    if row + 2 >= len(text):
        return False
    below = slice(row + 1, None)
    if (kinds.word[row] & kinds.date[below].all(axis=0)).any():
        return True
    named = is_numeric & kinds.number[row]
    values = pd.DataFrame(text[row:, named]).apply(pd.to_numeric, errors="coerce").to_numpy(float)
    first, rest = values[0], values[1:]
    if len(first) < 2 or not np.isfinite(first).all() or (np.abs(np.diff(first)) != 1).any():
        return False
    if first[0] in range(1900, 2101):
        return bool(((rest >= 1900) & (rest <= 2100)).mean() < 0.2)
    return first[0] in (0, 1) and bool((rest == np.round(rest)).mean() < 0.2)


def _start_without_names(grid: Grid, kinds: _Kinds, is_numeric: np.ndarray, is_sure: bool) -> int:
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
        f"columns are named x1, x2 and so on. {_SAY_WHERE}"
    )
    return start


def _is_subheading(head: pd.DataFrame, kinds: _Kinds, is_numeric: np.ndarray, row: int) -> bool:
    """Tell whether a row below the names holds units, or only underlines them."""
    if not is_numeric.any() or kinds.number[row].any() or kinds.date[row].any():
        return False
    is_rule = all(cell in ("", "-") for cell in head.iloc[row]) and not is_numeric.all()
    return is_rule or bool(kinds.word[row, is_numeric].any())


def _end(cells: pd.DataFrame, start: int, is_numeric: np.ndarray, missing: tuple[str, ...]) -> int:
    """Return the position at which any footnotes start."""
    tail = cells.iloc[max(start + 1, len(cells) - MOST_OTHER_LINES) :]
    if tail.empty or not is_numeric.any():
        return len(cells)
    kinds = _Kinds.of(tail, missing)
    is_alone = (tail != "").sum(axis=1).to_numpy() == 1
    is_footnote = ~kinds.number[:, is_numeric].any(axis=1) & (
        kinds.word[:, is_numeric].any(axis=1) | (is_alone & kinds.word.any(axis=1))
    )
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
