"""The options that ask risk questions of a result."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bayescop.errors import InputError

if TYPE_CHECKING:
    from bayescop.analysis.results import Result
    from bayescop.report.questions import Questions

_CONDITIONS = {"above": "exceeds", "below": "is at most", "given": "equals"}


def add_conditions(parser: ArgumentParser, purpose: str) -> None:
    """Add --above, --below and --given."""
    add = parser.add_argument_group("a scenario", purpose).add_argument
    for name, relation in _CONDITIONS.items():
        add(
            f"--{name}",
            nargs="+",
            action="extend",
            metavar="COLUMN=VALUE",
            help=f"COLUMN {relation} VALUE, which is an amount or a quantile such as 99%%",
        )


def add_options(parser: ArgumentParser) -> None:
    """Add the questions that a report answers."""
    add = parser.add_argument_group("the risk questions").add_argument
    add(
        "--side",
        default="auto",
        help="where the losses lie: upper, lower, or auto (default), which is lower for returns",
    )
    add("--window", type=int, metavar="N", help="of a series: the rows in each rolling window")
    add(
        "--one-in",
        type=int,
        default=100,
        metavar="N",
        help="the level of an extreme (default: 100)",
    )
    add("--row-name", default="row", metavar="WORD", help="what one row is, such as day or claim")
    add("--per-year", type=float, metavar="N", help="rows in a year, to give periods in years")
    add(
        "--portfolio",
        nargs="*",
        type=float,
        metavar="WEIGHT",
        help="add VaR and TVaR of the columns' total, with a weight for each or none",
    )
    add_conditions(parser, "Say how often it happens, and what it means for the other columns.")


def conditions_from(options: Namespace) -> dict[str, dict[str, Any]]:
    """Return the arguments ``above``, ``below`` and ``given`` of those that were set."""
    found: dict[str, dict[str, Any]] = {}
    for name in _CONDITIONS:
        for entry in getattr(options, name) or []:
            column, _, text = entry.rpartition("=")
            if not column:
                raise InputError(f"--{name} takes COLUMN=VALUE, such as loss=250000 or loss=99%.")
            value = text if text.endswith("%") else _amount(text, f"--{name}")
            if column in found.setdefault(name, {}):
                raise InputError(f"--{name} names {column!r} twice.")
            found[name][column] = value
    return found


def _amount(text: str, option: str) -> float:
    """Read an amount as a table's cell is read. A comma before three digits counts thousands."""
    with suppress(ValueError):
        return float(text)
    import pandas as pd

    from bayescop.tables.numerals import Notation, parse_numbers

    (value,) = parse_numbers(pd.Series([text], dtype="string"), Notation("point")).values
    if pd.isna(value):
        raise InputError(
            f"{option} takes COLUMN=VALUE, such as loss=250000, but {text!r} is no number."
        )
    return float(value)


def questions_from(options: Namespace) -> "Questions":
    """Return the questions, checked as far as can be done without a result."""
    from bayescop.report.questions import Questions

    return Questions(
        options.side,
        options.one_in,
        options.row_name,
        options.per_year,
        None,
        **conditions_from(options),
        window=options.window,
    )


def for_amounts(options: Namespace, result: "Result") -> "Result":
    """Give a result spliced margins, if amounts are asked for and no margins were chosen."""
    is_asked = getattr(options, "portfolio", None) is not None or conditions_from(options)
    return result.spliced() if is_asked and not getattr(options, "margins", None) else result
