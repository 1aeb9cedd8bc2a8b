"""The command's arguments."""

import argparse
from importlib.metadata import version
from pathlib import Path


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

    report = add("report", "Report the tail dependence of a table, averaged over copula families.")
    report.add_argument("file", type=Path, metavar="FILE", help="a CSV file with a header line")
    report.add_argument(
        "--columns", nargs="+", metavar="NAME", help="default: all columns that hold numbers"
    )
    report.add_argument(
        "--margins",
        default="ranks",
        metavar="KIND",
        help="ranks (default), or uniform for copula data",
    )
    report.add_argument(
        "--groups", nargs="+", type=int, metavar="N", help="for grouped_t: each column's, from 0"
    )
    report.add_argument(
        "--likelihood", default="full", metavar="KIND", help="full (default), or pairwise for mm1-3"
    )
    _add_analysis_options(report, default_page=None)

    demo = add("demo", "Write a report on example data.")
    _add_analysis_options(demo, default_page=Path("bayescop-demo.html"))

    families = add("families", "List the copula families.")
    _add_json_option(families)
    return parser


def _add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", metavar="FILE", help="write JSON there, or print it with -")


def _add_analysis_options(parser: argparse.ArgumentParser, default_page: Path | None) -> None:
    add = parser.add_argument
    add("--families", nargs="+", metavar="NAME", help="the candidates; see 'bayescop families'")
    add(
        "--weights",
        metavar="KIND",
        help="bic (default), aic, waic, loo, stacking, evidence or loglik-share",
    )
    add("--method", default="auto", metavar="ENGINE", help="auto (default), grid or nuts")
    add(
        "--no-calibrate",
        dest="calibrate",
        action="store_false",
        help="do not widen the posterior for estimated margins",
    )
    add("--prob", type=float, default=0.9, metavar="P", help="of the intervals (default: 0.9)")
    add("--draws", type=int, default=1000, metavar="N", help="in each chain (default: 1000)")
    add("--chains", type=int, default=4, metavar="N", help="default: 4")
    add("--seed", type=int, metavar="N", help="default: a new one, which the output shows")
    add(
        "--out",
        type=Path,
        default=default_page,
        metavar="HTML",
        help="write the page there" + (f" (default: {default_page})" if default_page else ""),
    )
    _add_json_option(parser)
    add("--title", metavar="TEXT", help="the page's heading")
    add("--quiet", action="store_true", help="show no progress")
