"""The command's arguments."""

import argparse
from importlib.metadata import version
from pathlib import Path

from bayescop.cli import fitting, margins, questions, reading


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all subcommands."""
    parser = argparse.ArgumentParser(
        prog="bayescop",
        description="How likely are the extremes to come together, and how sure can you be?",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bayescop {version('bayescop')}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    report = add("report", "Report the tail dependence of a table or of a saved result.")
    _add_input_options(report)
    _add_report_options(report, default_page=None)

    demo = add("demo", "Write a report on example data.")
    fitting.add_model_options(demo)
    _add_report_options(demo, default_page=Path("bayescop-demo.html"))

    simulate = add(
        "simulate", "Write scenarios on the data's scale, from a table or a saved result."
    )
    _add_input_options(simulate)
    simulate.add_argument(
        "-n", "--rows", type=int, default=10_000, metavar="N", help="of scenarios (default: 10000)"
    )
    simulate.add_argument("--out", default="-", metavar="CSV", help="default: standard output")

    questions.add_conditions(simulate, "Write only scenarios that meet these conditions.")

    reorder = add("reorder", "Rearrange your own simulated columns to have the fitted dependence.")
    _add_input_options(reorder)
    reorder.add_argument("lines", type=Path, metavar="LINES", help="a table of simulated columns")
    reorder.add_argument("--out", default="-", metavar="CSV", help="default: standard output")

    compare = add("margins", "Compare named distributions for each column of a table.")
    margins.add_options(compare)
    _add_json_option(compare)

    _add_study_options(add("run", "Run the analysis or the simulation that a TOML file describes."))
    _add_json_option(add("families", "List the copula families."))
    return parser


def _add_input_options(parser: argparse.ArgumentParser) -> None:
    reading.add_options(parser)
    fitting.add_data_options(parser)
    fitting.add_model_options(parser)


def _add_json_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", metavar="FILE", help="write JSON there, or print it with -")


def _add_report_options(parser: argparse.ArgumentParser, default_page: Path | None) -> None:
    questions.add_options(parser)
    group = parser.add_argument_group("the output")
    add = group.add_argument
    add("--prob", type=float, default=0.9, metavar="P", help="of the intervals (default: 0.9)")
    add(
        "--out",
        type=Path,
        default=default_page,
        metavar="HTML",
        help="write the page there" + (f" (default: {default_page})" if default_page else ""),
    )
    _add_json_option(group)
    add("--save", type=Path, metavar="FILE", help="save the result, with its data, as netCDF")
    add("--title", metavar="TEXT", help="the page's heading")


def _add_study_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", type=Path, metavar="STUDY.toml")
    add("--out", type=Path, metavar="DIR", help="a simulation resumes from it (default: STUDY-out)")
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("--minutes", type=float, metavar="M", help="start no replicate after so long")
    add("--quiet", action="store_true", help="show no progress")
