"""The totals that the data themselves show, as a check on a VaR."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescop.data.observations import Observations

_CONTRADICTS_BELOW = 0.025


@dataclass(frozen=True, eq=False)
class ObservedTotals:
    """The weighted total of each complete row, and its bounds where a value is censored."""

    values: np.ndarray
    least: np.ndarray
    greatest: np.ndarray

    @classmethod
    def of(cls, observations: Observations, factors: np.ndarray) -> "ObservedTotals":
        """Add up the rows."""
        used = factors != 0
        rows = np.ix_(~np.isnan(observations.values[:, used]).any(axis=1), used)
        ends = np.array(observations.bounds.at(rows)) * factors[used]
        parts = observations.values[rows] * factors[used], ends.min(axis=0), ends.max(axis=0)
        return cls(*(part.sum(axis=1) for part in parts))

    def value_at_risk(self, level: float) -> float:
        """Return the sample's quantile, which is its largest total if the rows are too few."""
        return float(np.quantile(self.values, level, method="inverted_cdf"))

    def tail_value_at_risk(self, level: float) -> float:
        """Return the mean of the sample's quantiles beyond the level."""
        falling = -np.sort(-self.values)
        shares = np.clip((1 - level) * len(falling) - np.arange(len(falling)), 0, 1)
        return float(np.average(falling, weights=shares))

    def contradiction(self, level: float, tops: np.ndarray, scenarios: int) -> str:
        """Say so if the model can hardly have given the sample's quantile, or so low a maximum.

        ``tops`` holds the largest of so many ``scenarios`` of the total, in each posterior draw.
        Under a draw, the number of rows that pass any amount is binomial.
        """
        quantile, rows, found = self.value_at_risk(level), len(self.values), ""
        for x in (quantile, self.values.max()):
            chances, count = np.sum(tops > x, axis=1) / scenarios, int(np.sum(self.greatest > x))
            if special.bdtr(count, rows, chances).mean() < _CONTRADICTS_BELOW:
                found = (
                    f"high: {count or 'none'} of the {rows:,} totals passed {_amount(x)}, where "
                    f"the model expects at least {rows * np.median(chances):,.1f}"
                )
        # Where every one of the tops passes, the chance is only known to be at least so large.
        chances = np.where(tops[:, -1] >= quantile, 1, np.sum(tops >= quantile, axis=1) / scenarios)
        count = int(np.sum(self.least >= quantile))
        if special.bdtrc(count - 1, rows, chances).mean() < _CONTRADICTS_BELOW:
            found = (
                f"low: {count} of the {rows:,} totals reached {_amount(quantile)}, where the model "
                f"expects {rows * np.median(chances):,.1f}"
            )
        return found and (
            f"The data contradict the {100 * level:g}% VaR, which looks too {found}. Check the "
            "margins: bc.compare_margins (bayescop margins) compares them."
        )


def _amount(x: float) -> str:
    return f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.4g}"
