"""What each subcommand does."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescop import risk
from bayescop.analysis.examples import demo_data
from bayescop.analysis.results import Result
from bayescop.cli import terminal
from bayescop.cli.fitting import average_by, result_from
from bayescop.cli.margins import comparison
from bayescop.cli.questions import conditions_from, for_amounts, questions_from
from bayescop.diagnostics.model_error import scenario_warnings
from bayescop.errors import (
    MOST_SIMULATED_ROWS,
    FitError,
    InputError,
    ResultWarning,
    check_count,
    check_probability,
    check_seed,
)
from bayescop.families.catalogue import catalogue
from bayescop.report.questions import answered
from bayescop.risk.thresholds import scenario_caveats
from bayescop.tables.columns import read_columns
from bayescop.tables.output import (
    check_not_input,
    check_writable,
    csv_parts,
    is_same_file,
    write_atomically,
)
from bayescop.tables.reading import read_table
from bayescop.tables.spelling import quoted

_STANDARD_OUTPUT = "-"
_VALUES_IN_A_PART = 2_000_000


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
    conditions, result = conditions_from(options), for_amounts(options, result_from(options))
    seed = result.seed if options.seed is None else check_seed(options.seed)
    parts = _scenarios(result, options.rows, seed, conditions)
    first = next(parts)
    _warn([*result.warnings, *scenario_caveats(result.record)])
    _write_rows(options.out, chain([first], parts))


def _scenarios(result: Result, rows: int, seed: int, conditions: Any) -> Iterator[pd.DataFrame]:
    """Yield the rows in parts that fit in memory. The first are those of ``result.simulate``."""
    size, later = _VALUES_IN_A_PART // len(result.columns), np.random.SeedSequence(seed)
    for start in range(0, rows, size):
        # Seeds of 32 bits would now and then give two parts the same rows.
        own = int(later.spawn(1)[0].generate_state(1, np.uint64)[0]) if start else seed
        yield result.simulate(min(size, rows - start), seed=own, **conditions)


def reorder(options: Namespace) -> None:
    """Write the user's own simulated columns, rearranged."""
    for source in (options.file, options.lines):
        _check_outputs({"--out": options.out}, source)
    lines, result = read_table(options.lines, keep_totals=True), result_from(options)
    names = [name for name in lines.frame.columns if name in result.columns]
    if len(names) < 2:
        raise InputError(f"{options.lines} needs two or more of {quoted(result.columns)}.")
    own, of_numbers, _ = read_columns(lines, names)
    rows = result.reorder(own, result.seed if options.seed is None else options.seed)
    others = [name for name in lines.frame.columns if name not in names]
    left_out = [f"Left out {quoted(others)}, which the fit does not have."] if others else []
    of_the_fit = [*result.warnings, *scenario_warnings(result.record)]
    _warn([*of_the_fit, *lines.warnings, *of_numbers, *left_out])
    _write_rows(options.out, [rows])


def margins(options: Namespace) -> None:
    """Compare named margins."""
    _check_outputs({"--json": options.json}, options.file)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", ResultWarning)
        rows = comparison(options)
    _write_with_json(options.json, rows, {})
    if options.json != _STANDARD_OUTPUT:
        terminal.show_margins(rows, options.level)
    _warn(str(one.message) for one in raised if one.category is ResultWarning)


def run(options: Namespace) -> None:
    """Run a study."""
    from bayescop.studies.running import run_study

    out = options.out or Path(f"{options.study.stem}-out")
    given = {name: getattr(options, name) for name in ("workers", "scheduler", "minutes")}
    found = run_study(options.study, out, progressbar=not options.quiet, **given)
    print(found)
    print(f"Wrote {out}", file=sys.stderr)
    if "failed" in found.table and 0 < found.table.failed.sum() == found.table.replicates.sum():
        raise FitError("Every replicate failed. The table of failures says why.")


def families(options: Namespace) -> None:
    """List the families."""
    entries = catalogue()
    _write_with_json(options.json, entries, {})
    if options.json != _STANDARD_OUTPUT:
        terminal.show_families(entries)


def _check_report_options(options: Namespace, source: Path | None = None) -> None:
    check_probability("--prob", options.prob)
    questions_from(options)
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
    result, questions, files = for_amounts(options, result), questions_from(options), {}
    if options.portfolio is not None:
        weights = options.portfolio or None
        portfolio = risk.portfolio(result, weights, side=options.side, prob=options.prob)
        questions = replace(questions, portfolio=portfolio)
    document = answered(result.record, options.prob, questions)
    if options.out:
        from bayescop.report.page import render_page

        files[options.out] = render_page(result.record, document, options.title)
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


def _write_rows(out: str, parts: Iterable[pd.DataFrame]) -> None:
    if out == _STANDARD_OUTPUT:
        for part in csv_parts(parts):
            sys.stdout.write(part.decode("utf-8-sig"))
    else:
        _write({Path(out): csv_parts(parts)})


def _write(files: Mapping[Path, bytes | Iterable[bytes]]) -> None:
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
