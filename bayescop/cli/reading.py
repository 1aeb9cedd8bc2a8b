"""The arguments that say which table to read, and how."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayescop.tables.table import Table

# By the name of the argument of read_table.
_OPTIONS: dict[str, dict[str, Any]] = {
    "columns": {
        "nargs": "+",
        "metavar": "NAME",
        "help": "default: all numbers but dates, row numbers, identifiers and flags",
    },
    "returns": {"action": "store_true", "help": "turn levels, such as prices, into log changes"},
    "newest": {"metavar": "END", "help": "for --returns: first or last, if no dates say so"},
    "sheet": {"metavar": "NAME", "help": "of a workbook, by name or counting from 1"},
    "decimal": {"metavar": "MARK", "help": "point or comma, which settles what 1,234 means"},
    "na_values": {
        "nargs": "+",
        "default": (),
        "metavar": "TEXT",
        "help": "further ways of writing a missing value, such as -99",
    },
    "dash": {"metavar": "MEANING", "help": "of a cell with only a dash: missing or zero"},
    "credit": {"metavar": "SIGN", "help": "of amounts marked CR: negative or positive"},
    "separator": {"metavar": "CHAR", "help": "a character, or comma, semicolon, tab or space"},
    "encoding": {"metavar": "NAME", "help": "such as cp1250"},
    "header_line": {"type": int, "metavar": "N", "help": "the line of column names; 0 for none"},
    "keep_totals": {"action": "store_true", "help": "keep rows that look like totals or means"},
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the options of reading it."""
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, TSV, xlsx or Parquet; - is standard input"
    )
    group = parser.add_argument_group("reading the file")
    for name, settings in _OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)


def table_from(options: argparse.Namespace) -> "Table":
    """Read the table that the options describe. It carries the choice of columns."""
    from bayescop.tables.reading import read_table

    return read_table(options.file, **{name: getattr(options, name) for name in _OPTIONS})
