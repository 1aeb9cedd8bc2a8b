"""Distribution functions of the Gaussian copula (``nu`` is None) and the t copula.

SciPy's multivariate distribution functions are randomised and accurate in absolute terms only.
These are smooth in their arguments and keep their relative accuracy in the tails.
"""

from functools import cache

import numpy as np
from scipy import special

from bayescop.numerics import xp
from bayescop.numerics.logs import TINY
from bayescop.numerics.quadrature import tanh_sinh, tanh_sinh_square
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_SOBOL_POWER = 15
_BELOW_ONE = 1 - 2.0**-53


def pair_cdf(u: Unit, corr: Array, nu: Array | None) -> Array:
    """Integrate Plackett's identity for dC/dρ from ρ = -1, so that every term is positive."""
    scores, log_scale = (u.normal_score, 0.0) if nu is None else u.t_scores(nu).on_common_scale()
    x, y = scores[..., :1], scores[..., 1:]
    nodes, weights = tanh_sinh(201)
    span = xp.arccos(-corr)
    angle = xp.expand(span) * nodes.value
    distance = ((x + y - 2 * y * xp.sin(angle / 2) ** 2) / xp.sin(angle)) ** 2 + y**2
    if nu is None:
        log_slope = -distance / 2
    else:
        log_slope = -xp.expand(nu) * (xp.log1p(distance / xp.expand(nu)) / 2 + xp.expand(log_scale))
    countermonotone = xp.maximum(xp.min(u.value, axis=-1) - xp.min(u.complement, axis=-1), 0.0)
    return countermonotone + span / (2 * np.pi) * xp.sum(xp.exp(log_slope) * weights, axis=-1)


def lower_orthant(u: Unit, corr: np.ndarray, nu: float | None) -> float:
    """Condition on one variable after another, the least likely first (Genz and Bretz, 1999)."""
    order = np.argsort(u.logit).tolist()
    cholesky = np.linalg.cholesky(corr[np.ix_(order, order)])
    if nu is None:
        limits = u[order].normal_score
    else:
        capped, excess = u[order].t_scores(nu)
        limits = capped if excess is None else capped * np.exp(np.minimum(excess, 250))
    nodes, weights = _rule(len(order) - 1)
    earlier = np.zeros((len(weights), len(order)))
    for k, limit in enumerate(limits):
        standard = (limit - earlier @ cholesky[k]) / cholesky[k, k]
        scale = 1.0 if nu is None else np.sqrt((nu + np.sum(earlier**2, axis=-1)) / (nu + k))
        below = special.ndtr(standard) if nu is None else special.stdtr(nu + k, standard / scale)
        weights = weights * below
        if k < nodes.shape[1]:
            level = np.clip(nodes[:, k] * below, TINY, _BELOW_ONE)
            quantile = special.ndtri(level) if nu is None else special.stdtrit(nu + k, level)
            earlier[:, k] = np.clip(
                np.where(np.isinf(quantile), -np.inf, quantile * scale), -1e150, 1e150
            )
    return weights.sum()


@cache
def _rule(dim: int) -> tuple[np.ndarray, np.ndarray]:
    if dim == 2:
        nodes, weights = tanh_sinh_square(81)
        return nodes.value, weights
    from scipy.stats import qmc

    points = qmc.Sobol(dim, rng=0).random_base2(_SOBOL_POWER)
    return points, np.full(len(points), 1 / len(points))
