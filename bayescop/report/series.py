"""What the page, the terminal and the JSON say about rows in time order."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayescop.data.times import describe_time
from bayescop.diagnostics.changes import CHANGED_BELOW, OverTime, changes_of
from bayescop.diagnostics.pvalues import stated
from bayescop.diagnostics.volatility import volatility_of
from bayescop.errors import InputError
from bayescop.inference.records import Record
from bayescop.report.risk_tables import TextTable, amounts
from bayescop.report.wording import LABELS, decimal, interval, level, pair_names

_FOLLOWED_PAIRS = 3
_MOST_LISTED_WINDOWS = 12
_LEFT_BELOW = 0.01
_WANDERS_FROM = 2


_latest: WeakKeyDictionary[Record, OverTime] = WeakKeyDictionary()


def reported_changes(record: Record, window: int | None, prob: float) -> OverTime | None:
    """Follow the closest pairs through time, if the rows are a series that allows it."""
    observations = record.observations
    closest = sorted(record.pairs, key=lambda pair: -abs(observations.taus[pair]))
    pairs = {pair: record.pairs[pair] for pair in closest[:_FOLLOWED_PAIRS]}
    try:
        if not observations.treatment.is_series:
            raise InputError(
                "Rolling windows need rows in time order. Say that they are, with block='auto' "
                "(--block auto) or volatility='garch' (--volatility garch)."
            )
        _latest[record] = changes_of(observations, pairs, window, prob=prob)
    except InputError:
        if window is not None:
            raise
        return None
    return _latest[record]


def changes_in(record: Record, document: dict[str, Any]) -> OverTime | None:
    """Return the changes that a record's document lists, without computing them again."""
    if "over_time" not in document:
        return None
    settings, known = (document["over_time"]["window"], document["prob"]), _latest.get(record)
    is_known = known and (known.window, known.prob) == settings
    return known if is_known else reported_changes(record, *settings)


def volatility_document(record: Record) -> dict[str, Any] | None:
    """Return each column's filter and checks, in the types that JSON has."""
    found = volatility_of(record.observations)
    if found is None:
        return None
    checks = found.checks.to_dict("index")
    return {
        name: row | {"checks": checks[name]} for name, row in found.table.to_dict("index").items()
    }


def changes_document(changes: OverTime) -> dict[str, Any]:
    """Return the windows and the tests, in the types that JSON has."""
    windows = changes.table.rename_axis(["pair", "quantity", "end"])
    return {
        "window": changes.window,
        "level": changes.level,
        "prob": changes.prob,
        "tests": _records(changes.test),
        "windows": _records(windows),
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    def plain(value: Any) -> Any:
        if isinstance(value, pd.Timestamp):
            return describe_time(value)
        return None if pd.isna(value) else value

    rows = table.reset_index().to_dict("records")
    return [{key: plain(value) for key, value in row.items()} for row in rows]


def pvalue(value: float) -> str:
    """Format a p-value without rounding it to 0."""
    return "<0.001" if value < 0.001 else decimal(value)


def beside_unfiltered(record: Record, document: dict[str, Any], pair: str) -> TextTable:
    """List a pair's τ and both λ, given the volatility and without the filter."""
    both = document["pairs"][pair], document["unfiltered"]["pairs"][pair]
    spread = f"{level(document)} interval"
    rows = [
        [
            label,
            *(x for one in both for x in (decimal(one[name]["mean"], 2), interval(one[name], 2))),
        ]
        for name, label in LABELS.items()
    ]
    return TextTable(
        pair_names(record)[pair], ["", "given volatility", spread, "unfiltered", spread], rows
    )


def volatility_now(document: dict[str, Any]) -> TextTable:
    """List each column's next volatility beside its usual one, and how long a shock lasts."""
    show, _ = amounts([one["sd"] for one in document["volatility"].values()], scaled=False)
    rows = [
        [
            name,
            show(one["next_volatility"]),
            f"±{one['relative_error']:.0%}",
            show(one["sd"]),
            _half_life(one["persistence"]),
        ]
        for name, one in document["volatility"].items()
    ]
    return TextTable(
        "Volatility in the next period",
        ["column", "next", "error", "whole series", "half-life"],
        rows,
    )


def _half_life(persistence: float) -> str:
    if persistence > 0.999:
        return "lasting"
    return decimal(np.log(0.5) / np.log(max(persistence, 1e-9)), 0)


def residual_checks(document: dict[str, Any]) -> TextTable:
    """List the p-values of serial dependence, before and after the filter."""
    keys = "values", "values_after", "sizes", "sizes_after"
    rows = [
        [name, *(pvalue(one["checks"][key]) for key in keys)]
        for name, one in document["volatility"].items()
    ]
    return TextTable(
        "Tests of dependence on the past",
        ["column", "values, before", "after", "sizes, before", "after"],
        rows,
    )


def filter_verdict(document: dict[str, Any]) -> str:
    """Say in which columns the residuals still depend on their past."""
    left = [
        name
        for name, one in document["volatility"].items()
        if min(one["checks"]["values_after"], one["checks"]["sizes_after"]) < _LEFT_BELOW
    ]
    if left:
        return f"After the filter, some dependence on the past may be left in {', '.join(left)}."
    return "After the filter, no column clearly depends on its own past."


def change_verdict(record: Record, changes: OverTime, pair: str) -> str:
    """Say what the test of one change point found for a pair."""
    test, names = changes.test.loc[pair], pair_names(record)[pair]
    evidence = stated(test["pvalue"])
    if test["pvalue"] >= CHANGED_BELOW:
        verdict = f"The test finds no clear change in the dependence of {names} ({evidence})."
        if test["inflation"] < _WANDERS_FROM:
            return verdict
        return (
            f"{verdict} But τ swings from period to period, far more than it would if the rows "
            "were independent, and a lasting change is hard to tell from those swings."
        )
    when = ("row " if changes.table.index.names[-1] == "row" else "") + describe_time(test["at"])
    return (
        f"The dependence of {names} has probably changed ({evidence}): τ was "
        f"{test['tau_before']:z.2f} until about {when}, and {test['tau_after']:z.2f} since. The "
        "other figures blend both periods, so for today's risk consider the later rows alone."
    )


def listed_windows(changes: OverTime, pair: str) -> TextTable:
    """List windows that barely overlap, from the first to the last."""
    by_quantity = [
        changes.table.xs((pair, name), level=(0, 1)) for name in ("tau", "lower_tail", "upper_tail")
    ]
    starts, ends = by_quantity[0].start.to_numpy(), by_quantity[0].index
    step = max(int(np.searchsorted(starts, ends.to_numpy()[0])), 1)
    count = min(round((len(ends) - 1) / step) + 1, _MOST_LISTED_WINDOWS)
    rows = []
    for k in np.linspace(0, len(ends) - 1, count).round().astype(int):
        figures = (table.iloc[k] for table in by_quantity)
        cells = (f"{decimal(x.estimate, 2)} ({interval(x, 2)})" for x in figures)
        rows.append([describe_time(ends[k]), *cells])
    tails = f"L({1 - changes.level:.3g})", f"R({changes.level:g})"
    return TextTable(
        f"Windows of {changes.window:,} rows, with {100 * changes.prob:.10g}% bands",
        [f"up to {ends.name}", "τ", *tails],
        rows,
    )
