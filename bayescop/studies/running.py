"""Running a study, and writing what it found."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import pandas as pd
from rich.progress import track

from bayescop.analysis.results import Average
from bayescop.data.observations import observe
from bayescop.data.treatment import Treatment
from bayescop.engines.progress import error_console
from bayescop.errors import InputError, check_count
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.studies.definition import Analysis, Simulation, read_study
from bayescop.studies.journal import Journal
from bayescop.studies.replicates import Replicate
from bayescop.studies.summary import failure_table, summary_table
from bayescop.studies.workers import run_locally, run_on_dask
from bayescop.tables.output import check_not_input, check_writable, csv_bytes, write_atomically

_MOST_WORKERS = 512


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """What ``run_study`` returns.

    Attributes
    ----------
    table : DataFrame
        The findings, in tidy form.
    failures : DataFrame
        Each reason why a method failed or left a family out.
    unfinished : int
        The number of replicates that a time limit kept from starting.
    results : dict
        Of an analysis: each ``Average``, by method and weighting.
    """

    table: pd.DataFrame
    failures: pd.DataFrame
    unfinished: int = 0
    results: Mapping[tuple[str, str], Average] = field(default_factory=dict)

    def __repr__(self) -> str:
        shown = self.table.drop(columns=self.table.filter(like="_se").columns)
        parts = [shown.to_string(index=False, float_format="{:.3f}".format)]
        parts += [f"Failures:\n{self.failures.to_string(index=False)}"] * (not self.failures.empty)
        parts += [f"{self.unfinished:,} replicates are still to run."] * (self.unfinished > 0)
        return "\n\n".join(parts)


@with_numpy_defaults
def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    minutes: float | None = None,
    progressbar: bool = True,
) -> StudyResult:
    """Run an analysis or a simulation that a TOML file describes.

    Parameters
    ----------
    study : path or mapping
        The file, or its content.
    out : path, optional
        A folder for the table, the page and each finished replicate. A simulation resumes from
        what is there. Without it nothing is written.
    workers : int, optional
        The number of local processes for a simulation; by default, one a core.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    minutes : float, optional
        Start no replicate after so long. With 0, only summarise those that are saved.
    progressbar : bool
        Show progress on standard error.

    Returns
    -------
    StudyResult

    Examples
    --------
    >>> import bayescop as bc
    >>> study = {
    ...     "simulation": {"rows": 200, "replicates": 3},
    ...     "truth": {"family": "clayton", "tau": 0.6},
    ...     "fit": {"families": ["clayton", "gumbel"]},
    ... }
    >>> print(bc.run_study(study, workers=1, progressbar=False).table.true_wins[0])
    1.0
    """
    if workers is not None and check_count("workers", workers, 1, _MOST_WORKERS) and scheduler:
        raise InputError("A Dask cluster has its own workers: give workers or a scheduler.")
    if minutes is not None and not minutes >= 0:
        raise InputError(f"minutes must be 0 or more, not {minutes!r}.")
    definition, folder = read_study(study), None if out is None else _folder(Path(out))
    if isinstance(definition, Analysis):
        return _analyse(definition, folder, progressbar)
    journal = Journal(folder, definition)
    deadline = math.inf if minutes is None else time.monotonic() + 60 * minutes
    planned = _replicates(definition)
    missing = [one for one in planned if one.key not in journal.records]
    in_time = takewhile(lambda _: time.monotonic() < deadline, missing)
    if missing and minutes != 0:
        finished = (
            run_on_dask(in_time, scheduler, deadline)
            if scheduler
            else run_locally(in_time, workers)
        )
        console = error_console(progressbar)
        for record in track(
            finished, f"{len(missing):,} replicates", len(missing), console=console
        ):
            journal.add(record)

    records = [journal.records[one.key] for one in planned if one.key in journal.records]
    result = StudyResult(
        summary_table(records, definition.prob), failure_table(records), len(planned) - len(records)
    )
    if folder:
        from bayescop.studies.page import render_study

        seconds = sum(record["seconds"] for record in records)
        page = render_study(definition, result.table, result.failures, result.unfinished, seconds)
        write_atomically(
            {folder / "summary.csv": csv_bytes(result.table), folder / "study.html": page}
        )
    return result


def _folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}.") from None
    check_writable(path / "summary.csv")
    return path


def _replicates(study: Simulation) -> list[Replicate]:
    """List them a round at a time, so that a study that stops early has some of every cell."""
    return [
        Replicate(study.seed, study.prob, study.methods, truth, rows, number, study.tail_share)
        for number, truth, rows in product(range(study.replicates), study.truths, study.rows)
    ]


def _analyse(study: Analysis, folder: Path | None, progressbar: bool) -> StudyResult:
    from bayescop.analysis.saved_format import to_bytes
    from bayescop.report.page import render_page

    own = [f"method{k + 1}.{end}" for k in range(len(study.methods)) for end in ("html", "nc")]
    for name in ("summary.csv", "weights.csv", *own) if folder else ():
        check_not_input(Path(folder or "", name), study.path)
    for method in study.methods:
        censored = method.options.get("censored")
        method.check(observe(study.table, None, censored, None, Treatment()).columns)
    results, files = dict[tuple[str, str], Average](), {}
    for number, method in enumerate(study.methods, start=1):
        by_weighting = method.run(study.table, study.seed, progressbar=progressbar)
        results |= {(method.name, kind): result for kind, result in by_weighting.items()}
        if folder:
            first, stem = next(iter(by_weighting.values())), f"method{number}"
            title = f"{study.title}: {method.name}" if len(study.methods) > 1 else study.title
            page = render_page(first.record, first.to_dict(study.prob), title)
            write_atomically(
                {folder / f"{stem}.html": page, folder / f"{stem}.nc": to_bytes(first.record)}
            )

    def stacked(tables: Any) -> pd.DataFrame:
        named = dict(zip(results, tables, strict=True))
        return pd.concat(named, names=["method", "weighting"]).reset_index()

    table = stacked(result.summary(study.prob) for result in results.values())
    if folder:
        weights = stacked(result.weights for result in results.values())
        files = {
            folder / "summary.csv": csv_bytes(table),
            folder / "weights.csv": csv_bytes(weights),
        }
    write_atomically(files)
    failures = {
        (name, *item) for (name, _), one in results.items() for item in one.failures.items()
    }
    columns = ["method", "family", "reason"]
    return StudyResult(table, pd.DataFrame(sorted(failures), columns=columns), 0, results)
