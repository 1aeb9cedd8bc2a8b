"""What each subcommand does."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayescop.analysis.examples import demo_data
from bayescop.analysis.fitting import average
from bayescop.cli import terminal
from bayescop.data.output import check_writable, write_atomically
from bayescop.errors import InputError, check_probability
from bayescop.families.catalogue import catalogue

_STANDARD_OUTPUT = "-"


def report(options: Namespace) -> None:
    """Analyse the user's file."""
    _check_outputs(options, options.file)
    own = {name: getattr(options, name) for name in ("columns", "margins", "groups", "likelihood")}
    _analyse(options, options.file, **own)


def demo(options: Namespace) -> None:
    """Analyse the example data."""
    _check_outputs(options)
    example = demo_data()
    _analyse(options, example.table, notes=[example.description])


def families(options: Namespace) -> None:
    """List the families."""
    entries = catalogue()
    _write(options.json, entries, {})
    if options.json != _STANDARD_OUTPUT:
        terminal.show_families(entries)


def _check_outputs(options: Namespace, source: Path | None = None) -> None:
    """Refuse, before any work, outputs that cannot be written or would destroy something."""
    if str(options.out) == _STANDARD_OUTPUT:
        raise InputError("--out needs the name of a file; only --json can print with -.")
    taken = {source.resolve(): "the data"} if source else {}
    for flag, path in (("--out", options.out), ("--json", options.json)):
        if path is None or path == _STANDARD_OUTPUT:
            continue
        target = check_writable(path)
        if target in taken:
            raise InputError(f"{flag} {path} would overwrite {taken[target]}. Choose another path.")
        taken[target] = "the page"


def _analyse(options: Namespace, data: Any, notes: Sequence[str] = (), **reading: Any) -> None:
    check_probability("--prob", options.prob)
    result = average(
        data,
        options.families,
        weights=options.weights,
        method=options.method,
        calibrate=options.calibrate,
        draws=options.draws,
        chains=options.chains,
        seed=options.seed,
        progressbar=not options.quiet,
        **reading,
    )
    document = result.to_dict(options.prob) | ({"notes": list(notes)} if notes else {})
    files = {}
    if options.out:
        from bayescop.report.page import render_page

        files[options.out] = render_page(result, options.prob, options.title, notes)
    _write(options.json, document, files)
    if options.json == _STANDARD_OUTPUT:
        for sentence in result.warnings:
            print(f"Warning: {sentence}", file=sys.stderr)
    else:
        terminal.show_result(result, document, notes)


def _write(json_path: str | None, document: Any, files: dict[Path, bytes]) -> None:
    text = json.dumps(document, indent=2, allow_nan=False) + "\n"
    if json_path not in (None, _STANDARD_OUTPUT):
        files = files | {Path(str(json_path)): text.encode()}
    write_atomically(files)
    for path in files:
        print(f"Wrote {path}", file=sys.stderr)
    if json_path == _STANDARD_OUTPUT:
        sys.stdout.write(text)
