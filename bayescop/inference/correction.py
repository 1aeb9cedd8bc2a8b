"""Widening a posterior for what its likelihood leaves out."""

import numpy as np

from bayescop.data.checks import FEW_ROWS
from bayescop.engines.target import Run, Target
from bayescop.errors import FitError
from bayescop.likelihoods.sandwich import excess_variance

_FEWEST_COUNTED = 7
"""With fewer rows 1 / (n - 4) overshoots."""
_PRIOR_VARIANCE = np.pi**2 / 3
"""Of the logit of a uniform variable, such as τ under its default prior."""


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
    most = margins.most_excess * (block or 1) if margins else np.inf
    added = root @ _power(root @ excess @ root, 1, most) @ root
    # The score is linearised, which says nothing of steps as long as the prior is wide.
    wider = covariance + _power(added, 1, _PRIOR_VARIANCE)
    if margins:
        wider = _for_few_rows(wider, target.likelihood.rows)
    stretch = _power(wider, 0.5) @ _power(covariance, -0.5)
    return (mean[:, None] + stretch @ (run.flat - mean[:, None])).reshape(run.coordinates.shape)


def _for_few_rows(covariance: np.ndarray, rows: int) -> np.ndarray:
    """Enlarge a short table's covariance, in the directions in which the data decide it.

    A rank correlation's variance falls like 1 / (n - 4), not 1 / n (Fieller, Hartley and Pearson,
    1957). The factor is taken relative to that of ``FEW_ROWS`` rows, where it ends.
    """
    if rows >= FEW_ROWS:
        return covariance
    factor = (1 - 4 / FEW_ROWS) / (1 - 4 / max(rows, _FEWEST_COUNTED))
    values, vectors = np.linalg.eigh(covariance)
    from_data = np.maximum(1 - values / _PRIOR_VARIANCE, 0)
    return vectors * values * (1 + (factor - 1) * from_data) @ vectors.T


def _power(matrix: np.ndarray, exponent: float, most: float = np.inf) -> np.ndarray:
    """Raise a symmetric matrix to a power, leaving out directions in which it is not positive.

    Eigenvalues above ``most`` count as that.
    """
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-13 * np.abs(values).max()
    return vectors[:, kept] * np.minimum(values[kept], most) ** exponent @ vectors[:, kept].T
