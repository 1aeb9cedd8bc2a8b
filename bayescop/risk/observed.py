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

    def contradiction(self, level: float, tops: np.ndarray, scenarios: int) -> str | None:
        """Say so if the model can hardly have given the sample's quantile.

        ``tops`` holds the largest of so many ``scenarios`` of the total, in each posterior draw.
        Under a draw, the number of rows that pass any amount is binomial.
        """
        x, rows = self.value_at_risk(level), len(self.values)
        reach, passing = (np.sum(hits, axis=1) / scenarios for hits in (tops >= x, tops > x))
        surely, possibly = int(np.sum(self.least >= x)), int(np.sum(self.greatest > x))
        # Where every one of the tops passes, the chance is only known to be at least so large.
        reach = np.where(tops[:, -1] >= x, 1.0, reach)
        opening = f"The data contradict the {100 * level:g}% VaR, which looks too"
        if special.bdtr(possibly, rows, passing).mean() < _CONTRADICTS_BELOW:
            found = f"high: {possibly} of the {rows:,} totals passed {x:,.4g}"
            expected = f"at least {rows * np.median(passing):.2g}"
        elif special.bdtrc(surely - 1, rows, reach).mean() < _CONTRADICTS_BELOW:
            found = f"low: {surely} of the {rows:,} totals reached {x:,.4g}"
            expected = f"{rows * np.median(reach):.2g}"
        else:
            return None
        return (
            f"{opening} {found}, where the model expects {expected}. Check the margins: "
            "bc.compare_margins (bayescop margins) compares them."
        )
