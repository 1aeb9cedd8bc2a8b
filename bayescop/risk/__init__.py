"""What a fit means for a portfolio, and what a number of rows can support."""

from bayescop.risk.exceedance import joint_exceedance
from bayescop.risk.limits import quantile_bound, rows_needed
from bayescop.risk.planning import rows_for_width
from bayescop.risk.totals import Portfolio, portfolio

__all__ = [
    "Portfolio",
    "joint_exceedance",
    "portfolio",
    "quantile_bound",
    "rows_for_width",
    "rows_needed",
]
