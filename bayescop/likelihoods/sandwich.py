"""The variance of the total score beyond what a likelihood's curvature accounts for.

Estimated margins, the overlap of a pairwise likelihood's pairs, and serial dependence add to it.
"""

from itertools import combinations

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.likelihoods.base import NO_NUISANCE, Likelihood, Nuisance
from bayescop.likelihoods.fixed import FixedLikelihood, PointLikelihood
from bayescop.likelihoods.influence import EstimatedMargins
from bayescop.numerics.long_run import long_run_scatter
from bayescop.numerics.unit import Sample

_STEP = 1e-4


def excess_variance(
    space: ParameterSpace,
    likelihood: Likelihood,
    at: np.ndarray,
    margins: EstimatedMargins | None = None,
    block: int | None = None,
    order: np.ndarray | None = None,
) -> np.ndarray:
    """Return V at the coordinates ``at``, so that a covariance Σ should become Σ + ΣVΣ.

    ``margins`` are allowed for if given. So is dependence within ``block`` rows, which ``order``
    puts in time order.
    """
    steps = _STEP * np.stack([np.eye(len(at)), -np.eye(len(at))], axis=1)
    neighbours, nuisance = space.at(at[:, None, None] + steps)
    if likelihood.kind.has_overlap and (points := likelihood.fixed_points):
        total, curvature = _by_pair(neighbours, points, margins)
    else:
        total = np.zeros((len(at), likelihood.rows))
        if margins and isinstance(likelihood, FixedLikelihood):
            total = margins.influence(
                lambda cells: _scores(likelihood.moved(cells), neighbours, nuisance)
            )
        # Given any one variable the score has mean 0, so the margins' part simply adds its own.
        if not block:
            return _scatter(total)
        scores = _scores(likelihood, neighbours, nuisance)
        total, curvature = total + scores, _scatter(scores)
    return (long_run_scatter(total[:, order], block) if block else _scatter(total)) - curvature


def _by_pair(
    neighbours: BaseCopula, points: Sample, margins: EstimatedMargins | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's total score, and the sum of the variances of each pair's own.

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
        columns = Sample(False, value=points.value[:, ends], complement=points.complement[:, ends])
        scores, influence = _of_pair(pair.select(shape, (slice(None), own)), columns, ends, margins)
        curvature[np.ix_(own, own)] += _scatter(scores)
        total[own] += scores + influence
    return total, curvature


def _of_pair(
    pair: BaseCopula, points: Sample, ends: list[int], margins: EstimatedMargins | None
) -> tuple[np.ndarray, np.ndarray | float]:
    likelihood = PointLikelihood(points)
    if margins is None:
        return _scores(likelihood, pair), 0.0
    influence = margins.influence(lambda cells: _scores(likelihood.moved(cells), pair), ends)
    return _scores(likelihood, pair), influence


def _scores(
    likelihood: Likelihood, neighbours: BaseCopula, nuisance: Nuisance = NO_NUISANCE
) -> np.ndarray:
    """Return each row's score, from one step up and one step down in each coordinate."""
    above, below = likelihood.pointwise(neighbours, nuisance)
    return (above - below) / (2 * _STEP)


def _scatter(by_row: np.ndarray) -> np.ndarray:
    centred = by_row - by_row.mean(axis=1, keepdims=True)
    return centred @ centred.T
