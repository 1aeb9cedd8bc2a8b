"""Finding the column names among the rows above the data."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from bayescop.tables.files.grid import Grid
from bayescop.tables.files.kinds import Kinds, is_unit
from bayescop.tables.spelling import clean_name

SAY_WHERE = "Give header_line= (--header-line): the line of the names, or 0 for none."
_MOST_JOINED = 4
_BARE = re.compile(r"[-+\d.,]*")
_DATE_NAME = re.compile(r"Date|Datum|Time|(?:Time )?Period|DATE|TIME_PERIOD")
_ATTRIBUTE = re.compile(
    r"(?i)(?:unit ?)?(?:multipl\w+|scal(?:e|ing)(?: factor)?)|units?|einheit|currency|decimals"
)


class Heading:
    """The first rows of a table, in which ``is_numeric`` marks the columns of numbers."""

    def __init__(self, kinds: Kinds) -> None:
        self.kinds, self.is_numeric = kinds, kinds.numeric_columns()
        self._rows = len(kinds.text)
        labels = kinds.text[:, (kinds.text != "").any(axis=0).argmax()]
        has_colon = np.array([label.endswith(":") for label in labels])
        is_named = np.array([_ATTRIBUTE.fullmatch(label) is not None for label in labels])
        # Rows such as "Multiplier:, 1, 1" describe the columns, unless the last row is like them.
        self._is_attribute = (has_colon & ~has_colon[-1]) | (is_named & ~is_named[-1])

    def find_names(self, grid: Grid) -> int | None:
        """Return the position of the row of names, if there is one."""
        kinds, is_numeric = self.kinds, self.is_numeric
        if not is_numeric.any():
            return int(kinds.word.sum(axis=1).argmax())
        has_words = np.asarray(kinds.word[:, is_numeric].any(axis=1))
        is_data = ~has_words & (kinds.number[:, is_numeric].mean(axis=1) > 0.5)
        is_data &= ~self._is_attribute
        is_prose, follows_a_gap = _is_prose(grid), np.diff(grid.cells.index[: self._rows]) > 1
        # Best is a row that is not units, names most columns of numbers, and is nearest the data.
        ranking: dict[int, tuple[int, ...]] = {}
        for row in range(self._rows):
            if is_data[row : row + 3].all():
                break
            cells = kinds.text[row]
            if has_words[row] and (cells[is_numeric] != "").sum() >= min(2, is_numeric.sum()):
                ranking[row] = (
                    not is_prose[row],
                    not (ranking and self._describes_the_row_above(grid, row, ranking)),
                    len(set(cells[kinds.word[row] & is_numeric])),
                    -is_data[:row].sum() * (not row or not follows_a_gap[row - 1]),
                    len(set(cells[kinds.word[row]])),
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
        if _are_labels(kinds, is_numeric, first):
            _warn_of_names(grid, first)
            return first
        return None

    def first_row_below(self, header: int) -> int:
        """Return where the data start, past any units and further names."""
        start = header + 1
        while start < self._rows - 1 and self._is_subheading(start):
            start += 1
        return start

    def names(self, grid: Grid, header: int, start: int) -> tuple[list[str], list[int]]:
        """Return the names and their rows: several, if one cannot tell the columns apart."""
        rows, lines = [header], grid.cells.index
        neighbours = [
            row
            for row in (*range(header - 1, -1, -1)[:_MOST_JOINED], *range(header + 1, start))
            if abs(lines[row] - lines[header]) == abs(row - header) and self._may_name(row)
        ]
        index_names = [row for row in range(header + 1, start) if self._names_the_index(row)]
        for row in sorted(neighbours, key=self._holds_units)[:_MOST_JOINED]:
            # pandas writes the name of the index on a row of its own only below several others.
            is_a_level = bool(index_names) and not self._holds_units(row)
            if is_a_level or self._repeats(grid, [*rows, row]) < self._repeats(grid, rows):
                rows.append(row)
        names = self._joined(grid, rows)
        for row in index_names[:1]:
            for column in np.flatnonzero(self.kinds.word[row]):
                if len(rows) > 1 or not names[column]:
                    names[column] = clean_name(self.kinds.text[row, column])
                    rows.append(row)
        return names, rows

    def _joined(self, grid: Grid, rows: list[int]) -> list[str]:
        levels = [list(map(clean_name, grid.cells.iloc[row])) for row in sorted(rows)]
        # A merged cell is saved in the first of the columns that it spans.
        for level in levels[:-1]:
            for column in range(1, len(level)):
                if not level[column] and levels[-1][column] and levels[-1][column - 1]:
                    level[column] = level[column - 1]
        return [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]

    def _repeats(self, grid: Grid, rows: list[int]) -> int:
        """Count the columns of numbers that these rows give no name of their own."""
        names = np.array(self._joined(grid, rows), dtype=object)[self.is_numeric]
        return len(names) - len(set(names) - {""})

    def _may_name(self, row: int) -> bool:
        """Tell a row of names or of groups from a title, which fills only one cell."""
        is_filled = (self.kinds.text[row] != "") & ~self.kinds.date[row]
        return is_filled.sum() > 1 and bool(is_filled[self.is_numeric].any())

    def _holds_units(self, row: int) -> bool:
        is_unit_or_name = self.kinds.word[row] & self.is_numeric
        # The first of three or more columns is often that of the years.
        is_unit_or_name[0] &= self.is_numeric.sum() < 3
        cells = self.kinds.text[row, is_unit_or_name]
        return bool(self._is_attribute[row]) or 2 * sum(map(is_unit, cells)) > len(cells)

    def _describes_the_row_above(self, grid: Grid, row: int, named: Collection[int]) -> bool:
        """Tell units from names such as "Date, USD, EUR" below a title."""
        if self._is_attribute[row]:
            return True
        is_below = row - 1 in named and np.diff(grid.cells.index[row - 1 : row + 2]).argmin() == 0
        labels = set(self.kinds.text[row, ~self.is_numeric]) - set(self.kinds.text[row - 1])
        return (
            bool(is_below) and self._holds_units(row) and not any(map(_DATE_NAME.fullmatch, labels))
        )

    def _names_the_index(self, row: int) -> bool:
        """Tell whether a row is like "Date,,", with a word above dates or numbers."""
        is_filled = self.kinds.text[row] != ""
        is_value = (self.kinds.number | self.kinds.date)[row + 1 :, is_filled]
        is_at_the_left = is_filled.sum() <= is_filled.argmin() <= is_filled.size / 2
        return bool(is_at_the_left and self.kinds.word[row, is_filled].all() and is_value.all())

    def _is_subheading(self, row: int) -> bool:
        """Tell whether a row below the names describes the columns, or only underlines them."""
        kinds, is_numeric = self.kinds, self.is_numeric
        if not is_numeric.any() or kinds.date[row, ~is_numeric].any():
            return False
        if kinds.date[row].any():
            return bool(kinds.word[row, 0] and not kinds.number[row].any())
        if _numbers_the_columns(kinds.text[row]):
            return True
        if self._is_attribute[row] or self._names_the_index(row):
            return True
        if kinds.number[row].any():
            own, below = kinds.text[row : row + 2, kinds.number[row]]
            # A quantity without a dimension has the unit 1, and "1000 USD" may stand above 12.5.
            if set(own) == {"1"}:
                return self._holds_units(row)
            are_units = all(is_unit(x) and (x == "000" or not _BARE.fullmatch(x)) for x in own)
            return are_units and all(map(_BARE.fullmatch, below))
        is_rule = all(cell in ("", "-") for cell in kinds.text[row]) and not is_numeric.all()
        return is_rule or bool(kinds.word[row, is_numeric].any())


def _is_prose(grid: Grid) -> np.ndarray:
    """Mark the first lines with more words than the rows have cells, if spaces part those."""
    widths, usual = grid.widths_at_the_top()
    return (widths > usual) & (grid.separator == " ")


def _numbers_the_columns(cells: np.ndarray) -> bool:
    """Tell whether a row reads (1), (2), (3), as in an actuary's exhibit, and not -1, -2, -3."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and all(x.startswith(f"({k})") for k, x in enumerate(filled, 1))


def _warn_of_names(grid: Grid, row: int) -> None:
    grid.warnings.append(
        f"Read {grid.describe(grid.cells.index[row])}, as column names, which is a guess. "
        f"{SAY_WHERE}"
    )


def _are_labels(kinds: Kinds, is_numeric: np.ndarray, row: int) -> bool:
    """Tell whether a row of numbers names the columns, as 2023, 2024 or 0, 1, 2 may."""
    text = kinds.text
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
