"""Reading one sheet of a workbook."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO, BinaryIO
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bayescop.errors import InputError, unknown_name
from bayescop.tables import limits
from bayescop.tables.files.grid import HEAD, Grid
from bayescop.tables.numerals import look_like_numbers
from bayescop.tables.spelling import as_text, folded, quoted

# The library holds the whole rectangle round a sheet's cells, at 32 bytes each.
_MOST_CELLS = 30_000_000


def read_sheet(file: BinaryIO, wanted: str | int | None) -> Grid:
    """Return the cells of the wanted sheet, or of the first that holds numbers."""
    archive = zipfile.ZipFile(file) if zipfile.is_zipfile(file) else None
    if archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(unpacked, "The workbook, when unpacked,")
    file.seek(0)
    book = CalamineWorkbook.from_filelike(file)

    rows_with_errors: dict[str, list[int]] = {}

    def load(name: str) -> CalamineSheet:
        if archive and "xl/workbook.xml" in archive.namelist():
            rows_with_errors[name] = _survey(archive, name)
        return book.get_sheet_by_name(name)

    warnings, notes = [], []
    if wanted is not None:
        sheet = load(_find(wanted, book.sheet_names))
    else:
        names = [
            about.name
            for about in book.sheets_metadata
            if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet
        ] or book.sheet_names
        tables = (sheet for sheet in map(load, names) if len(names) == 1 or _holds_numbers(sheet))
        sheet = next(tables, None) or load(names[0])
        if others := [other.name for other in tables]:
            warnings.append(
                f"Read the sheet {sheet.name!r}, but there are numbers in {quoted(others)} too. "
                "Choose with sheet= (--sheet)."
            )
        elif len(names) > 1:
            notes.append(f"Read the sheet {sheet.name!r}.")
    limits.check_width(sheet.width)
    cells = pd.DataFrame(sheet.to_python(), dtype=object)
    cells.index += 1 + (sheet.start or (0, 0))[0]
    cells = cells.map(_without_padding).astype(object)
    # The library gives an error such as #REF! as an empty cell, and empty rows are passed over.
    is_empty = (cells == "").all(axis=1)
    if sheet.name in rows_with_errors:
        cells.loc[is_empty & cells.index.isin(rows_with_errors[sheet.name])] = "#N/A"
    elif (lost := _empty_among_numbers(cells, is_empty)).size:
        more = f", and {len(lost) - 1:,} more like it" if len(lost) > 1 else ""
        warnings.append(
            f"Skipped row {lost[0]} of the sheet, which is empty or holds only errors such as "
            f"#REF!{more}. Save the workbook as xlsx to tell which."
        )
    return Grid(cells, "row {} of the sheet", warnings=warnings, notes=notes)


def _without_padding(cell: object) -> object:
    # Some old workbooks have a NUL after every letter.
    return cell.replace("\0", "").strip() if isinstance(cell, str) else cell


def _empty_among_numbers(cells: pd.DataFrame, is_empty: pd.Series) -> pd.Index:
    """Return the empty rows that have numbers above them, and numbers or nothing below."""
    has_numbers = cells.map(lambda cell: isinstance(cell, int | float)).any(axis=1)
    known = has_numbers.astype(float).mask(is_empty)
    return cells.index[is_empty & (known.ffill() == 1) & (known.bfill() != 0)]


def _find(wanted: str | int, names: list[str]) -> str:
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    known = by_number | {folded(name): name for name in names}
    if folded(wanted) not in known:
        raise unknown_name("sheet", wanted, names)
    return known[folded(wanted)]


def _holds_numbers(sheet: CalamineSheet) -> bool:
    head = np.array(sheet.to_python(nrows=HEAD), dtype=object)
    if not head.size:
        return False
    is_number = look_like_numbers(as_text(head[:, :100].ravel())).reshape(len(head), -1)
    return bool((is_number.sum(axis=1) >= 2).sum() >= 3)


def _survey(archive: zipfile.ZipFile, name: str) -> list[int]:
    """Return the rows of an xlsx sheet that hold errors. Refuse one that is too large to hold."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    (link,) = (
        value
        for sheet in sheets
        for key, value in sheet.items()
        if sheet.get("name") == name and key.endswith("}id")
    )
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (target,) = (entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    width, with_errors = 0, []
    with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as xml:
        for rows, (letters, number, has_error) in enumerate(_last_cells(xml), 1):
            limits.check_lines(rows)
            width = max(width, _column_number(letters))
            if width * int(number) > _MOST_CELLS:
                raise InputError(
                    f"The sheet {name!r} spans {int(number):,} rows and {width:,} columns; the "
                    f"limit is {_MOST_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )
            if has_error:
                with_errors.append(int(number))
    return with_errors


def _last_cells(xml: IO[bytes]) -> Iterator[tuple[bytes, bytes, bool]]:
    """Yield the column and row of each row's last cell that has a value, and if any is an error."""
    rest, reference = b"", re.compile(rb' r="([A-Z]{1,3})(\d+)"')
    while chunk := xml.read(2**20):
        *rows, rest = (rest[-(2**22) :] + chunk).split(b"row>")
        for row in rows:
            end = max(row.rfind(b"v>"), row.rfind(b"is>"), 0)
            if found := reference.match(row, max(row.rfind(b' r="', 0, end), 0)):
                yield found[1], found[2], b' t="e"' in row


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
