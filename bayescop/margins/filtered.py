"""Taking each column's changing volatility out, before any kind of margins sees the rows.

Each value is replaced by what its residual would bring about in the next period. That keeps the
residuals' ranks, so the copula is theirs. And whatever way back the margins have, it leads to the
next period's scenarios, at today's volatility.
"""

from dataclasses import replace

import numpy as np

from bayescop.data.checks import HEAVY_TIE_SHARE
from bayescop.data.garch import FEWEST_ROWS, fit_filter
from bayescop.data.observations import Observations
from bayescop.data.serial import is_sorted
from bayescop.data.times import check_time_order, date_gap_warnings, describe_time, row_times
from bayescop.errors import InputError
from bayescop.numerics.long_run import autocorrelations
from bayescop.tables.table import Table

_UNIT_ROOT = 25
"""n (1 - autocorrelation) stays below this for about 997 random walks in 1,000."""


def filtered(observations: Observations, table: Table) -> Observations:
    """Take rows in the table's order, and restate them at the volatility of the next period."""
    series = checked_series(observations, table)
    filters = {name: fit_filter(name, values) for name, values in series.items()}
    restated = np.empty_like(observations.values)
    restated[observations.time_order] = np.column_stack([one.restated for one in filters.values()])
    ties = [sentence for name, x in series.items() for sentence in _tie_warnings(name, x)]
    return replace(
        observations,
        values=restated,
        volatility=filters,
        warnings=(*observations.warnings, *date_gap_warnings(observations), *ties),
        notes=(*observations.notes, _note(observations)),
    )


def checked_series(observations: Observations, table: Table) -> dict[str, np.ndarray]:
    """Return each column from its oldest value on, if the rows suit a filter."""
    _check_rows(observations, table)
    in_time = observations.values[observations.time_order]
    series = dict(zip(observations.columns, in_time.T, strict=True))
    for name, values in series.items():
        _check_column(name, values)
    return series


def _check_rows(observations: Observations, table: Table) -> None:
    if observations.rows < FEWEST_ROWS:
        raise InputError(
            f"Too few rows: a volatility filter needs at least {FEWEST_ROWS}, and there are "
            f"{observations.rows}. Use block='auto' (--block auto) instead."
        )
    check_time_order(table, "A volatility filter")
    kept = observations.input_rows
    gaps = np.setdiff1d(np.arange(kept.min(), kept.max()), kept)
    if len(gaps):
        others = f", and so do {len(gaps) - 1:,} more" if len(gaps) > 1 else ""
        raise InputError(
            f"A volatility filter needs rows without gaps, but {table.describe_row(gaps[0])} lacks "
            f"a value{others}. If the market was closed then, delete those rows from the table, "
            "before any returns are taken. Otherwise fill them in, or use block='auto' (--block "
            "auto) instead."
        )


def _check_column(name: str, values: np.ndarray) -> None:
    if is_sorted(values):
        raise InputError(
            f"A volatility filter needs returns in time order, but column {name!r} only rises or "
            "only falls. If the rows are sorted by it, put them back in time order. If it holds "
            "levels, take their changes, with read_table(..., returns=True) (--returns)."
        )
    lag_one = autocorrelations(values, 1)[0]
    if len(values) * (1 - lag_one) < _UNIT_ROOT:
        raise InputError(
            f"Column {name!r} looks like prices or other levels, not returns: each value is close "
            f"to the one before (autocorrelation {lag_one:.3f}). Take their changes first, with "
            "read_table(..., returns=True) (--returns)."
        )


def _tie_warnings(name: str, values: np.ndarray) -> list[str]:
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() <= HEAVY_TIE_SHARE * len(values):
        return []
    return [
        f"{counts.max() / len(values):.0%} of the values of {name!r} are "
        f"{distinct[counts.argmax()]:g}, as when little is traded. The volatility filter takes "
        "them for calm periods and gives them an arbitrary order, which can bias the dependence. "
        "Use longer periods, such as weeks."
    ]


def _note(observations: Observations) -> str:
    today = "taking the last row as the newest"
    if observations.dates is not None:
        today = f"the one after {describe_time(row_times(observations, True)[-1])}"
    return (
        "Each column's changing volatility was filtered out, so τ and λ are those given the "
        f"volatility. Scenarios and amounts are for the next period, {today}."
    )


def with_forecast_error(
    scenarios: np.ndarray, observations: Observations, rng: np.random.Generator
) -> np.ndarray:
    """Rescale one posterior draw's scenarios by a draw of the error in the next volatility.

    The columns' filters have seen the same crashes, so their errors are taken to move together.
    """
    if not observations.volatility:
        return scenarios
    filters = [observations.volatility[name] for name in observations.columns]
    means, errors = np.transpose([(one.means[-1], one.forecast_error) for one in filters])
    return means + (scenarios - means) * np.exp(errors * rng.standard_normal())
