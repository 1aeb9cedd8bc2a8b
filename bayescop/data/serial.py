"""Whether neighbouring rows of a table depend on each other, in their values or their sizes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayescop.data.blocks import dependence_scores, has_long_memory, ranks_in_time, scaled_ranks
from bayescop.data.garch import FEWEST_ROWS
from bayescop.data.observations import Observations
from bayescop.numerics.long_run import autocorrelations

LAGS = 10
_NOTABLE = 0.25
_STANDARD_ERRORS = 3.5
_SHORTEST_WINDOW = 21
_NOTABLE_IN_SIZES = 0.03
_FALSE_ALARMS = 0.01
_TREND_OF_SORTING = 0.35
_USE_A_BLOCK = "use block='auto' (--block auto)"


class Finding(NamedTuple):
    """The column whose autocorrelation is strongest, and that autocorrelation."""

    column: int
    autocorrelation: float


def serial_warnings(observations: Observations) -> list[str]:
    """Say so if the rows, in the user's order, depend on each other, and name the remedy."""
    values, names = observations.values[observations.input_order], observations.columns
    sorting = [name for name, column in zip(names, values.T, strict=True) if is_sorted(column)]
    if observations.treatment.block:
        return [
            f"A block needs rows in time order, but these are sorted by {name!r}. The intervals "
            "are then too wide. Put the rows in time order, or leave out block (--block)."
            for name in sorting[:1]
        ]
    if sorting:
        return []
    if observations.volatility:
        return _left_by_the_filter(observations) or _wandering(observations)
    if found := _in_values(values):
        sign = f"the autocorrelation of {names[found.column]!r} is {found.autocorrelation:.2f}"
    elif found := _in_sizes(ranks_in_time(observations)):
        sign = (
            f"large moves of {names[found.column]!r} come in spells (the autocorrelation of their "
            f"sizes averages {found.autocorrelation:.2f} over {LAGS} rows)"
        )
    else:
        return []
    return [f"The rows show serial dependence: {sign}. {_remedy(observations)}"]


def _left_by_the_filter(observations: Observations) -> list[str]:
    """Look at ten lags, since a filter removes the first by its very form."""
    pvalues = np.array(
        [ljung_box_pvalues(x) for x in observations.values[observations.time_order].T]
    )
    if pvalues.min() >= _FALSE_ALARMS / pvalues.size:
        return []
    column, kind = np.unravel_index(pvalues.argmin(), pvalues.shape)
    return [
        f"Even after the filter, the {('values', 'sizes')[kind]} of "
        f"{observations.columns[column]!r} show serial dependence. The next period's forecast may "
        f"be off, and the intervals too narrow. To widen them, also {_USE_A_BLOCK}."
    ]


def _wandering(observations: Observations) -> list[str]:
    """Look at the columns together, which the filters, taking one at a time, do not."""
    if not has_long_memory(dependence_scores(observations), 1, _FALSE_ALARMS):
        return []
    return [
        "Even after the filter, the rows show serial dependence: the columns move together more "
        "closely in some periods than in others. The intervals are then too narrow. To widen them, "
        f"also {_USE_A_BLOCK}."
    ]


def _remedy(observations: Observations) -> str:
    remedy = f"The intervals are then too narrow. If the rows are in time order, {_USE_A_BLOCK}"
    if observations.rows < FEWEST_ROWS or observations.censored.any():
        return f"{remedy}."
    return (
        f"{remedy} for the dependence in the long run, or volatility='garch' (--volatility garch) "
        "for the next period's risk, given today's volatility."
    )


def is_sorted(column: np.ndarray) -> bool:
    """Tell whether a column never falls, or never rises."""
    steps = np.diff(column[~np.isnan(column)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _in_values(values: np.ndarray) -> Finding | None:
    """Look at lag one, without the smooth trend that sorting by a total would leave."""
    ranks, rows = pd.DataFrame(values).rank(), len(values)
    window = max(rows // 8, _SHORTEST_WINDOW)
    residuals = (ranks - ranks.rolling(window, 1, center=True).mean()).fillna(0.0).to_numpy()
    lag_one = (residuals[1:] * residuals[:-1]).sum(axis=0) / (residuals**2).sum(axis=0)
    worst = int(np.abs(lag_one).argmax())
    is_notable = abs(lag_one[worst]) >= max(_NOTABLE, _STANDARD_ERRORS / np.sqrt(rows))
    return Finding(worst, lag_one[worst]) if is_notable else None


def _in_sizes(u: np.ndarray) -> Finding | None:
    """Look at the mean over several lags, as volatility leaves a weak but lasting correlation.

    Sorting by a total puts the large values of both signs at the table's ends. So a table with a
    strong trend is passed over, and a weak one is taken out.
    """
    rows, dim = u.shape
    if rows < 5 * LAGS:
        return None
    scores, place = special.ndtri(u), np.linspace(-1, 1, rows)
    both = np.hstack([scores, np.abs(scores)])
    if (np.abs(place @ both) > _TREND_OF_SORTING * rows * place.std() * both.std(axis=0)).any():
        return None
    trends = np.polynomial.legendre.legvander(place, 4)
    sizes = np.abs(scores) - trends @ np.linalg.lstsq(trends, np.abs(scores))[0]
    means = autocorrelations(sizes.T, LAGS).mean(axis=1)
    by_chance = -special.ndtri(_FALSE_ALARMS / dim) / np.sqrt(LAGS * rows)
    worst = int(means.argmax())
    is_notable = means[worst] > max(_NOTABLE_IN_SIZES, by_chance)
    return Finding(worst, means[worst]) if is_notable else None


def ljung_box_pvalues(series: np.ndarray) -> tuple[float, float]:
    """Test a series for autocorrelation at ten lags: its normal scores, and then their sizes."""
    rows, scores = len(series), special.ndtri(scaled_ranks(series)[:, 0])
    squares = autocorrelations(np.array([scores, np.abs(scores)]), LAGS) ** 2
    statistics = rows * (rows + 2) * (squares / (rows - np.arange(1, LAGS + 1))).sum(axis=1)
    of_values, of_sizes = special.chdtrc(LAGS, statistics)
    return float(of_values), float(of_sizes)
