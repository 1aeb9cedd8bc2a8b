"""The standard skew-t distribution of Azzalini and Capitanio (2003), with slant α."""

import numpy as np
from scipy.optimize.elementwise import find_root

from bayescop.numerics import logs, student, xp
from bayescop.numerics.quadrature import tanh_sinh
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_NODES = 61
_CHUNK = 20_000


def t_logpdf(z: Array, nu: Array) -> Array:
    """Return the log density of the t distribution, which is the case α = 0."""
    constant = student.log_gamma_ratio(nu / 2, 0.5) - np.log(2 * np.pi) / 2
    return constant - (nu + 1) / 2 * xp.log1p(z**2 / nu)


def logpdf(z: Array, alpha: Array, nu: Array) -> Array:
    """Return the log density."""
    slant = Unit.from_t_score(nu + 1, alpha * z * xp.sqrt((nu + 1) / (nu + z**2)))
    return np.log(2) + t_logpdf(z, nu) + slant.log


def cdf(z: Array, alpha: Array, nu: Array) -> Unit:
    """Return the distribution function, from the tail beyond z.

    On the thin side that tail is ∫ (1 + z² / (ν sin²ψ))^(-ν/2) dψ / π, up to arccot |α|. The two
    sides' tails sum to twice the t's, and the thin one is the smaller, so nothing cancels.
    """
    nodes, weights = tanh_sinh(_NODES)
    span = np.pi / 2 - xp.arctan(xp.where(alpha < 0, -alpha, alpha))
    sines = xp.sin(xp.expand(span) * nodes.value)
    heights = -xp.expand(nu) / 2 * xp.log1p(xp.expand(z**2 / nu) / sines**2)
    thin = logs.logsumexp(heights + np.log(weights / np.pi)) + xp.log(span)
    both = np.log(2) + student.log_tail(nu, logs.log_of_vanishing(xp.abs(z)))
    thick = both + xp.log1mexp(xp.minimum(thin - both, -0.5))
    return Unit.from_log(xp.where(xp.where(z > 0, alpha < 0, alpha >= 0), thin, thick)).flip(z > 0)


@xp.quiet
def ppf(u: Unit, alpha: Array, nu: Array) -> np.ndarray:
    """Return the quantile function, by finding a root on a scale that reaches both tails."""
    arguments = np.broadcast_arrays(u.logit, alpha, nu)
    flat, shape = np.reshape(arguments, (3, -1)), arguments[0].shape

    def shortfall(t: np.ndarray, logit: np.ndarray, alpha: Array, nu: Array) -> np.ndarray:
        return np.arcsinh(cdf(np.sinh(t), alpha, nu).logit) - np.arcsinh(logit)

    roots = [
        find_root(shortfall, (-100.0, 100.0), args=tuple(part), tolerances={"xatol": 1e-10}).x
        for part in np.array_split(flat, 1 + flat.shape[1] // _CHUNK, axis=1)
    ]
    return np.sinh(np.concatenate(roots)).reshape(shape)
