"""The data on the copula's scale, alone and under a model's contours."""

from itertools import combinations
from math import prod
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy import ndimage, special

from bayescop.data.empirical import Empirical
from bayescop.diagnostics.bands import empirical_of, record_for, spread_of_copulas
from bayescop.errors import InputError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.inference.records import Record, held_record, record_of
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.report.plot.fonts import find_glyphs
from bayescop.report.plot.style import BLUE, ORANGE, as_text, axes_for, chosen_pair

_MOST_POINTS = 5000
_SQUARE = (4.0, 3.9)
_REACH = 3.5
_DENSITY_LEVELS = (0.005, 0.02, 0.06, 0.12, 0.2)


def ranks(data: Any, pair: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot a pair's ranks in the unit square. Of more than 5,000 rows, so many are shown.

    Parameters
    ----------
    data : result, Empirical, or any table that ``fit`` takes
        The rows.
    pair : str or tuple of str, optional
        It may be left out if there is only one.
    ax : Axes, optional
        Where to draw.
    """
    empirical, ax = _pair_of(data, pair), axes_for(ax, _SQUARE)
    _scatter(ax, empirical.points, BLUE)
    return _square(ax, empirical.columns, (0, 1))


def normal_scores(data: Any, pair: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot a pair's ranks as normal quantiles, where a Gaussian copula would give an ellipse.

    Parameters
    ----------
    data, pair, ax
        As in ``ranks``.
    """
    empirical, ax = _pair_of(data, pair), axes_for(ax, _SQUARE)
    scores = special.ndtri(empirical.points)
    _scatter(ax, scores, BLUE)
    return _square(ax, empirical.columns, 1.08 * np.abs(scores).max() * np.array([-1, 1]))


def pair_matrix(data: Any, *, ax: Any = None) -> np.ndarray:
    """Plot the normal scores of every pair, in a triangle.

    Parameters
    ----------
    data
        As in ``ranks``.
    ax : array of Axes of shape (d - 1, d - 1), optional
        Where to draw.

    Returns
    -------
    ndarray of Axes
    """
    source = _source(data)
    columns, size = source.columns, len(source.columns) - 1
    if ax is None:
        from matplotlib import pyplot

        side = min(2.2 * size + 0.8, 10)
        ax = pyplot.subplots(size, size, figsize=(side, side), layout="constrained")[1]
    if np.size(ax) != size**2:
        raise InputError(f"{size + 1} columns need {size} by {size} axes, not {np.shape(ax)}.")
    grid = np.reshape(ax, (size, size))
    for unused in grid[np.triu_indices(size, 1)]:
        unused.set_axis_off()
    for i, j in combinations(range(size + 1), 2):
        panel = grid[j - 1, i]
        scores = special.ndtri(_margin(source, [i, j]).points)
        _scatter(panel, scores, BLUE, shrink=max(size / 2, 1))
        names = (columns[i] * (j == size), columns[j] * (i == 0))
        _square(panel, names, 1.08 * np.abs(scores).max() * np.array([-1, 1]))
        panel.set(xticks=[], yticks=[])
    return grid


@with_numpy_defaults
def contours(
    model: Record | BaseCopula, pair: Any = None, kind: str = "density", *, ax: Axes | None = None
) -> Axes:
    """Plot a model's contours over the data's own.

    Parameters
    ----------
    model : Fit, Average or copula
        A result gives its posterior mean, over its data. A copula of a pair is drawn alone.
    pair : str or tuple of str, optional
        It may be left out if there is only one.
    kind : {"density", "cdf"}
        The density with normal margins, from 0.005 to 0.2, beside a kernel estimate; or the
        distribution function, at each tenth, beside the empirical copula.
    ax : Axes, optional
        Where to draw.
    """
    is_density = check_choice("kind of contours", kind, ("density", "cdf")) == "density"
    copulas, empirical = _model_and_data(model, pair)
    ticks = np.linspace(-_REACH, _REACH, 57) if is_density else np.linspace(0, 1, 21)
    grid, ax = np.stack(np.meshgrid(ticks, ticks), axis=-1), axes_for(ax, _SQUARE)
    levels = _DENSITY_LEVELS if is_density else np.arange(1, 10) / 10

    def height(copula: BaseCopula) -> np.ndarray:
        if not is_density:
            return copula.cdf(grid)
        return copula.pdf(special.ndtr(grid)) * np.exp(-(grid**2).sum(axis=-1) / 2) / (2 * np.pi)

    weights, members = zip(*copulas, strict=True)
    if empirical:
        of_data = _kernel_density(empirical, ticks) if is_density else empirical.cdf(grid)
        _scatter(ax, special.ndtri(empirical.points) if is_density else empirical.points, "#999999")
        ax.contour(ticks, ticks, of_data, levels, colors=ORANGE, linewidths=1.1, linestyles="--")
        lines = [Line2D([], [], color=BLUE), Line2D([], [], color=ORANGE, linestyle="--")]
        ax.legend(
            lines,
            ["model", "data"],
            loc="lower left",
            bbox_to_anchor=(0, 0.98),
            ncols=2,
            frameon=False,
        )
    mean = np.average(list(map(height, members)), 0, weights)
    ax.contour(ticks, ticks, mean, levels, colors=BLUE, linewidths=1.4)
    return _square(ax, empirical.columns if empirical else ("", ""), ticks[[0, -1]])


def _model_and_data(
    model: Any, pair: Any
) -> tuple[list[tuple[float, BaseCopula]], Empirical | None]:
    if isinstance(model, BaseCopula):
        if model.dim != 2 or model.is_symbolic or model.batch_shape:
            raise InputError("Contours are for one copula of a pair: take .margin([i, j]) first.")
        return [(1.0, model)], None
    model = record_for(record_of(model), pair)
    ends = list(chosen_pair(model.columns, pair)[1])
    members = [
        (weight / prod(batch.batch_shape), batch.select(batch.batch_shape, index))
        for weight, batch in spread_of_copulas(model, ends, draws=8, fewest=1)
        for index in np.ndindex(batch.batch_shape)
    ]
    return members, empirical_of(model, ends)


def _kernel_density(empirical: Empirical, ticks: np.ndarray) -> np.ndarray:
    """Smooth the normal scores, after shrinking them so that smoothing keeps their variance."""
    step, width = ticks[1] - ticks[0], 0.8 * len(empirical.points) ** (-1 / 6)
    edges = np.append(ticks - step / 2, ticks[-1] + step / 2)
    x, y = special.ndtri(empirical.points).T * np.sqrt(1 - width**2)
    counts = np.histogram2d(y, x, [edges, edges])[0]
    return ndimage.gaussian_filter(counts / (len(x) * step**2), width / step)


def _source(data: Any) -> Record | Empirical:
    return held_record(data) or (data if isinstance(data, Empirical) else Empirical(data))


def _margin(source: Record | Empirical, ends: list[int]) -> Empirical:
    return empirical_of(source, ends) if isinstance(source, Record) else source.margin(ends)


def _pair_of(data: Any, pair: Any) -> Empirical:
    source = _source(data)
    return _margin(source, list(chosen_pair(source.columns, pair)[1]))


def _scatter(ax: Axes, points: np.ndarray, colour: str, shrink: float = 1.0) -> None:
    shown = points[np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]]
    size = np.clip(4000 / len(shown), 3, 22) / shrink
    ax.scatter(
        shown[:, 0],
        shown[:, 1],
        s=size,
        color=colour,
        alpha=0.6,
        linewidths=0,
        rasterized=len(shown) * shrink > 400,
    )


def _square(ax: Axes, names: tuple[str, ...], limits: Any) -> Axes:
    ax.set(xlim=limits, ylim=limits, aspect=1, xlabel=as_text(names[0]), ylabel=as_text(names[1]))
    return find_glyphs(ax)
