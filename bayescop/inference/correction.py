"""Widening a posterior for what its likelihood leaves out.

Ranks are estimates of the margins, not the margins, and the pairs of a pairwise likelihood are
not independent of each other. Both add variance to the total score.
"""

from itertools import combinations

import numpy as np

from bayescop.classical.likelihood import Likelihood
from bayescop.errors import FitError
from bayescop.families.base import BaseCopula
from bayescop.inference.target import Run, Target
from bayescop.numerics.unit import Sample, Unit

_PARAMETER_STEP = 1e-4
_LOGIT_STEP = 1e-3


def widen(target: Target, run: Run, for_ranks: bool) -> np.ndarray:
    """Map draws of mean m and covariance Σ linearly to the covariance Σ + ΣVΣ.

    V is the variance of the total score at m beyond what the likelihood's curvature accounts for.
    """
    mean, covariance = run.flat.mean(axis=1), np.atleast_2d(np.cov(run.flat))
    steps = _PARAMETER_STEP * np.stack([np.eye(len(mean)), -np.eye(len(mean))], axis=1)
    neighbours, points = target.space.copula(mean[:, None, None] + steps), target.likelihood.points
    if target.likelihood.kind == "full":
        excess = _scatter(_influence_through_ranks(neighbours, points))
    else:
        excess = _pairwise_excess(neighbours, points, for_ranks)
    if not np.isfinite(excess).all():
        raise FitError("the correction of its posterior is undefined at the posterior mean")

    # Where noise makes the excess negative, it is dropped: the posterior is never narrowed.
    root = _power(covariance, 0.5)
    wider = covariance + root @ _power(root @ excess @ root, 1) @ root
    stretch = _power(wider, 0.5) @ _power(covariance, -0.5)
    return (mean[:, None] + stretch @ (run.flat - mean[:, None])).reshape(run.free.shape)


def _pairwise_excess(neighbours: BaseCopula, points: Sample, for_ranks: bool) -> np.ndarray:
    """Return the variance of the total score, less the sum of each pair's own.

    That sum is the curvature, as each pair's term is a true likelihood. So Σ + ΣVΣ is Godambe's
    sandwich where the data decide, and stays Σ where the prior does.
    """
    shape = neighbours.batch_shape
    total, curvature = np.zeros((shape[1], points.shape[0])), np.zeros((shape[1],) * 2)
    for ends in map(list, combinations(range(neighbours.dim), 2)):
        pair = neighbours.margin(ends).select(shape, ...)
        changes = [
            (x[0] != x[1]).reshape(shape[1], -1).any(axis=1) for x in pair.parameters.values()
        ]
        own = np.flatnonzero(np.any(changes, axis=0))
        pair = pair.select(shape, (slice(None), own))
        columns = Sample(False, value=points.value[:, ends], complement=points.complement[:, ends])
        scores = _scores(pair, columns)
        curvature[np.ix_(own, own)] += _scatter(scores)
        total[own] += scores + (_influence_through_ranks(pair, columns) if for_ranks else 0)
    return _scatter(total) - curvature


def _scores(neighbours: BaseCopula, points: Sample) -> np.ndarray:
    """Return each row's score, from copulas one step up and one step down in each coordinate."""
    above, below = Likelihood(points).pointwise(neighbours)
    return (above - below) / (2 * _PARAMETER_STEP)


def _influence_through_ranks(neighbours: BaseCopula, points: Sample) -> np.ndarray:
    """Return how much each row moves the total score by moving the other rows' ranks.

    These are the W terms of Genest, Ghoudi and Rivest (1995), of shape (unknowns, rows).
    """
    rows, dim = points.shape

    def scores(shift: np.ndarray) -> np.ndarray:
        moved = Unit.from_logit(points.logit + shift)
        return _scores(neighbours, Sample(False, value=moved.value, complement=moved.complement))

    influence = np.zeros((neighbours.batch_shape[1], rows))
    for column, shift in enumerate(_LOGIT_STEP * np.eye(dim)):
        u = points[column]
        slopes = (scores(shift) - scores(-shift)) / (2 * _LOGIT_STEP * u.value * u.complement)
        _, level = np.unique(u.value, return_inverse=True)
        at_level = np.stack([np.bincount(level, slope) for slope in slopes])
        # A row raises the rank of every row above it, and by half those that tie with it.
        from_above = np.cumsum(at_level[:, ::-1], axis=1)[:, ::-1] - at_level / 2
        influence += from_above[:, level] / (rows + 1)
    return influence


def _scatter(by_row: np.ndarray) -> np.ndarray:
    centred = by_row - by_row.mean(axis=1, keepdims=True)
    return centred @ centred.T


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    """Raise a symmetric matrix to a power, leaving out directions in which it is not positive."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-13 * np.abs(values).max()
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T
