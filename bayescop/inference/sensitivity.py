"""Whether the prior or the data decides λ."""

import numpy as np
import pandas as pd

from bayescop.families.quantities import Draws
from bayescop.inference.model_error.curves import TAILS
from bayescop.inference.model_error.summarised import WithAllowance
from bayescop.inference.moving import at_means
from bayescop.inference.records import Record

_FIGURES = ["prior_mean", "prior_sd", "mean", "sd", "prior_share", "pull"]
MOST_SHARE = 0.5
NEGLIGIBLE = 0.02
"""A spread or a shift of λ that no decision could turn on."""


def sensitivity(record: Record) -> pd.DataFrame:
    """Compare the posterior of each λ with its prior, and with what it is without any views."""
    index = pd.MultiIndex.from_product([TAILS, record.pairs], names=["quantity", "pair"])
    if record.pair_by_pair:
        by_tail = record.pair_by_pair.summaries.sensitivity.swapaxes(0, 1)
        return pd.DataFrame(by_tail.reshape(len(index), -1), index, _FIGURES)
    record = at_means(record)
    prior_mean, prior_variance = _moments([(w, p.quantities) for w, p in record.prior.components])
    mean, variance = _moments([(w, p.quantities) for w, p in record.components])
    share = _share(variance, prior_variance)
    # A family that the data have ruled out pulls nothing. Among the others, take the distributions
    # as normal: then precisions add, and means are weighted by them.
    centre, spread = _moments([(w, p.family_prior.quantities) for w, p in record.components])
    own = _share(variance, spread)
    pull = own * np.abs(centre - mean) / np.sqrt(np.maximum(variance * (1 - own), 1e-12))
    pull = np.where(np.maximum(share, own) < MOST_SHARE, pull, np.nan)
    if without := _without_views(record):
        plain_mean, plain_variance = _moments(without)
        plain_variance = np.maximum(plain_variance, NEGLIGIBLE**2)
        share = np.maximum(share, 1 - np.maximum(variance, NEGLIGIBLE**2) / plain_variance)
        pull = np.abs(mean - plain_mean) / np.sqrt(plain_variance)
    if record.model_error:
        of_views = share if without else 0.0
        prior_mean, prior_variance = _moments_with_allowance(record.prior)
        mean, variance = _moments_with_allowance(record)
        share = np.maximum(_share(variance, prior_variance), of_views)
    figures = prior_mean, np.sqrt(prior_variance), mean, np.sqrt(variance), share, pull
    return pd.DataFrame(np.column_stack(figures), index, _FIGURES)


def _share(variance: np.ndarray, prior_variance: np.ndarray) -> np.ndarray:
    has_prior = prior_variance > 0
    return np.minimum(variance / np.where(has_prior, prior_variance, 1), 1) * has_prior


def _moments(parts: list[tuple[float, Draws]]) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the variance of a mixture, by tail and then by pair."""
    weights = np.array([weight for weight, _ in parts])
    tails = [np.concatenate([draws[tail] for tail in TAILS], axis=-1) for _, draws in parts]
    means = np.array([x.mean(axis=(0, 1)) for x in tails])
    mean = np.average(means, 0, weights)
    spreads = np.array([x.var(axis=(0, 1)) for x in tails]) + (means - mean) ** 2
    return mean, np.average(spreads, 0, weights)


def _moments_with_allowance(source: WithAllowance) -> tuple[np.ndarray, np.ndarray]:
    limits = np.array([source.allowance(pair).limits(x) for x in TAILS for pair in source.pairs])
    return limits.mean(axis=1), limits.var(axis=1)


def _without_views(record: Record) -> list[tuple[float, Draws]]:
    weighs_views = bool(record.weighting_rule and record.weighting_rule.counts_views)
    return [
        (weight * np.exp(-effect.log_factor * weighs_views), effect.without)
        for weight, posterior in record.components
        if (effect := posterior.view_effect)
    ]
