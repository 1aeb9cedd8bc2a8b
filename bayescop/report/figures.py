"""The page's figures. A pair's names are set beside them, so that none lacks a glyph."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy import special

from bayescop.diagnostics.bands import empirical_of
from bayescop.diagnostics.changes import OverTime
from bayescop.inference.records import Record
from bayescop.report import plot
from bayescop.report.plot.many import matrix_size, tree_size
from bayescop.report.plot.style import BLUE, GREY, ORANGE
from bayescop.report.wording import LABELS

MOST_VOLATILITIES = 4

_MOST_DOTS = 20_000


def _figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def posterior(record: Record, tail: str, pair: str, prob: float) -> Figure:
    """Plot the posterior of one λ above each family's interval."""
    list_height = 0.24 * min(len(record.for_pair(pair).components) + 1, 13) + 0.1
    figure = _figure(4.8, 2.2 + list_height)
    top, bottom = figure.subplots(2, height_ratios=[1.5, list_height])
    plot.posterior(record, tail, pair, ax=top).set(xlabel="")
    top.set_title(LABELS[tail], loc="left", fontweight="bold")
    plot.intervals(record, tail, pair, prob, ax=bottom)
    return figure


def tails(record: Record, pair: str, prob: float) -> Figure:
    """Plot L and R."""
    figure = _figure(4.8, 3.6)
    plot.tail_function(record, "both", pair, prob, ax=figure.subplots())
    return figure


def corners(record: Record, pair: str, shaded: list[dict[str, Any]]) -> Figure:
    """Plot a pair's normal scores for the first page, with the corners whose rows it counts."""
    figure, rng = _figure(3.3, 3.2), np.random.default_rng(0)
    ends, observations = list(record.pairs[pair]), record.observations
    values = empirical_of(record, ends).points
    is_complete = ~np.isnan(observations.values[:, ends]).any(axis=1)
    # Tied rows are spread over their ranks, so that they show as a band and not as one line.
    order = [np.lexsort([rng.random(len(values)), column]).argsort() for column in values.T]
    scores = special.ndtri((np.column_stack(order) + 0.5) / len(values))
    shown, ax = rng.permutation(len(scores))[:_MOST_DOTS], figure.subplots()
    points, is_censored = scores[shown], observations.censored[is_complete][shown][:, ends].any(1)
    edge = 1.08 * np.abs(points).max()
    for corner in shaded:
        width = edge + special.ndtri(1 / corner["data"]["one_in"])
        x, y = (edge - width if side == "upper" else -edge for side in corner["tails"])
        ax.add_patch(Rectangle((x, y), width, width, color=ORANGE, alpha=0.3, linewidth=0))
    size = float(np.clip(4000 / len(points), 3, 22))
    dots: dict[str, Any] = {"s": size, "alpha": 0.7, "rasterized": True}
    ax.scatter(*points[~is_censored].T, color=BLUE, linewidths=0, **dots)
    ax.scatter(*points[is_censored].T, facecolors="none", edgecolors=GREY, linewidths=0.5, **dots)
    ax.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal")
    ax.set_xticks([-0.8 * edge, 0.8 * edge], ["lowest", "highest"])
    ax.set_yticks([-0.8 * edge, 0.8 * edge], ["lowest", "highest"], rotation=90, va="center")
    ax.tick_params(length=0, colors=GREY)
    return figure


def contours(record: Record, pair: str) -> Figure:
    """Plot the density over the normal scores."""
    figure = _figure(4.8, 3.6)
    plot.contours(record, pair, ax=figure.subplots()).set(xlabel="", ylabel="")
    return figure


def prior(record: Record, tail: str, pair: str) -> Figure:
    """Plot one λ before and after the data."""
    figure = _figure(4.8, 2.4)
    plot.prior_and_posterior(record, tail, pair, ax=figure.subplots())
    return figure


def trend(record: Record, covariate: str, tail: str, pair: str, prob: float) -> Figure:
    """Plot one λ along a covariate."""
    figure = _figure(4.8, 2.8)
    ax = plot.lambda_against_covariate(record, covariate, tail, pair, prob, ax=figure.subplots())
    ax.set_xlabel("covariate")
    return figure


def volatility(record: Record) -> Figure:
    """Plot the first columns' volatilities."""
    figure = _figure(8, 2.8)
    plot.volatility(record, record.columns[:MOST_VOLATILITIES], ax=figure.subplots())
    return figure


def over_time(changes: OverTime, pair: str) -> Figure:
    """Plot τ, L and R over rolling windows."""
    figure = _figure(8, 4.8)
    axes = figure.subplots(3, sharex=True, height_ratios=[1.4, 1, 1])
    for ax, quantity in zip(axes, ("tau", "lower_tail", "upper_tail"), strict=True):
        plot.over_time(changes, quantity, pair, ax=ax).label_outer()
        ax.legend_.set_visible(quantity == "tau")
    return figure


def weights(record: Record) -> Figure:
    """Plot each family's weight."""
    figure = _figure(4.8, 0.6 + 0.26 * len(record.components))
    plot.weights(record, ax=figure.subplots())
    return figure


def tail_matrix(record: Record, prob: float) -> Figure:
    """Plot every pair's R(0.99) and L(0.01)."""
    figure = _figure(*matrix_size(len(record.columns)))
    plot.tail_matrix(record, prob, ax=figure.subplots())
    return figure


def first_tree(record: Record) -> Figure:
    """Plot the vine's first tree."""
    figure = _figure(*tree_size(len(record.columns)))
    plot.first_tree(record, ax=figure.subplots())
    return figure


def pair_matrix(record: Record) -> Figure:
    """Plot every pair's normal scores, with the columns numbered from 1."""
    size = len(record.columns) - 1
    side = min(2.2 * size + 0.4, 8)
    figure = Figure(figsize=(side, side))
    spacing = {
        "left": 0.06,
        "bottom": 0.06,
        "right": 0.99,
        "top": 0.99,
        "wspace": 0.06,
        "hspace": 0.06,
    }
    grid = plot.pair_matrix(record, ax=figure.subplots(size, size, gridspec_kw=spacing))
    for k in np.arange(size):
        grid[-1, k].set_xlabel(str(k + 1))
        grid[k, 0].set_ylabel(str(k + 2), rotation=0, va="center", ha="right")
    return figure
