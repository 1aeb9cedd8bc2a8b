"""What a fit means for joint extremes, stresses and totals, and what its rows can support."""

from bayescop.risk.exceedance import joint_exceedance, return_period
from bayescop.risk.limits import quantile_bound, rows_needed
from bayescop.risk.planning import rows_for_width
from bayescop.risk.splicing import pareto_tails
from bayescop.risk.stresses import stress
from bayescop.risk.totals import Portfolio, portfolio

__all__ = [
    "Portfolio",
    "joint_exceedance",
    "pareto_tails",
    "portfolio",
    "quantile_bound",
    "return_period",
    "rows_for_width",
    "rows_needed",
    "stress",
]
