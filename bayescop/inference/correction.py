"""Widening a posterior because ranks are estimates of the margins, not the margins."""

import numpy as np

from bayescop.classical.likelihood import pointwise
from bayescop.errors import FitError
from bayescop.inference.target import Run, Target
from bayescop.numerics.unit import Sample, Unit

_PARAMETER_STEP = 1e-4
_LOGIT_STEP = 1e-3


def widen(target: Target, run: Run) -> np.ndarray:
    """Map draws of mean m and covariance Σ linearly to the covariance Σ + ΣVΣ.

    V is the variance that estimated margins add to the total score at m.
    """
    mean, covariance = run.flat.mean(axis=1), np.atleast_2d(np.cov(run.flat))
    influence = _influence_through_ranks(target, mean)
    if not np.isfinite(influence).all():
        raise FitError("the correction for estimated margins is undefined at its posterior mean")
    spread = covariance @ (influence - influence.mean(axis=1, keepdims=True))
    stretch = _power(covariance + spread @ spread.T, 0.5) @ _power(covariance, -0.5)
    return (mean[:, None] + stretch @ (run.flat - mean[:, None])).reshape(run.free.shape)


def _influence_through_ranks(target: Target, centre: np.ndarray) -> np.ndarray:
    """Return how much each row moves the total score by moving the other rows' ranks.

    These are the W terms of Genest, Ghoudi and Rivest (1995), of shape (unknowns, rows).
    """
    points, size = target.points, len(centre)
    rows, dim = points.shape
    steps = _PARAMETER_STEP * np.hstack([np.eye(size), -np.eye(size)])
    neighbours = target.space.copula(centre[:, None] + steps)

    def scores(shift: np.ndarray) -> np.ndarray:
        moved = Unit.from_logit(points.logit + shift)
        sample = Sample(tabulate=False, value=moved.value, complement=moved.complement)
        log_densities = pointwise(neighbours, sample)
        return (log_densities[:size] - log_densities[size:]) / (2 * _PARAMETER_STEP)

    influence = np.zeros((size, rows))
    for column, shift in enumerate(_LOGIT_STEP * np.eye(dim)):
        u = points[column]
        slopes = (scores(shift) - scores(-shift)) / (2 * _LOGIT_STEP * u.value * u.complement)
        _, level = np.unique(u.value, return_inverse=True)
        at_level = np.stack([np.bincount(level, slope) for slope in slopes])
        # A row raises the rank of every row above it, and by half those that tie with it.
        from_above = np.cumsum(at_level[:, ::-1], axis=1)[:, ::-1] - at_level / 2
        influence += from_above[:, level] / (rows + 1)
    return influence


def _power(covariance: np.ndarray, exponent: float) -> np.ndarray:
    """Raise a covariance to a power, leaving out directions in which the draws do not vary."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-13 * values.max()
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T
