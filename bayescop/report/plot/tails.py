"""Tail functions with their bands, and λ as the threshold moves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from bayescop.diagnostics.bands import record_for, tail_band, variables_of
from bayescop.diagnostics.unobserved import is_hidden
from bayescop.errors import InputError, check_choice
from bayescop.inference.records import Record, record_of
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.report.plot.fonts import find_glyphs
from bayescop.report.plot.style import BLUE, GREY, ORANGE, as_text, axes_for, line_style
from bayescop.report.wording import LABELS, WITH_MODEL_ERROR, WITHIN_FAMILIES

_SYMBOLS = {
    "both": "L(z) up to 0.5, then R(z)",
    "upper_tail": "R(z)",
    "lower_tail": "L(z)",
    "chi": "χ(z)",
    "cumulative_tau": "J(z)",
    "kendall_function": "K(z)",
}
_FURTHEST = 0.002
_FEWEST_IN_THE_TAIL = 3
_TICKS = (0.01, 0.1, 0.5, 0.9, 0.99)


@with_numpy_defaults
def tail_function(
    result: Any,
    name: str = "both",
    pair: Any = None,
    prob: float = 0.9,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot a tail function's posterior mean and band, with the data's values as far as they go.

    The band is for the true function. The data scatter more widely, and the plot is shaded where
    they end. With the allowance for model error, dashes show the families' own band too.

    Parameters
    ----------
    result : Fit or Average
        The posterior.
    name : {"both", "upper_tail", "lower_tail", "chi", "cumulative_tau", "kendall_function"}
        R, L, χ, J or K. ``"both"`` is Venter's plot, of L below 0.5 and of R above it.
    pair : str or tuple of str, optional
        Without one, the function is that of all the columns.
    prob : float
        The probability inside the band at each level.
    ax : Axes, optional
        Where to draw.
    """
    result = record_for(record_of(result), pair)
    check_choice("tail function", name, _SYMBOLS)
    low = special.expit(np.linspace(special.logit(_FURTHEST), 0, 13))
    high, is_for_tails = 1 - low[::-1], name not in ("cumulative_tau", "kendall_function")
    pieces = {"lower_tail": low, "upper_tail": high}
    if name != "both":
        pieces = {
            name: pieces.get(
                name, np.r_[low[4:-1], high] if is_for_tails else np.arange(1, 20) / 20
            )
        }

    def band_of(record: Record) -> pd.DataFrame:
        return pd.concat([tail_band(record, piece, z, pair, prob) for piece, z in pieces.items()])

    table, ax = band_of(result), axes_for(ax)
    z, band = table.index.to_numpy(), f"{100 * prob:.10g}% band"
    has_both = result.model_error and is_for_tails and len(variables_of(result, pair)) == 2
    label = f"{band}, {WITH_MODEL_ERROR}" if has_both else band
    ax.fill_between(
        z, table["lower"], table["upper"], color=BLUE, alpha=0.2, linewidth=0, label=label
    )
    if has_both:
        within, label = band_of(result.within_families), f"{band} {WITHIN_FAMILIES}"
        dashed: dict[str, Any] = {"fc": "none", "ec": "#222222", "ls": "--", "lw": 0.9}
        ax.fill_between(z, within["lower"], within["upper"], label=label, **dashed)
    ax.plot(z, table["mean"], color=BLUE, label="posterior mean")
    has_rows = np.minimum(z, 1 - z) * result.observations.rows >= _FEWEST_IN_THE_TAIL
    for column in variables_of(result, pair) if is_for_tails else ():
        ranks = result.observations.ranks[column]
        has_rows &= [
            not (is_hidden(ranks, "lower", x) or is_hidden(ranks, "upper", 1 - x)) for x in z
        ]
    ax.plot(z[has_rows], table.empirical[has_rows], "o", color=ORANGE, markersize=4, label="data")
    if is_for_tails:
        _mark_where_the_data_end(ax, z, has_rows)
        ticks = [tick for tick in _TICKS if z[0] <= tick <= z[-1] + 1e-9]
        ax.set_xscale("logit")
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.minorticks_off()
    ax.set(xlabel="z", ylabel=_SYMBOLS[name], ylim=(min(ax.get_ylim()[0], 0), 1))
    ax.grid(color="#e6e6e6")
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=2,
        fontsize="small",
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
    )
    return ax


def lambda_against_threshold(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot λ and its interval against the threshold of a fit of one tail, with a line a pair.

    Parameters
    ----------
    table : DataFrame
        What ``bayescop.by_threshold`` returned.
    ax : Axes, optional
        Where to draw.
    """
    if not isinstance(table, pd.DataFrame) or table.index.names != [
        "quantity",
        "pair",
        "threshold",
    ]:
        raise InputError("This takes the table that bc.by_threshold returns.")
    ax, by_pair = axes_for(ax), table.groupby("pair", sort=False)
    for number, (_, rows) in enumerate(by_pair):
        z, style = rows.index.get_level_values("threshold"), line_style(number)
        ax.fill_between(
            z, rows["lower"], rows["upper"], color=style["color"], alpha=0.2, linewidth=0
        )
        ax.plot(z, rows["mean"], marker="o", markersize=4, **style)
    ax.legend(ax.lines[-len(by_pair) :], [as_text(pair) for pair, _ in by_pair], frameon=False)
    ax.set(xlabel="threshold", ylabel=LABELS[table.index[0][0]], ylim=(0, 1))
    ax.grid(color=GREY, alpha=0.15)
    return find_glyphs(ax)


def _mark_where_the_data_end(ax: Axes, z: np.ndarray, has_rows: np.ndarray) -> None:
    seen, label = z[has_rows] if has_rows.any() else z[-1:], "beyond the data"
    for start, end in ((z[0], seen[0]), (seen[-1], z[-1])):
        if start < end:
            ax.axvspan(start, end, color=GREY, alpha=0.15, linewidth=0, zorder=0, label=label)
            label = ""
    ax.margins(x=0)
