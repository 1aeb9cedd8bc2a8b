"""Comparing a table's last rows with the statistics of the rows above them."""

from collections.abc import Sequence

import numpy as np
from scipy import special

# Figures are often rounded after they have been added.
TOLERANCE = 1e-3
_PLACES = np.arange(10)
_ROWS_COMPARED = 300
_QUANTILES = (0, 0.25, 0.5, 0.75, 1)


class Ending:
    """The last ``longest`` rows of some columns. A long column is passed over only once."""

    def __init__(self, columns: Sequence[np.ndarray], longest: int) -> None:
        self._columns = columns
        self._origin = np.array([column[np.isfinite(column).argmax()] for column in columns])
        sums = []
        for column, origin in zip(columns, self._origin, strict=True):
            is_known = np.isfinite(column)
            centred = np.where(is_known, column - origin, 0)
            sums.append(
                [np.cumsum(x)[-longest - 1 :].copy() for x in (is_known, centred, centred**2)]
            )
        self._sums = np.transpose(sums, (2, 1, 0))
        self._recent = np.column_stack([column[-_ROWS_COMPARED:] for column in columns])
        self._rounding = rounding_of(self._recent[-longest:])[..., None]

    def compare(self, size: int, with_quantiles: bool) -> tuple[np.ndarray, np.ndarray]:
        """Compare each of the last rows with the one statistic that suits it best.

        Returns
        -------
        chances
            Roughly how often a row of data would come so near to a sum, mean or spread.
        shares
            The share of its cells that match. These may be quantiles, which data often equal.
        """
        count, total, squares = self._sums[-size - 1]
        spread, mean = squares - total**2 / count, self._origin + total / count
        sd = np.sqrt(spread / (count - 1))
        moments = np.column_stack([count * mean, mean, sd, np.sqrt(spread / count), sd**2])
        stated, rounding = self._recent[-size:, :, None], self._rounding[-size:]
        errors = np.abs(stated - moments)
        fits = errors <= np.maximum(1.001 * rounding, TOLERANCE * np.abs(moments))
        filled, fitting = np.isfinite(stated).sum(axis=1), fits.sum(axis=1)
        most, chances = fitting.max(axis=1), np.ones(size)
        if (is_usual := 2 * fitting > filled).any():
            windows = 2 * np.maximum(errors, rounding)
            each = np.where(fits, self._chances(size, windows, mean[:, None], sd[:, None]), 1)
            whole = each.prod(axis=1) * special.comb(filled, fitting)
            chances = np.where(is_usual, whole, 1).min(axis=1)
        if with_quantiles:
            others = np.column_stack([count, [_quantiles(x[:-size]) for x in self._columns]])
            is_equal = np.abs(stated - others) <= TOLERANCE * np.abs(others)
            most = np.maximum(most, is_equal.sum(axis=1).max(axis=1))
        return chances, most / np.maximum(filled[:, 0], 1)

    def _chances(
        self, size: int, windows: np.ndarray, mean: np.ndarray, sd: np.ndarray
    ) -> np.ndarray:
        """Return how often a value of each column would fall in a window round the stated one."""
        stated, above = self._recent[-size:, :, None], self._recent[:-size].T
        # A skewed column is dense near its small values, however large its standard deviation.
        smooth = windows / np.minimum(sd, np.abs(stated))
        is_inside = (stated <= above).any(axis=-1, keepdims=True)
        smooth *= np.where(is_inside, 1, np.minimum(1, (sd / (stated - mean)) ** 2))
        repeats = (stated == above).mean(axis=-1, keepdims=True)
        return np.where(smooth < 1, np.maximum(smooth, repeats), 1)


def _quantiles(column: np.ndarray) -> np.ndarray:
    known = column[np.isfinite(column)]
    return np.quantile(known, _QUANTILES) if len(known) else np.full(len(_QUANTILES), np.nan)


def rounding_of(values: np.ndarray) -> np.ndarray:
    """Return half a unit of each value's last decimal place."""
    shifted = values[..., None] * 10.0**_PLACES
    places = np.where(np.abs(shifted - np.round(shifted)) < 1e-6, _PLACES, _PLACES[-1])
    return 0.5 * 10.0 ** -places.min(axis=-1)
