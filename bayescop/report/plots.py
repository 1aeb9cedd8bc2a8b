"""The report's plots. Column names stay out of them, so no name can break or lack a glyph."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayescop.data.observations import Observations
from bayescop.inference.records import Record, summarise
from bayescop.report.wording import LABELS, percent

_BLUE, _ORANGE, _GREY = "#0072B2", "#D55E00", "#666666"
_BINS = np.linspace(0, 1, 101)
_MOST_POINTS = 5000


def tail_figure(record: Record, tail: str, pair: str, prob: float) -> Figure:
    """Plot the posterior of one λ: the average above, and each family's interval below it."""
    index = list(record.observations.pairs).index(pair)
    families = {p.family: (w, p.quantities[tail][..., index]) for w, p in record.components}
    rows = {f"{name} ({percent(w)})": [(1.0, draws)] for name, (w, draws) in families.items()}
    if len(families) > 1:
        rows = {"average": list(families.values())} | rows
    list_height = 0.24 * len(rows) + 0.2
    figure = Figure(figsize=(4.8, 2.2 + list_height), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[1.5, list_height])
    _plot_mixture(top, list(families.values()))
    top.set_title(LABELS[tail], loc="left", fontweight="bold")

    for row, (label, parts) in enumerate(rows.items()):
        figures = summarise([part for part in parts if part[0] > 0], prob)
        colour = _BLUE if row == 0 else _GREY
        bottom.hlines(row, figures["lower"], figures["upper"], colour, linewidth=2.5 - (row > 0))
        is_zero = figures["p_zero"] == 1
        face = "white" if is_zero else colour
        bottom.plot(figures["mean"], row, "o", color=colour, markerfacecolor=face, markersize=5)
        bottom.text(
            -0.02, row, label, transform=bottom.get_yaxis_transform(), ha="right", va="center"
        )
    bottom.set(ylim=(len(rows) - 0.4, -0.6), xlim=(-0.03, 1), yticks=[], xlabel=LABELS[tail])
    for axes in (top, bottom):
        axes.grid(axis="x", color="#e6e6e6")
        axes.set_axisbelow(True)
        axes.spines[["top", "right", "left"]].set_visible(False)
    return figure


def _plot_mixture(axes: Axes, parts: list[tuple[float, np.ndarray]]) -> None:
    """Draw the atom at 0 and the rest in one unit, probability, so that they can be compared."""
    atom, mass = 0.0, np.zeros(len(_BINS) - 1)
    for weight, draws in parts:
        if draws.any():
            mass += weight * np.histogram(draws, _BINS)[0] / draws.size
        else:
            atom += weight
    # A large atom would flatten the rest, so its bar is cut off and its label gives the size.
    ceiling = max(1.3 * mass.max(), 0.02)
    axes.stairs(mass, _BINS, fill=True, color=_BLUE)
    if atom >= 0.005:
        height = min(atom, 0.92 * ceiling)
        axes.vlines(0, 0, height, _ORANGE, linewidth=3)
        axes.plot(0, height, "^" if atom > height else "o", color=_ORANGE, markersize=8)
    note = f"P(λ = 0): {percent(min(atom, 1.0))}"
    axes.set_title(note, loc="right", color=_ORANGE, fontsize="medium")
    axes.set(ylim=(0, ceiling), ylabel="probability per 0.01")
    axes.tick_params(labelbottom=True)


def weights_figure(record: Record) -> Figure:
    """Plot each family's weight."""
    weights, posteriors = zip(*record.components, strict=True)
    figure = Figure(figsize=(4.8, 0.6 + 0.26 * len(weights)), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh([posterior.family for posterior in posteriors], weights, color=_BLUE)
    axes.bar_label(bars, [percent(weight) for weight in weights], padding=3)
    axes.set(xlim=(0, 1.15), xticks=np.linspace(0, 1, 5), xlabel="weight")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def ranks_figure(observations: Observations, pair: str) -> Figure:
    """Plot a pair on the copula's scale, evenly thinned if it has many rows."""
    step = -(-observations.rows // _MOST_POINTS)
    x, y = observations.points.value[::step, observations.pairs[pair]].T
    figure = Figure(figsize=(3.6, 3.5), layout="constrained")
    axes = figure.subplots()
    size = np.clip(4000 / len(x), 3, 22)
    axes.scatter(x, y, size, _BLUE, alpha=0.6, linewidths=0, clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect=1, xlabel="first column", ylabel="second column")
    return figure


def to_svg(figure: Figure) -> bytes:
    """Render a figure to the same bytes every time."""
    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "bayescop", "svg.fonttype": "path"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
