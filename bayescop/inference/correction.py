"""Widening a posterior for what its likelihood leaves out."""

import numpy as np

from bayescop.engines.target import Run, Target
from bayescop.errors import FitError
from bayescop.likelihoods.sandwich import excess_variance


def widen(
    target: Target,
    run: Run,
    for_margins: bool,
    block: int | None = None,
    order: np.ndarray | None = None,
) -> np.ndarray:
    """Map draws of mean m and covariance Σ linearly to the covariance Σ + ΣVΣ.

    V is the variance of the total score at m beyond what the likelihood's curvature accounts for.
    """
    mean, covariance = run.flat.mean(axis=1), np.atleast_2d(np.cov(run.flat))
    margins = target.estimated_margins if for_margins else None
    excess = excess_variance(target.space, target.likelihood, mean, margins, block, order)
    if not np.isfinite(excess).all():
        raise FitError("the correction of its posterior is undefined at the posterior mean")

    # Where noise makes the excess negative, it is dropped: the posterior is never narrowed.
    root = _power(covariance, 0.5)
    wider = covariance + root @ _power(root @ excess @ root, 1) @ root
    stretch = _power(wider, 0.5) @ _power(covariance, -0.5)
    return (mean[:, None] + stretch @ (run.flat - mean[:, None])).reshape(run.coordinates.shape)


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    """Raise a symmetric matrix to a power, leaving out directions in which it is not positive."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-13 * np.abs(values).max()
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T
