"""The command that compares named margins."""

from argparse import ArgumentParser, Namespace
from typing import Any

from bayescop.cli import fitting, reading


def add_options(parser: ArgumentParser) -> None:
    """Add FILE and what to compare."""
    reading.add_options(parser)
    add = parser.add_argument
    add("--margins", nargs="+", metavar="NAME", help="the candidates (default: all that suit)")
    add("--level", type=float, default=0.995, metavar="P", help="to check (default: 0.995)")
    fitting.add_censoring_options(parser)


def comparison(options: Namespace) -> list[dict[str, Any]]:
    """Return a row for each column and margin, in the types that JSON has."""
    from bayescop.analysis.margin_comparison import compare_margins
    from bayescop.report.tables import plain

    table, censored = reading.table_from(options), fitting.censoring_from(options)
    found = compare_margins(table, options.margins, censored=censored, level=options.level)
    return list(map(plain, found.reset_index().to_dict("records")))
