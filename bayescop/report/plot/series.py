"""Volatility, rolling dependence and a backtest, against time."""

from typing import Any

import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from bayescop.diagnostics.breaches import Backtest
from bayescop.diagnostics.changes import CHANGED_BELOW, OverTime
from bayescop.diagnostics.volatility import volatility_of
from bayescop.errors import InputError, check_choice
from bayescop.inference.records import record_of
from bayescop.report.plot.fonts import find_glyphs
from bayescop.report.plot.style import BLUE, GREY, ORANGE, as_text, axes_for, line_style

_WIDE = (7.2, 3.0)


def volatility(result: Any, columns: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot each column's fitted volatility.

    Parameters
    ----------
    result : Fit or Average
        A result with ``volatility="garch"``.
    columns : str or sequence of str, optional
        The columns to draw. By default, all.
    ax : Axes, optional
        Where to draw.
    """
    found = volatility_of(record_of(result).observations)
    if found is None:
        raise InputError("This result has no volatility. Fit it with volatility='garch'.")
    known = list(found.series)
    chosen = known if columns is None else [columns] if isinstance(columns, str) else columns
    series, ax = (
        found.series[[check_choice("column", x, known) for x in chosen]],
        axes_for(ax, _WIDE),
    )
    lines = [
        ax.plot(values, linewidth=0.9, **line_style(number))[0]
        for number, (_, values) in enumerate(series.items())
    ]
    ax.set(ylabel="volatility", ylim=(0, None))
    return find_glyphs(_finished(ax, series.index, lines, [as_text(name) for name in series]))


def over_time(
    changes: OverTime, quantity: str = "tau", pair: Any = None, *, ax: Axes | None = None
) -> Axes:
    """Plot one quantity's rolling windows, each at its last row, with their band.

    If the test finds a change, the plot of τ also has τ before and after it.

    Parameters
    ----------
    changes : OverTime
        What ``bayescop.over_time`` returned.
    quantity : {"tau", "upper_tail", "lower_tail"}
        Kendall's τ, R or L.
    pair : str or tuple of str, optional
        It may be left out if there is one pair.
    ax : Axes, optional
        Where to draw.
    """
    if not isinstance(changes, OverTime):
        raise InputError("This takes what bc.over_time returns.")
    symbols = {
        "tau": "Kendall's τ",
        "upper_tail": f"R({changes.level:g})",
        "lower_tail": f"L({1 - changes.level:.3g})",
    }
    label = _chosen(list(changes.test.index), pair)
    rows = changes.table.xs((label, check_choice("quantity", quantity, symbols)), level=(0, 1))
    ax, test = axes_for(ax, _WIDE), changes.test.loc[label]
    drawn = {
        f"the last {changes.window:,} rows": ax.plot(rows.estimate, color=BLUE)[0],
        f"{100 * changes.prob:.10g}% band": ax.fill_between(
            rows.index, rows["lower"], rows["upper"], color=BLUE, alpha=0.2, linewidth=0
        ),
    }
    if quantity == "tau" and test["pvalue"] < CHANGED_BELOW:
        times = [rows.start.iloc[0], test["at"], test["at"], rows.index[-1]]
        steps = [test["tau_before"]] * 2 + [test["tau_after"]] * 2
        drawn["one change"] = ax.plot(times, steps, "--", color=ORANGE)[0]
    ax.set_ylabel(symbols[quantity])
    if quantity != "tau":
        ax.set_ylim(0, 1)
    return _finished(ax, rows.index, list(drawn.values()), list(drawn))


def backtest(test: Backtest, *, ax: Axes | None = None) -> Axes:
    """Plot each period's loss under the VaR that was forecast for it, and mark the breaches.

    Parameters
    ----------
    test : Backtest
        What ``bayescop.backtest`` returned.
    ax : Axes, optional
        Where to draw.
    """
    if not isinstance(test, Backtest):
        raise InputError("This takes what bc.backtest returns.")
    table, ax = test.table, axes_for(ax, _WIDE)
    drawn = {
        "loss": ax.plot(table.loss, ".", color=GREY, markersize=2),
        f"{100 * test.level:.10g}% VaR": ax.plot(table.VaR, color=BLUE, linewidth=1),
        "breach": ax.plot(table.loss[table.breach], "o", color=ORANGE, markersize=4),
    }
    ax.set_ylabel("loss")
    return _finished(ax, table.index, [line for (line,) in drawn.values()], list(drawn))


def _chosen(labels: list[str], pair: Any) -> str:
    if pair is None and len(labels) > 1:
        raise InputError(f"Name one of the {len(labels)} pairs, such as pair={labels[0]!r}.")
    names = pair if isinstance(pair, tuple | list) else str(pair or labels[0]).split("|")
    forwards, backwards = ("|".join(map(str, ends)) for ends in (names, names[::-1]))
    return backwards if backwards in labels else check_choice("pair", forwards, labels)


def _finished(ax: Axes, times: pd.Index, artists: list[Any], labels: list[str]) -> Axes:
    if isinstance(times, pd.DatetimeIndex):
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    else:
        ax.set_xlabel(times.name)
    ax.grid(color=GREY, alpha=0.15)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    ax.legend(artists, labels, ncols=4, frameon=False, columnspacing=1, **place)
    return ax
