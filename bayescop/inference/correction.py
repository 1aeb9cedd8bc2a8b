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
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)
_DRAWS_PER_TERM = 20
_BENT_SHARE = 0.25
"""A ridge is curved if its course explains so much of the variance across it."""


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
    mean = run.flat.mean(axis=1)
    margins = target.estimated_margins if for_margins else None
    excess = excess_variance(target.space, target.likelihood, mean, margins, block, order)
    if not np.isfinite(excess).all():
        raise FitError("the correction of its posterior is undefined at the posterior mean")

    centred = run.flat - mean[:, None]
    bend = _bend(centred, excess)
    straight = centred - bend
    covariance = np.atleast_2d(np.cov(straight))
    # Where noise makes the excess negative, it is dropped: the posterior is never narrowed.
    root = _power(covariance, 0.5)
    most = margins.most_excess * (block or 1) if margins else np.inf
    added = root @ _power(root @ excess @ root, 1, most) @ root
    wider = covariance + _within_the_prior(added)
    if margins:
        wider = _for_few_rows(wider, target.likelihood.rows)
    stretch = _power(wider, 0.5) @ _power(covariance, -0.5)
    return (mean[:, None] + bend + stretch @ straight).reshape(run.coordinates.shape)


def _bend(centred: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Return how far a curved ridge lies from a straight one at each draw, or 0 if not far.

    Where two parameters can stand in for each other, as in BB6, stretching the curve along with
    the spread round it would throw draws off the ridge.
    """
    size, count = centred.shape
    if size == 1 or count < _DRAWS_PER_TERM * (size - 1) * (len(_KNOTS) + 1):
        return np.zeros_like(centred)
    covariance = np.cov(centred)
    root = _power(covariance, 0.5)
    _, directions = np.linalg.eigh(root @ excess @ root)
    *along, across = directions.T @ _power(covariance, -0.5) @ centred
    hinges = [np.maximum(x, knot) for x in along for knot in np.quantile(x, _KNOTS)]
    terms = np.column_stack([np.ones(count), *along, *hinges])
    curve = terms @ np.linalg.lstsq(terms, across)[0]
    return np.outer(root @ directions[:, -1], curve * (curve.var() > _BENT_SHARE))


def _within_the_prior(added: np.ndarray) -> np.ndarray:
    """Limit steps that are as long as the prior is wide, of which a linearised score says nothing.

    Each coordinate has its own limit, so that a vague one takes nothing from a sharp one.
    """
    scale = np.sqrt(_PRIOR_VARIANCE / np.maximum(added.diagonal(), _PRIOR_VARIANCE))
    return added * np.outer(scale, scale)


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
