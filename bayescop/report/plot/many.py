"""Plots of many columns: all pairs' tails at a glance, and the first tree of a vine."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayescop.diagnostics.pair_tails import pair_tails
from bayescop.errors import InputError
from bayescop.families.registry import VINE
from bayescop.inference.records import record_of
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.report.plot.fonts import find_glyphs, has_glyphs
from bayescop.report.plot.style import BLUE, COLOURS, GREY, ORANGE, as_text, axes_for
from bayescop.report.wording import decimal, percent

_MOST_WITH_NUMBERS = 12
_LONGEST_NAME = 22
_SIDES = {"upper": ORANGE, "lower": BLUE}
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_DARK, _PALE = 0.68, 0.25
"""Strengths of a colour, on both of which black numbers can be read."""
_NOTABLE_LAMBDA = 0.1
_KINDS_OF_EDGE = {
    (True, True): ("both tails", COLOURS[2]),
    (True, False): ("high together", ORANGE),
    (False, True): ("low together", BLUE),
    (False, False): ("neither", "#999999"),
}


def matrix_size(dim: int) -> tuple[float, float]:
    """Return a size in inches at which ``tail_matrix`` can be read."""
    side = float(np.clip(2.6 + 0.42 * dim, 4.6, 9.6))
    return side, side + 0.3


@with_numpy_defaults
def tail_matrix(result: Any, prob: float = 0.9, *, ax: Axes | None = None) -> Axes:
    """Plot every pair's R(0.99) above the diagonal and its L(0.01) below, with their doubt.

    A square's area is the chance that one column is beyond its 1-in-100 level when the other is.
    The dark square is the interval's lower end and the pale one its upper end; a full cell is 1.
    Columns that are closely related stand side by side.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    prob : float
        The probability inside each interval.
    ax : Axes, optional
        Where to draw.
    """
    record = record_of(result)
    dim, table = len(record.columns), pair_tails(record, prob)
    ax, order = axes_for(ax, matrix_size(dim)), _related_order(record.observations.taus, dim)
    places = np.sort(np.argsort(order)[list(record.pairs.values())], axis=1)
    has_numbers = dim <= _MOST_WITH_NUMBERS
    for side, colour in _SIDES.items():
        rows, centres = table.loc[side], places[:, ::-1] if side == "upper" else places
        is_seen = rows["mean"].notna().to_numpy()
        layers = (
            (1.0, "#f4f5f7"),
            (rows.upper, _tint(colour, _PALE)),
            (rows.lower, _tint(colour, _DARK)),
        )
        for area, shade in layers:
            sides = 0.94 * np.sqrt(np.broadcast_to(area, len(rows)))[is_seen, None, None]
            squares = centres[is_seen, None] + sides * _CORNERS
            ax.add_collection(
                PolyCollection(squares, facecolors=shade, linewidths=0, rasterized=not has_numbers)
            )
        for (x, y), row in zip(centres, rows.itertuples(), strict=True):
            if has_numbers:
                text = "?" if np.isnan(row.mean) else percent(row.mean)
                ax.text(x - 0.45, y - 0.44, text, ha="left", va="top", fontsize=8.5)
    labels = _labels(record.columns)
    names, size = [labels[record.columns[k]] for k in order], 9 if dim <= 25 else 7
    ax.set_xticks(range(dim), names, rotation=45 if has_numbers else 90, fontsize=size)
    for label in ax.get_xticklabels() if has_numbers else ():
        label.set(ha="right", rotation_mode="anchor")
    ax.set_yticks(range(dim), names, fontsize=size)
    ax.set(xlim=(-0.5, dim - 0.5), ylim=(dim - 0.5, -0.5), aspect=1)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    keys = [
        Patch(color=_tint(colour, strength), label=f"both {word}: {bound}")
        for word, colour in zip(("high", "low"), _SIDES.values(), strict=True)
        for bound, strength in (("at least", _DARK), ("at most", _PALE))
    ]
    _legend_above(ax, keys)
    return find_glyphs(ax, [*ax.get_xticklabels(), *ax.get_yticklabels()])


@with_numpy_defaults
def first_tree(result: Any, *, ax: Axes | None = None) -> Axes:
    """Plot the first tree of a vine: each column hangs from the one that it is joined to.

    A thicker line is a stronger τ, and its colour says in which tails λ is 0.1 or more.

    Parameters
    ----------
    result : Fit or Average
        A posterior with the family ``"vine"``.
    ax : Axes, optional
        Where to draw.
    """
    record = record_of(result)
    if VINE not in record.posteriors:
        raise InputError("This result has no vine. Fit it with the family 'vine'.")
    edges = record.posteriors[VINE].edges().query("tree == 1")
    ax, rows = axes_for(ax, tree_size(len(record.columns))), list(_outline(edges, record.columns))
    deepest, line_of = max(depth for _, depth, _, _ in rows), {}
    indent, labels = min(0.06, 0.4 / deepest), _labels(record.columns)
    for line, (name, depth, parent, edge) in enumerate(rows):
        line_of[name], x = line, depth * indent
        ax.plot(x, line, "o", color="#1c2430", markersize=4.5, zorder=3)
        ax.text(x + 0.018, line, labels[name], va="center", fontsize=9)
        if edge is not None:
            tails = edge.lambda_upper >= _NOTABLE_LAMBDA, edge.lambda_lower >= _NOTABLE_LAMBDA
            style = {"color": _KINDS_OF_EDGE[tails][1], "linewidth": 1 + 4 * abs(edge.tau)}
            ax.plot(
                [x - indent] * 2, [line_of[parent], line], color="#cccccc", linewidth=1, zorder=1
            )
            ax.plot([x - indent, x], [line, line], solid_capstyle="butt", **style)
            about = f"τ {decimal(edge.tau, 2)}    {edge.family} ({percent(edge.weight)})"
            ax.text(deepest * indent + 0.3, line, about, va="center", fontsize=9, color=GREY)
    ax.set(xlim=(-0.02, deepest * indent + 0.65), ylim=(len(rows) - 0.5, -0.5))
    ax.set_axis_off()
    kinds = _KINDS_OF_EDGE.values()
    _legend_above(ax, [Line2D([], [], color=c, linewidth=3, label=text) for text, c in kinds], 4)
    return find_glyphs(ax)


def tree_size(dim: int) -> tuple[float, float]:
    """Return a size in inches at which ``first_tree`` can be read."""
    return 6.0 if dim <= _MOST_WITH_NUMBERS else 7.5, 0.6 + 0.24 * dim


def _outline(edges: pd.DataFrame, columns: Sequence[str]) -> Iterator[tuple[str, int, str, Any]]:
    """Yield each column with its depth, its parent and their edge, from the tree's centre out."""
    neighbours: dict[str, dict[str, Any]] = {name: {} for name in columns}
    for edge in edges.itertuples():
        neighbours[edge.first][edge.second] = neighbours[edge.second][edge.first] = edge

    def height(name: str, parent: str | None) -> int:
        return max((1 + height(x, name) for x in neighbours[name] if x != parent), default=0)

    def walk(name: str, depth: int, parent: Any) -> Iterator[tuple[str, int, str, Any]]:
        yield name, depth, parent, neighbours[name].get(parent)
        for child in sorted(set(neighbours[name]) - {parent}, key=lambda x: (height(x, name), x)):
            yield from walk(child, depth + 1, name)

    return walk(min(columns, key=lambda name: height(name, None)), 0, None)


def _related_order(taus: dict[str, float], dim: int) -> np.ndarray:
    """Order the columns by clustering on |τ|, so that groups show as blocks."""
    from scipy.cluster import hierarchy

    if dim < 4:
        return np.arange(dim)
    distances = 1 - np.abs(np.nan_to_num(list(taus.values())))
    return hierarchy.leaves_list(hierarchy.linkage(distances, "average", optimal_ordering=True))


def _labels(columns: Sequence[str]) -> dict[str, str]:
    """Cut long names in the middle, as they often differ at their ends; number unwritable ones."""
    half, labels = _LONGEST_NAME // 2, {}
    for number, name in enumerate(columns, start=1):
        short = name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
        labels[name] = (
            as_text(short) if short.isascii() or has_glyphs(short) else f"column {number}"
        )
    return labels


def _tint(colour: str, strength: float) -> tuple[float, float, float]:
    red, green, blue = (1 - strength * (1 - channel) for channel in to_rgb(colour))
    return red, green, blue


def _legend_above(ax: Axes, keys: Sequence[Any], columns: int = 2) -> None:
    ax.legend(
        handles=keys,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
