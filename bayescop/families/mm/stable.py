"""MM1 and MM3, which extend the Gumbel copula."""

import numpy as np

from bayescop.families.archimedean.gumbel import Gumbel
from bayescop.families.archimedean.stable import derivative_counts
from bayescop.families.mm.base import MM
from bayescop.families.mm.shocks import GalambosShock, GumbelShock
from bayescop.numerics import logs, xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class _StableMM(MM):
    _archimedean = Gumbel
    _theta_range = Gumbel.theta_range(2)

    def _log_generator(self, theta: Array, u: Unit) -> tuple[Array, Array]:
        return theta * u.log_neg_log, xp.log(theta) + (theta - 1) * u.log_neg_log - u.log

    def _log_derivatives(self, log_s: Array, orders: np.ndarray) -> Array:
        theta, log_s = xp.expand(self.theta), xp.expand(log_s)
        log_x, size = log_s / theta, int(orders.max())
        powers = np.arange(float(size))
        counts = np.stack([np.pad(derivative_counts(n), (0, size - n)) for n in orders.tolist()])
        by_theta = xp.exp(powers * logs.log_of_vanishing(theta - 1))
        coefficients = xp.sum(counts * by_theta[..., None, None, :], axis=-1)
        log_sums = xp.log(xp.transform(coefficients, xp.exp(powers * log_x)))
        return log_sums + (log_x - xp.exp(log_x)) - orders * (xp.log(theta) + log_s)

    def _lambda_upper(self) -> Array:
        return xp.maximum(2 - xp.exp(self._log_extremal_coefficient() / self.theta), 0.0)


class MM1(_StableMM):
    """Joe's MM1 copula: C(u) = exp(-F^(1/θ)), with y_j = (-log u_j)^θ.

    F = Σ (1 - (d - 1) p_j) y_j + Σ ((p_i y_i)^δ_ij + (p_j y_j)^δ_ij)^(1/δ_ij), the second sum
    being over pairs. Each pair has its own λ upper, and λ lower is 0. With δ = 1 it is Gumbel's.

    Parameters
    ----------
    theta : float, array_like or tensor
        The dependence that all pairs share: at least 1.
    delta : float, array_like or tensor
        The strength of each pair's shock, at least 1: one number, a vector in the order
        (0, 1), (0, 2), ..., (1, 2), ..., or a matrix.
    p : array_like or tensor
        Each variable's share in each of its pairs' shocks, from 0 to 1 / (d - 1).
    dim : int, optional
        The number of variables, if the shape of ``p`` does not show it.

    Examples
    --------
    >>> copula = MM1(1.2, [3, 1, 1], [0.5, 0.5, 0.5])
    >>> print(copula.lambda_upper(0, 1).round(3), copula.lambda_upper(0, 2).round(3))
    0.498 0.218
    """

    description = "Large values come together, more in some pairs than in others"
    _shock = GumbelShock()


class MM3(_StableMM):
    """Joe's MM3 copula: C(u) = exp(-F^(1/θ)), with y_j = (-log u_j)^θ.

    F = Σ y_j - Σ ((p_i y_i)^-δ_ij + (p_j y_j)^-δ_ij)^(-1/δ_ij), the second sum being over pairs.
    Each pair has its own λ upper, and λ lower is 0.

    Parameters
    ----------
    theta, delta, p, dim
        As for ``MM1``, except that ``delta`` may be any positive number.

    Examples
    --------
    >>> print(MM3(2, 1, [0.5, 0.5]).lambda_upper().round(3))
    0.677
    """

    description = "Like mm1, with a Galambos shock for each pair"
    _shock = GalambosShock()
