"""Forecasting each period's VaR from the periods before it."""

import warnings
from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from bayescop.analysis.fitting import average
from bayescop.analysis.results import announce
from bayescop.data.garch import FEWEST_ROWS, fit_filter
from bayescop.data.observations import observe
from bayescop.data.times import date_gap_warnings, dated, row_times
from bayescop.data.treatment import Treatment
from bayescop.diagnostics.breaches import Backtest
from bayescop.engines.settings import settle_seed
from bayescop.errors import InputError, ResultWarning, check_count, check_probability
from bayescop.margins.filtered import checked_series
from bayescop.risk.limits import line_weights
from bayescop.tables.limits import MOST_ROWS
from bayescop.tables.reading import as_table

_USUAL_WINDOW = 1000
_SCENARIOS_IN_THE_TAIL = 500
_LEVELS = (0.9, 0.999)


def backtest(
    data: Any,
    weights: Any = None,
    level: float = 0.99,
    *,
    window: int | None = None,
    refit: int = 100,
    columns: Sequence[str] | None = None,
    seed: Any = None,
    **options: Any,
) -> Backtest:
    """Count the breaches of the next period's VaR, as ``volatility="garch"`` would have given it.

    Each forecast uses only the rows before it. The volatilities are updated every period, and the
    filters' parameters and the copula are fitted afresh every ``refit`` periods.

    Parameters
    ----------
    data : DataFrame, array of shape (rows, variables), or path
        Returns, in time order.
    weights : sequence or mapping, optional
        The holding of each column; by default 1. The loss is the fall of their weighted total.
    level : float
        The VaR's level, from 0.9 to 0.999.
    window : int, optional
        The number of rows behind each fit: by default 1,000, or half of a shorter table.
    refit : int
        The number of periods from one fit to the next.
    columns, seed
        As in ``fit``.
    **options
        Other arguments of ``average``, such as ``families`` or ``margins="spliced"``.

    Returns
    -------
    Backtest
        With ``breaches``, ``expected``, ``pvalue`` and each period's ``table``.
    """
    if not _LEVELS[0] <= check_probability("level", level) <= _LEVELS[1]:
        raise InputError(f"A backtest's level lies from {_LEVELS[0]} to {_LEVELS[1]}, not {level}.")
    if options.pop("volatility", "garch") != "garch":
        raise InputError("A backtest always filters the volatility. Leave out volatility=.")
    table, seed = as_table(data, columns), settle_seed(seed)
    observations = dated(observe(table, columns, None, None, Treatment()), table)
    series, rows = pd.DataFrame(checked_series(observations, table)), observations.rows
    announce([*observations.warnings, *date_gap_warnings(observations)])
    factors, window = line_weights(weights, list(series)), _settle_window(window, rows)
    rng, count = np.random.default_rng(seed), ceil(_SCENARIOS_IN_THE_TAIL / (1 - level))
    options.setdefault("progressbar", False)
    forecasts = []
    for start in range(window, rows, check_count("refit", refit, 1, MOST_ROWS)):
        past, coming = series.iloc[start - window : start], series.iloc[start : start + refit]
        filters = {name: fit_filter(name, x.to_numpy()) for name, x in past.items()}
        residuals = {name: one.residuals for name, one in filters.items()}
        with warnings.catch_warnings(action="ignore", category=ResultWarning):
            result = average(residuals, seed=rng, **options)
            scenarios = result.simulate(count, rng).to_numpy()
        later = [one.continued(coming[name].to_numpy()) for name, one in filters.items()]
        means = factors @ [one.means[:-1] for one in later]
        scales = np.transpose([one.volatilities[:-1] for one in later]) * factors
        forecasts.append(-means - [np.quantile(scenarios @ scale, 1 - level) for scale in scales])
    forecast, loss = np.concatenate(forecasts), -series.to_numpy()[window:] @ factors
    figures = {"VaR": forecast, "loss": loss, "breach": loss > forecast}
    return Backtest(pd.DataFrame(figures, row_times(observations)[window:]), level, seed)


def _settle_window(window: int | None, rows: int) -> int:
    if window is None:
        window = max(min(_USUAL_WINDOW, rows // 2), FEWEST_ROWS)
    if check_count("window", window, FEWEST_ROWS, MOST_ROWS) >= rows:
        raise InputError(
            f"A window of {window:,} rows leaves none of the {rows:,} to forecast. It needs at "
            f"least {FEWEST_ROWS}, and the table must be longer."
        )
    return int(window)
