"""The variance of the total of a series whose neighbours depend on each other.

Each function takes one series a row, with time along the last axis.
"""

from math import ceil, log10, sqrt

import numpy as np
from scipy import fft

_LUGSAIL_RATIO = 4
_LUGSAIL_SHARE = 0.4 / (1 - 0.4)


def autocorrelations(series: np.ndarray, lags: int) -> np.ndarray:
    """Return the autocorrelations at lags 1 to ``lags``, which are 0 for a constant series."""
    centred = series - series.mean(axis=-1, keepdims=True)
    length = fft.next_fast_len(series.shape[-1] + lags)
    sums = fft.irfft(np.abs(fft.rfft(centred, length)) ** 2, length)[..., : lags + 1]
    return sums[..., 1:] / np.where(sums[..., :1] > 0, sums[..., :1], np.inf)


def long_run_scatter(series: np.ndarray, block: int) -> np.ndarray:
    """Estimate the covariance of the totals, for an interval, from all overlapping blocks.

    Blocks miss the dependence across their ends, which leaves intervals too narrow. So part of what
    they find beyond blocks of a quarter the size is added again: the lugsail estimator of Vats and
    Flegal (2022), with r = 4 and c = 0.4.
    """
    scatter = _block_scatter(series, block)
    if block < _LUGSAIL_RATIO or not np.isfinite(scatter).all():
        return scatter
    gain = scatter - _block_scatter(series, block // _LUGSAIL_RATIO)
    spreads = np.sqrt(np.maximum(np.diag(scatter), 1e-100))
    values, vectors = np.linalg.eigh(gain / np.outer(spreads, spreads))
    vectors *= spreads[:, None]
    return scatter + _LUGSAIL_SHARE * (vectors * np.maximum(values, 0)) @ vectors.T


def _block_scatter(series: np.ndarray, block: int) -> np.ndarray:
    sums, factor = _block_sums(series, block)
    return sums @ sums.T * factor


def long_run_variance(series: np.ndarray, block: int) -> np.ndarray:
    """Estimate each total's variance from its blocks. Blocks of 1 take the terms as independent."""
    sums, factor = _block_sums(series, block)
    return (sums**2).sum(axis=-1) * factor


def inflation(series: np.ndarray, block: int) -> float:
    """Return how many times the totals vary more than those of independent terms; at least 1."""
    independent = long_run_variance(series, 1).sum()
    if block <= 1 or not independent > 0:
        return 1.0
    return max(float(long_run_variance(series, block).sum() / independent), 1.0)


def _block_sums(series: np.ndarray, block: int) -> tuple[np.ndarray, float]:
    rows = series.shape[-1]
    running = np.cumsum(series - series.mean(axis=-1, keepdims=True), axis=-1)
    running = np.insert(running, 0, 0.0, axis=-1)
    factor = rows**2 / (block * (rows - block) * (rows - block + 1))
    return running[..., block:] - running[..., :-block], factor


def politis_white_block(series: np.ndarray) -> float:
    """Return the block at which one series' long-run variance has the least mean squared error.

    This is the rule of Politis and White (2004), as corrected by Patton, Politis and White (2009).
    """
    rows = len(series)
    run = max(5, int(log10(rows)))
    furthest = ceil(sqrt(rows)) + run
    correlations = autocorrelations(series, furthest)
    is_noise = np.abs(correlations) < 2 * sqrt(log10(rows) / rows)
    quiet_from = (lag for lag in range(furthest - run) if is_noise[lag : lag + run].all())
    width = min(2 * (next(quiet_from, furthest) + 1), furthest)
    lags = np.arange(1, width + 1)
    weighted = 2 * np.minimum(1, 2 * (1 - lags / width)) * correlations[:width]
    bias, variance = lags @ weighted, max(1 + weighted.sum(), 1 / rows)
    return min(
        (1.5 * rows * (bias / variance) ** 2) ** (1 / 3), ceil(min(3 * sqrt(rows), rows / 3))
    )
