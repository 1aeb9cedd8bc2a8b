"""The posterior of τ and λ, and the families' weights."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescop.diagnostics.bands import record_for
from bayescop.errors import check_choice
from bayescop.inference.moving import moved_to
from bayescop.inference.records import record_of
from bayescop.inference.summaries import Summarised, summarise
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.report.plot.fonts import find_glyphs
from bayescop.report.plot.style import BLUE, GREY, ORANGE, as_text, axes_for, chosen_pair
from bayescop.report.wording import LABELS, percent

_LISTED = 12

Parts = list[tuple[float, np.ndarray]]


@with_numpy_defaults
def posterior(
    result: Any, quantity: str = "lambda_upper", pair: Any = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the posterior of λ or τ, with its mass at exactly 0 in the same unit as the rest.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    quantity : {"lambda_upper", "lambda_lower", "tau"}
        What to plot.
    pair : str or tuple of str, optional
        It may be left out if there is only one.
    ax : Axes, optional
        Where to draw.
    """
    result = record_for(record_of(result), pair)
    bins = _bins(quantity, 0.01)
    atom, mass = _histogram(_parts(result, quantity, pair), bins)
    # A large atom would flatten the rest, so its bar is cut off and its label gives the size.
    ceiling, ax = max(1.3 * mass.max(), 0.02), axes_for(ax, (5.2, 2.6))
    ax.stairs(mass, bins, fill=True, color=BLUE)
    if atom >= 0.005:
        height = min(atom, 0.92 * ceiling)
        ax.vlines(0, 0, height, ORANGE, linewidth=3)
        ax.plot(0, height, "^" if atom > height else "o", color=ORANGE, markersize=8)
    symbol = "τ" if quantity == "tau" else "λ"
    ax.set_title(f"P({symbol} = 0): {percent(atom)}", loc="right", color=ORANGE, fontsize="medium")
    ax.set(ylim=(0, ceiling), ylabel="probability per 0.01")
    return _along(ax, quantity)


@with_numpy_defaults
def intervals(
    result: Any,
    quantity: str = "lambda_upper",
    pair: Any = None,
    prob: float = 0.9,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot the mean and interval under the average and under each of the 12 heaviest families.

    An open circle is a family in which the quantity is always 0.

    Parameters
    ----------
    result, quantity, pair, ax
        As in ``posterior``.
    prob : float
        The probability inside each interval.
    """
    result = record_for(record_of(result), pair)
    rows = {"with model error": _parts(result, quantity, pair)} if result.model_error else {}
    if len(result.posteriors) > 1:
        rows["average"] = _parts(result.within_families, quantity, pair)
    for weight, fit in result.components[:_LISTED]:
        rows[f"{as_text(fit.family)} ({percent(weight)})"] = _parts(fit.shown, quantity, pair)
    ax = axes_for(ax, (5.2, 0.8 + 0.25 * len(rows)))
    for row, mixture in enumerate(rows.values()):
        figures, colour = summarise([p for p in mixture if p[0] > 0], prob), GREY if row else BLUE
        ax.hlines(row, figures["lower"], figures["upper"], colour, linewidth=1.5 if row else 2.5)
        face = "white" if figures["p_zero"] == 1 else colour
        ax.plot(figures["mean"], row, "o", color=colour, markerfacecolor=face, markersize=5)
    ax.set_yticks(range(len(rows)), list(rows))
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.tick_params(left=False)
    return _along(ax, quantity)


@with_numpy_defaults
def prior_and_posterior(
    result: Any, quantity: str = "lambda_upper", pair: Any = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the posterior over the prior. The legend gives each one's mass at exactly 0.

    Parameters
    ----------
    result, quantity, pair, ax
        As in ``posterior``.
    """
    result = record_for(record_of(result), pair)
    bins, ax = _bins(quantity, 0.025), axes_for(ax, (5.2, 2.8))
    for name, source, colour in (("posterior", result, BLUE), ("prior", result.prior, ORANGE)):
        atom, mass = _histogram(_parts(source, quantity, pair), bins)
        label = f"{name} ({percent(atom)} at 0)" if atom else name
        ax.stairs(
            mass / 0.025, bins, label=label, color=colour, fill=source is result, linewidth=1.6
        )
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    ax.set_ylabel("density")
    return _along(ax, quantity)


@with_numpy_defaults
def lambda_against_covariate(
    result: Any,
    covariate: str | None = None,
    quantity: str = "lambda_upper",
    pair: Any = None,
    prob: float = 0.9,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot λ or τ with its band over the range of one covariate, with the others held still.

    Parameters
    ----------
    result, quantity, pair, prob, ax
        As in ``intervals``.
    covariate : str, optional
        By default the first.
    """
    result = record_for(record_of(result), pair)
    covariates = moved_to(result, {}).observations.covariates
    assert covariates
    name = check_choice("covariate", covariate or covariates.names[0], covariates.names)
    values = covariates.values[:, covariates.names.index(name)]
    x = np.linspace(values.min(), values.max(), 13)
    rows = [summarise(_parts(moved_to(result, {name: at}), quantity, pair), prob) for at in x]
    lower, mean, upper = ([row[key] for row in rows] for key in ("lower", "mean", "upper"))
    ax = axes_for(ax)
    ax.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
    ax.plot(x, mean, color=BLUE)
    ax.set(xlabel=as_text(name), ylabel=LABELS[quantity], ylim=(min(*lower, 0), 1))
    ax.grid(color="#e6e6e6")
    return find_glyphs(ax)


@with_numpy_defaults
def weights(result: Any, *, ax: Axes | None = None) -> Axes:
    """Plot each family's weight, the heaviest first.

    Parameters
    ----------
    result, ax
        As in ``posterior``.
    """
    result = record_of(result)
    sizes, fits = zip(*result.components, strict=True)
    ax = axes_for(ax, (5.2, 0.7 + 0.26 * len(sizes)))
    bars = ax.barh([as_text(fit.family) for fit in fits], sizes, color=BLUE)
    ax.bar_label(bars, list(map(percent, sizes)), padding=3)
    ax.set(
        xlim=(0, 1.15), xticks=np.linspace(0, 1, 5), ylim=(len(sizes) - 0.4, -0.6), xlabel="weight"
    )
    return ax


def _parts(source: Summarised, quantity: str, pair: Any) -> Parts:
    pair = chosen_pair(source.columns, pair)[0]
    return source.parts(check_choice("quantity", quantity, LABELS), pair)


def _bins(quantity: str, width: float) -> np.ndarray:
    return np.arange(-1 if quantity == "tau" else 0, 1 + width / 2, width)


def _histogram(parts: Parts, bins: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the probability of exactly 0, and that of each bin besides."""
    atom, mass = 0.0, np.zeros(len(bins) - 1)
    for weight, draws in parts:
        if draws.any():
            mass += weight * np.histogram(draws, bins)[0] / draws.size
        else:
            atom += weight
    return atom if mass.any() else 1.0, mass


def _along(ax: Axes, quantity: str) -> Axes:
    ax.set(xlim=(-1 if quantity == "tau" else -0.03, 1), xlabel=LABELS[quantity])
    ax.grid(axis="x", color="#e6e6e6")
    ax.spines["left"].set_visible(False)
    return ax
