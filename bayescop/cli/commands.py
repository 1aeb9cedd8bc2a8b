"""What each subcommand does."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayescop import risk
from bayescop.analysis.examples import demo_data
from bayescop.analysis.results import Result
from bayescop.cli import terminal
from bayescop.cli.fitting import average_by, result_from
from bayescop.errors import MOST_SIMULATED_ROWS, InputError, check_count, check_probability
from bayescop.families.catalogue import catalogue
from bayescop.report.tables import portfolio_document
from bayescop.risk.thresholds import ceiling_warnings
from bayescop.tables.output import (
    check_not_input,
    check_writable,
    csv_bytes,
    is_same_file,
    write_atomically,
)

_STANDARD_OUTPUT = "-"


def report(options: Namespace) -> None:
    """Analyse the user's file."""
    _check_report_options(options, options.file)
    _report(options, result_from(options))


def demo(options: Namespace) -> None:
    """Analyse the example data."""
    _check_report_options(options)
    example = demo_data()
    _report(options, average_by(options, replace(example.table, notes=(example.description,))))


def simulate(options: Namespace) -> None:
    """Write scenarios."""
    check_count("--rows", options.rows, 1, MOST_SIMULATED_ROWS)
    _check_outputs({"--out": options.out}, options.file)
    result = result_from(options)
    seed = result.seed if options.seed is None else options.seed
    content = csv_bytes(result.simulate(options.rows, seed=seed))
    _warn([*result.warnings, *ceiling_warnings(result.record)])
    if options.out == _STANDARD_OUTPUT:
        sys.stdout.write(content.decode("utf-8-sig"))
    else:
        _write({Path(options.out): content})


def run(options: Namespace) -> None:
    """Run a study."""
    from bayescop.studies.running import run_study

    out = options.out or Path(f"{options.study.stem}-out")
    given = {name: getattr(options, name) for name in ("workers", "scheduler", "minutes")}
    print(run_study(options.study, out, progressbar=not options.quiet, **given))
    print(f"Wrote {out}", file=sys.stderr)


def families(options: Namespace) -> None:
    """List the families."""
    entries = catalogue()
    _write_with_json(options.json, entries, {})
    if options.json != _STANDARD_OUTPUT:
        terminal.show_families(entries)


def _check_report_options(options: Namespace, source: Path | None = None) -> None:
    check_probability("--prob", options.prob)
    for flag in ("out", "save"):
        if str(getattr(options, flag)) == _STANDARD_OUTPUT:
            raise InputError(f"--{flag} needs the name of a file; only --json can print with -.")
    _check_outputs(
        {f"--{flag}": getattr(options, flag) for flag in ("out", "json", "save")}, source
    )


def _check_outputs(outputs: dict[str, Any], source: Path | None) -> None:
    """Refuse, before any work, outputs that cannot be written or would destroy something."""
    taken: dict[str, Any] = {}
    for flag, path in outputs.items():
        if path is None or path == _STANDARD_OUTPUT:
            continue
        check_writable(path)
        if source:
            check_not_input(path, source)
        for other, earlier in taken.items():
            if is_same_file(path, earlier):
                raise InputError(f"{flag} {path} would overwrite {other}. Choose another path.")
        taken[flag] = path


def _report(options: Namespace, result: Result) -> None:
    document, files, portfolio = result.to_dict(options.prob), {}, None
    if options.portfolio is not None:
        portfolio = risk.portfolio(result, options.portfolio or None, prob=options.prob)
        document["portfolio"] = portfolio_document(portfolio)
    if options.out:
        from bayescop.report.page import render_page

        files[options.out] = render_page(result.record, options.prob, options.title, portfolio)
    if options.save:
        from bayescop.analysis.saved_format import to_bytes

        files[options.save] = to_bytes(result.record)
    _write_with_json(options.json, document, files)
    if options.json == _STANDARD_OUTPUT:
        _warn(result.warnings)
    else:
        terminal.show_result(result.record, document)


def _warn(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        print(f"Warning: {sentence}", file=sys.stderr)


def _write(files: dict[Path, bytes]) -> None:
    write_atomically(files)
    for path in files:
        print(f"Wrote {path}", file=sys.stderr)


def _write_with_json(json_path: str | None, document: Any, files: dict[Path, bytes]) -> None:
    text = json.dumps(document, indent=2, allow_nan=False) + "\n"
    if json_path not in (None, _STANDARD_OUTPUT):
        files = files | {Path(str(json_path)): text.encode()}
    _write(files)
    if json_path == _STANDARD_OUTPUT:
        sys.stdout.write(text)
