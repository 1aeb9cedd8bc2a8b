"""A simulation's findings as one self-contained HTML page."""

from importlib.metadata import version

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.figure import Figure

from bayescop.report.html import environment
from bayescop.report.plot.style import COLOURS, as_text
from bayescop.report.wording import LABELS
from bayescop.studies.definition import Simulation

_MARKERS = "osD^vPX"
_PANELS = {"coverage": "coverage", "bias": "bias", "rmse": "root mean square error"}


def render_study(
    study: Simulation, table: pd.DataFrame, failures: pd.DataFrame, unfinished: int, seconds: float
) -> bytes:
    """Return the page."""
    labels, share = dict(LABELS), study.tail_share
    if share:
        labels |= {"upper_tail": f"R({1 - share:g})", "lower_tail": f"L({share:g})"}
    with style.context("default"):
        sections = [
            (label, rows, _figure(rows, study.prob))
            for name, label in labels.items()
            if len(rows := table[table.quantity == name])
        ]
        page = environment("bayescop.studies").get_template("study.html")
        return page.render(
            study=study,
            sections=sections,
            failures=failures,
            unfinished=unfinished,
            seconds=seconds,
            version=version("bayescop"),
        ).encode()


def _figure(rows: pd.DataFrame, prob: float) -> Figure:
    """Plot each measure with two standard errors: a line a cell, and a mark a way of fitting."""
    cells = [
        f"{truth[:44]}{'…' * (len(truth) > 44)}; n = {n:,}"
        for truth, n in rows[["truth", "rows"]].values
    ]
    position, firsts = pd.factorize(rows.truth + rows.rows.astype(str))
    ways = rows.assign(y=position).groupby(["method", "weighting"], sort=False)
    height = 1.3 + len(firsts) * (0.14 + 0.09 * len(ways))
    figure = Figure(figsize=(9.5, height), layout="constrained")
    panels = figure.subplots(1, len(_PANELS), sharey=True)
    for number, ((method, weighting), own) in enumerate(ways):
        colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
        name = weighting if rows.method.nunique() == 1 else f"{method}, {weighting}"
        for is_corrected, part in own.groupby("corrected"):
            is_open = not is_corrected and bool(own.corrected.any())
            for axes, measure in zip(panels, _PANELS, strict=True):
                axes.errorbar(
                    part[measure],
                    part.y + (number + 0.5) / len(ways) * 0.7 - 0.35,
                    xerr=None if is_open else 2 * part[f"{measure}_se"].fillna(0),
                    fmt=marker,
                    color=colour,
                    markerfacecolor="white" if is_open else colour,
                    markersize=4.5,
                    linewidth=1,
                    label=(as_text(name) + " (uncorrected)" * is_open) * (axes is panels[0]),
                )
    for axes, label, mark in zip(panels, _PANELS.values(), (prob, 0, 0), strict=True):
        axes.axvline(mark, color="#666666", linewidth=1, zorder=0)
        axes.set_title(label, fontsize="medium")
        axes.grid(color="#eeeeee")
        axes.set_axisbelow(True)
    ticks, index = np.unique(position, return_index=True)
    panels[0].set_yticks(ticks, [cells[k] for k in index], fontsize="small")
    panels[0].set_ylim(len(firsts) - 0.5, -0.5)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure
