"""Distribution functions of the Gaussian copula (``nu`` is None) and the t copula.

SciPy's multivariate distribution functions are randomised and accurate in absolute terms only.
These are smooth in their arguments and keep their relative accuracy in the tails.
"""

import numpy as np
from scipy import special

from bayescop.numerics import xp
from bayescop.numerics.logs import TINY
from bayescop.numerics.quadrature import sobol, tanh_sinh, tanh_sinh_square
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_SOBOL_POWER = 15
_BELOW_ONE = 1 - 2.0**-53


def pair_cdf(
    u: Unit, scores: Array, corr: Array, nu: Array | None = None, log_scale: Array = 0.0
) -> Array:
    """Integrate Plackett's identity for dC/dρ from ρ = -1, so that every term is positive."""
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


def normal_triple_cdf(limits: np.ndarray, corr: np.ndarray) -> np.ndarray:
    """Return the trivariate normal cdf quickly, to absolute accuracy (Genz, 2004).

    It starts with one variable independent of the most correlated two, and integrates Plackett's
    identity as the other correlations grow to their values.
    """
    order = np.roll(np.arange(3), -np.argmax(np.abs(corr[[1, 0, 0], [2, 2, 1]])))
    x, corr = np.clip(limits[..., order], -40, 40), corr[np.ix_(order, order)]
    kept = corr[1, 2]
    total = special.ndtr(x[..., 0]) * pair_cdf(Unit.from_normal_score(x[..., 1:]), x[..., 1:], kept)
    nodes, weights = tanh_sinh(61)
    for j, k in ((1, 2), (2, 1)):
        own, other = corr[0, j] * nodes.value, corr[0, k] * nodes.value
        first, second, third = (x[..., index, None] for index in (0, j, k))
        rest = 1 - own**2
        density = np.exp(-((first - own * second) ** 2 / rest + second**2) / 2) / np.sqrt(rest)
        mean = ((other - own * kept) * first + (kept - own * other) * second) / rest
        spread = np.sqrt(1 - kept**2 - (other - own * kept) ** 2 / rest)
        total += (
            corr[0, j] / (2 * np.pi) * (density * special.ndtr((third - mean) / spread)) @ weights
        )
    return total


def lower_orthant(
    limits: np.ndarray, corr: np.ndarray, nu: float | None = None, shares: Array = (1.0,)
) -> float:
    """Return the probability below the limits, mixed over their rows in the given shares.

    It conditions on one variable after another, the least likely first (Genz and Bretz, 1999).
    """
    shares = np.asarray(shares)
    order = np.argsort(shares @ np.arcsinh(limits))
    cholesky = np.linalg.cholesky(corr[np.ix_(order, order)])
    nodes, weights, rows = _rule(len(order) - 1, shares)
    limits = limits[rows][:, order].T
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


def _rule(dim: int, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return nodes, their weights, and the row of limits that each belongs to."""
    if dim == 2 and len(shares) == 1:
        nodes, weights = tanh_sinh_square(81)
        return nodes.value, shares[0] * weights, np.zeros(len(weights), dtype=int)
    points = sobol(dim + 1, _SOBOL_POWER)
    rows = np.searchsorted(np.cumsum(shares), points[:, -1] * shares.sum())
    return points[:, :-1], np.full(len(points), shares.sum() / len(points)), rows
