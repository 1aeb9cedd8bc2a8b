"""The largest tables that are taken."""

from bayescop.errors import InputError

MOST_ROWS = 1_000_000
MOST_COLUMNS = 50
MOST_COLUMNS_IN_A_FILE = 2_000
# One long line makes every row as wide, so a small file can span very many cells.
MOST_CELLS = 200_000_000
MOST_BYTES = 2**30
# Titles, column names, totals and footnotes, which do not count as rows.
MOST_OTHER_LINES = 100


def check_rows(rows: int) -> None:
    """Refuse a table with too many rows."""
    if rows > MOST_ROWS:
        raise InputError(
            f"The table has {rows:,} rows; the limit is {MOST_ROWS:,}. Use a random sample of them."
        )


def check_lines(lines: int) -> None:
    """Refuse a file of which so many lines have been counted that it must have too many rows."""
    if lines > MOST_ROWS + MOST_OTHER_LINES:
        raise InputError(
            f"The table has too many rows; the limit is {MOST_ROWS:,}. Use a random sample of them."
        )


def check_columns(columns: int) -> None:
    """Refuse too many variables."""
    if columns > MOST_COLUMNS:
        raise InputError(
            f"There are too many columns of numbers; the limit is {MOST_COLUMNS}. Name those to "
            "use with columns= (--columns)."
        )


def check_width(columns: int) -> None:
    """Refuse a file with too many columns, used or not."""
    if columns > MOST_COLUMNS_IN_A_FILE:
        raise InputError(
            f"The file has {columns:,} columns; the limit is {MOST_COLUMNS_IN_A_FILE:,}, of which "
            f"{MOST_COLUMNS} can be used. Each variable must be a column, and each case a row."
        )


def check_cells(cells: int) -> None:
    """Refuse a text file whose rows times its longest line are too many cells."""
    if cells > MOST_CELLS:
        raise InputError(
            f"The file spans over {MOST_CELLS:,} cells, which is the limit. Save only the columns "
            "that you need."
        )


def check_bytes(size: int, what: str = "The file") -> None:
    """Refuse too large a file."""
    if size > MOST_BYTES:
        raise InputError(f"{what} is over the limit of 1 GB. Save only the columns that you need.")
