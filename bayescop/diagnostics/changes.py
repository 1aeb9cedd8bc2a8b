"""Whether the dependence has changed: rolling windows, and a test of one change point."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescop.combinations import Feature, check_combination
from bayescop.data.blocks import automatic_block, count_influence, scaled_ranks
from bayescop.data.observations import Observations
from bayescop.data.serial import is_sorted
from bayescop.data.times import row_times
from bayescop.errors import InputError, check_count, check_probability
from bayescop.numerics.long_run import inflation, long_run_variance
from bayescop.tables.limits import MOST_ROWS

FEWEST_ROWS = 100
SHORTEST_WINDOW = 50
CHANGED_BELOW = 0.05
_FEWEST_IN_A_TAIL = 5
_WINDOWS = 60
_SEGMENTS = 50
_SHORTEST_SEGMENT = 10
_OVERSHOOT = 0.5826
"""How far a Brownian motion's maximum passes that at m points, times √m (Siegmund, 1985)."""
_BINS = 128


@dataclass(frozen=True, eq=False, repr=False)
class OverTime:
    """What ``over_time`` returns.

    Attributes
    ----------
    table : DataFrame
        By pair, quantity (``"tau"``, ``"upper_tail"`` or ``"lower_tail"``) and the window's last
        date or row: the window's ``start``, its ``estimate``, and the band's ``lower`` and
        ``upper`` end.
    test : DataFrame
        By pair: the ``pvalue`` of the hypothesis that τ never changed; ``at``, the last date or row
        before the likeliest change; ``tau_before`` and ``tau_after`` it; the ``block`` within
        which serial dependence was allowed for; and the ``inflation`` of τ's variance by it.
    window : int
        The number of rows in each window.
    level : float
        The tails are R(level) and L(1 - level).
    prob : float
        The probability inside each window's band.
    """

    table: pd.DataFrame
    test: pd.DataFrame
    window: int
    level: float
    prob: float

    def __repr__(self) -> str:
        ranges = self.table.groupby(["pair", "quantity"], sort=False).estimate
        tables = self.test, ranges.agg(["first", "min", "max", "last"])
        test, windows = (x.to_string(float_format="{:.3f}".format) for x in tables)
        return (
            f"Test of one change in τ\n{test}\n\nWindows of {self.window:,} rows, with the tails "
            f"beyond {self.level:g} and {1 - self.level:.3g}\n{windows}"
        )


def changes_of(
    observations: Observations,
    pairs: Mapping[str, tuple[int, int]],
    window: int | None = None,
    level: float = 0.9,
    prob: float = 0.9,
) -> OverTime:
    """Follow these pairs through time, each over the rows that have both of its values."""
    check_combination({Feature.OVER_TIME, *observations.features})
    if not check_probability("level", level) >= 0.5:
        raise InputError(f"level is that of the upper tail, from 0.5 up, not {level:g}.")
    deviate = float(special.ndtri((1 + check_probability("prob", prob)) / 2))
    values, times = observations.values[observations.time_order], row_times(observations)
    for name, column in zip(observations.columns, values.T, strict=True):
        if is_sorted(column):
            raise InputError(
                "Following the dependence through time needs rows in time order, but these are "
                f"sorted by {name!r}."
            )
    is_known = {label: ~np.isnan(values[:, ends]).any(axis=1) for label, ends in pairs.items()}
    window = _settle_window(window, min(int(x.sum()) for x in is_known.values()), level)
    tables, tests = {}, {}
    for label, ends in pairs.items():
        pair, own_times = values[is_known[label]][:, ends], times[is_known[label]]
        split, tests[label] = change_test(pair)
        tests[label]["at"] = own_times[split - 1]
        tables[label] = _windows(pair, own_times, window, level, deviate, tests[label]["block"])
    test = pd.DataFrame.from_dict(tests, orient="index").rename_axis("pair")
    columns = ["pvalue", "at", "tau_before", "tau_after", "block", "inflation"]
    return OverTime(pd.concat(tables, names=["pair"]), test[columns], window, level, prob)


def _settle_window(window: int | None, rows: int, level: float) -> int:
    shortest = max(SHORTEST_WINDOW, round(_FEWEST_IN_A_TAIL / (1 - level)))
    if rows < max(FEWEST_ROWS, 2 * shortest):
        remedy = " Or move the level towards 0.9." if rows >= FEWEST_ROWS else ""
        raise InputError(
            f"Too few rows: following the dependence through time needs at least "
            f"{max(FEWEST_ROWS, 2 * shortest):,}, and there are {rows:,}.{remedy}"
        )
    if window is None:
        return max(int(round(rows / 6, -1)), shortest)
    if check_count("window", window, shortest, MOST_ROWS) > rows // 2:
        raise InputError(
            f"window={window} is over half of the {rows:,} rows. Choose {rows // 2:,} or less."
        )
    return int(window)


def change_test(pair: np.ndarray) -> tuple[int, dict[str, Any]]:
    """Return the number of rows before the likeliest change in τ, and the test's figures.

    The statistic is the largest weighted difference between τ before and after a row, after
    Dehling, Vogel, Wendler and Wied (2017). Without a change it is a Brownian bridge's maximum.
    Each side is ranked alone, so a change of a column's level or spread is not taken for one in τ.
    """
    rows = len(pair)
    segments = min(_SEGMENTS, rows // _SHORTEST_SEGMENT)
    splits = np.arange(1, segments) * rows // segments
    before, after = np.transpose([(_tau(pair[:k]), _tau(pair[k:])) for k in splits])
    bridge = np.nan_to_num(np.abs(before - after)) * splits * (rows - splits) / rows
    best = int(bridge.argmax())
    split = int(splits[best])
    # A change would pass for long memory, so the block is chosen without it.
    steady = np.concatenate([_tau_influence(pair[:split]), _tau_influence(pair[split:])])
    block = automatic_block(steady[None])
    influence = _tau_influence(pair)
    factor = inflation(influence, block)
    spread = sqrt(long_run_variance(influence, 1) * factor)
    statistic = bridge[best] / spread if spread > 0 else 0.0
    return split, {
        "pvalue": float(special.kolmogorov(statistic + _OVERSHOOT / sqrt(segments))),
        "tau_before": float(before[best]),
        "tau_after": float(after[best]),
        "block": block,
        "inflation": factor,
    }


def _tau(pair: np.ndarray) -> float:
    from scipy.stats import kendalltau

    return float(kendalltau(*pair.T, method="asymptotic").statistic)


def _tau_influence(pair: np.ndarray) -> np.ndarray:
    """Return how much each row moves τ-b, times the number of rows, from a table of its ranks."""
    first, second = (scaled_ranks(pair) * _BINS).astype(int).T
    shares = np.bincount(first * _BINS + second, minlength=_BINS**2).reshape(_BINS, -1) / len(pair)
    signs = np.sign(np.subtract.outer(*[np.arange(_BINS, dtype=float)] * 2))
    concordance = (signs @ shares @ signs.T)[first, second]
    untied = 1 - np.array([shares.sum(axis=1)[first], shares.sum(axis=0)[second]])
    scales = untied.mean(axis=1)
    if scales.min() < 1e-9:
        return np.zeros(len(pair))
    through_ties = concordance.mean() * (untied.T / scales).mean(axis=1)
    return 2 * (concordance - through_ties) / sqrt(scales.prod())


def _windows(
    pair: np.ndarray, times: pd.Index, window: int, level: float, deviate: float, block: int
) -> pd.DataFrame:
    starts = np.unique(np.linspace(0, len(pair) - window, _WINDOWS).astype(int))
    parts, u = [pair[start : start + window] for start in starts], scaled_ranks(pair)
    # One window has too few blocks to measure serial dependence, so the whole series does that.
    widened = deviate * sqrt(inflation(_tau_influence(pair), block))
    bands = {"tau": [_tau_band(part, widened) for part in parts]}
    for name, sign, cut in (("upper_tail", 1, level), ("lower_tail", -1, 1 - level)):
        widened = deviate * sqrt(inflation(count_influence(u, (cut, cut)), block))
        bands[name] = [_tail_band(scaled_ranks(sign * part) > level, widened) for part in parts]
    index, columns = times[starts + window - 1], ["estimate", "lower", "upper"]
    frames = {
        name: pd.DataFrame(rows, index, columns).assign(start=times[starts])[["start", *columns]]
        for name, rows in bands.items()
    }
    return pd.concat(frames, names=["quantity"])


def _tau_band(pair: np.ndarray, deviate: float) -> tuple[float, float, float]:
    """Return τ with a normal interval on Fisher's scale."""
    tau = _tau(pair)
    if not abs(tau) < 1:
        return tau, np.nan, np.nan
    reach = deviate * _tau_influence(pair).std() / sqrt(len(pair)) / (1 - tau**2)
    return tau, np.tanh(np.arctanh(tau) - reach), np.tanh(np.arctanh(tau) + reach)


def _tail_band(is_beyond: np.ndarray, deviate: float) -> tuple[float, float, float]:
    """Return the share R of a column's extremes that the other shares, with Wilson's interval.

    Ranks fix each column's number of extremes, which leaves 1 - R/2 of a binomial's variance.
    """
    extremes = is_beyond.sum(axis=0).mean()
    if not is_beyond.any(axis=0).all():
        return np.nan, np.nan, np.nan
    share = is_beyond.all(axis=1).sum() / extremes
    noise = deviate**2 * (1 - share / 2) / extremes
    centre, reach = share + noise / 2, sqrt(noise * share * (1 - share) + noise**2 / 4)
    return share, max(centre - reach, 0) / (1 + noise), min((centre + reach) / (1 + noise), 1)
