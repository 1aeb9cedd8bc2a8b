"""The report as one self-contained HTML page, and its answer as a notebook's cell."""

import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayescop.diagnostics.bands import empirical_of, tail_band
from bayescop.inference.records import Record
from bayescop.inference.weights import WEIGHTINGS
from bayescop.report import many_columns, series, wording
from bayescop.report.concerns import concerns, merged
from bayescop.report.html import environment
from bayescop.report.tables import document
from bayescop.risk.limits import support_warnings

_PLOTTED_PAIRS = 3
_MOST_IN_A_MATRIX = 12
_LEVELS = {"upper_tail": ("R", (0.95, 0.99)), "lower_tail": ("L", (0.05, 0.01))}
_LIBRARIES = ("bayescop", "pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


def render_page(record: Record, content: dict[str, Any], title: str | None = None) -> bytes:
    """Return the page for a record and its document, as ``answered`` gives that."""
    from matplotlib import style

    from bayescop.report import figures

    names, dim = wording.pair_names(record), len(record.columns)
    plotted = wording.ranked_pairs(content, wording.tails_in_order(content)[0])[:_PLOTTED_PAIRS]
    subject = next(iter(names.values())) if dim == 2 else f"{dim} variables"
    page = environment().get_template("report.html")
    with style.context("default"):
        return page.render(
            title=title or f"Tail dependence of {subject}",
            record=record,
            result=content,
            names=names,
            level=wording.level(content),
            concerns=concerns(record, content),
            full_warnings=merged(content["warnings"], content),
            plotted=plotted,
            tail_rows={pair: _tail_rows(record, content, pair) for pair in plotted},
            unsupported=support_warnings(content["rows"], _LEVELS["upper_tail"][1]),
            columns=_columns(record),
            correlations=_correlations(record) if dim <= _MOST_IN_A_MATRIX else {},
            weighting=WEIGHTINGS.get(content["weighting"]),
            versions={"Python": platform.python_version()} | {x: version(x) for x in _LIBRARIES},
            figures=figures,
            series=series,
            many_columns=many_columns,
            changes=series.changes_in(record, content),
        ).encode()


def render_cell(record: Record) -> str:
    """Return the answer, the summary, the weights and the warnings, with no figure or style."""
    return (
        environment()
        .get_template("cell.html")
        .render(record=record, result=document(record, 0.9), many_columns=many_columns)
    )


def _tail_rows(record: Record, content: dict[str, Any], pair: str) -> dict[str, dict[str, Any]]:
    """Return the posterior and the data's value of R and L at a few levels, and of their limits."""
    rows: dict[str, dict[str, Any]] = {}
    record = record.for_pair(pair)
    empirical = empirical_of(record, list(record.pairs[pair]))
    for (name, (symbol, levels)), limit in zip(_LEVELS.items(), wording.LABELS, strict=False):
        if wording.why_unobserved(content, pair, limit):
            continue
        table = tail_band(record, name, levels, pair, content["prob"])
        within = tail_band(record.within_families, name, levels, pair, content["prob"])
        for z, figures in table.to_dict("index").items():
            if min(z, 1 - z) * len(empirical.points) < 1:
                figures["empirical"] = None
            rows[f"{symbol}({z:g})"] = figures | {"within": within.loc[z].to_dict()}
        of_data = {"empirical": getattr(empirical, limit)()}
        answers = content["pairs"][pair]
        within = record.within_families.figures(limit, pair, content["prob"])
        rows[wording.LABELS[limit]] = answers[limit] | of_data | {"within": within}
    return rows


def _columns(record: Record) -> list[dict[str, Any]]:
    observations = record.observations
    return [
        {
            "name": name,
            "distinct": len(ranks.distinct),
            "missing": observations.rows - ranks.count,
            "censored": int(ranks.is_censored.sum()),
            "quantiles": np.nanquantile(values, [0, 0.5, 1]),
        }
        for name, ranks, values in zip(
            observations.columns, observations.ranks, observations.given_values.T, strict=True
        )
    ]


def _correlations(record: Record) -> dict[str, np.ndarray]:
    observations = record.observations
    frame, kendall = pd.DataFrame(observations.values), np.eye(observations.dim)
    for label, ends in record.pairs.items():
        kendall[ends[::-1]] = observations.taus[label]
    by_pandas = {kind.title(): frame.corr(kind).to_numpy() for kind in ("spearman", "pearson")}
    return {"Kendall": kendall} | by_pandas
