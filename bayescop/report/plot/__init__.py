"""Plots of data, results and families. Each returns matplotlib axes, and accepts ``ax``."""

from bayescop.report.plot.families import lambda_against_nu, lambda_against_tau
from bayescop.report.plot.many import first_tree, tail_matrix
from bayescop.report.plot.points import contours, normal_scores, pair_matrix, ranks
from bayescop.report.plot.posteriors import (
    intervals,
    lambda_against_covariate,
    posterior,
    prior_and_posterior,
    weights,
)
from bayescop.report.plot.series import backtest, over_time, volatility
from bayescop.report.plot.tails import lambda_against_threshold, tail_function

__all__ = [
    "backtest",
    "contours",
    "first_tree",
    "intervals",
    "lambda_against_covariate",
    "lambda_against_nu",
    "lambda_against_tau",
    "lambda_against_threshold",
    "normal_scores",
    "over_time",
    "pair_matrix",
    "posterior",
    "prior_and_posterior",
    "ranks",
    "tail_function",
    "tail_matrix",
    "volatility",
    "weights",
]
