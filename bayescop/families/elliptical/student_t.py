"""The t copula: C(u) = T_{R,ν}(x), with the t scores x_j = T_ν⁻¹(u_j).

Its density is the multivariate t's over the product of its margins'. For a small ν, a score far in
a tail overflows. So each is held as a capped value and the log of the ``excess`` beyond the cap.
"""

from functools import partial
from operator import truediv
from typing import Any, Self

import numpy as np
from scipy import special

from bayescop.errors import InputError
from bayescop.families import derived
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.base import Elliptical
from bayescop.families.elliptical.integrals import lower_orthant, pair_cdf
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.logs import TINY
from bayescop.numerics.quadrature import tanh_sinh
from bayescop.numerics.student import log_gamma_ratio
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Beta
from bayescop.univariate.priors import Prior, Variable

_NU_PRIOR = Prior((Variable("inverse_nu", Beta(1, 3), "1/ν"),), partial(truediv, 1))


class StudentT(Elliptical):
    """The copula of the multivariate t distribution.

    τ = (2/π) arcsin ρ. Both λ equal 2 T(-√((ν + 1)(1 - ρ)/(1 + ρ))), with T the distribution
    function of a t variable on ν + 1 degrees of freedom.

    Parameters
    ----------
    corr : float, array_like or tensor
        A correlation matrix, or one correlation for all pairs.
    nu : float, array_like or tensor
        The degrees of freedom: any positive number.
    dim : int, optional
        The number of variables: by default the size of the matrix, or 2.

    Examples
    --------
    >>> print(round(StudentT(0.5, nu=4).lambda_upper(), 6))
    0.25317
    """

    description = "Any correlations, with two equal tails"
    nu: Array

    def __init__(self, corr: Array, nu: Array, dim: int | None = None) -> None:
        super().__init__(corr, dim, nu=nu)

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``corr`` and ``nu``."""
        nu = Parameter("nu", Interval(0), _NU_PRIOR, is_degrees_of_freedom=True)
        return (*super().declare(dim), nu)

    @classmethod
    def _from_tau(cls, tau: Array, **settings: Any) -> Self:
        if "nu" not in settings:
            raise InputError("τ leaves the t copula's ν open: call from_tau(tau, nu=...).")
        return super()._from_tau(tau, **settings)

    def _with_tau(self, tau: Array, **settings: Any) -> BaseCopula:
        return super()._with_tau(tau, **{"nu": self.nu} | settings)

    def _cdf(self, u: Unit) -> Array:
        if self.dim > 2:
            return super()._cdf(u)
        scores, log_scale = u.t_scores(xp.expand(self.nu)).on_common_scale()
        return pair_cdf(u, scores, self.corr, self.nu, log_scale)

    def _point_cdf(self, u: Unit) -> float:
        capped, excess = u.t_scores(self.nu)
        limits = capped if excess is None else capped * np.exp(np.minimum(excess, 250))
        return lower_orthant(limits[None], self.corr, self.nu)

    def _logpdf(self, u: Unit) -> Array:
        nu, dim, scores = self.nu, self.dim, u.t_scores(xp.expand(self.nu))
        x, log_scale = scores.on_common_scale()
        distance, log_determinant = self._mahalanobis(x)
        margins = xp.sum(xp.log1p(scores.capped**2 / xp.expand(nu)), axis=-1)
        joint = xp.log1p(distance / nu)
        if scores.excess is not None:
            margins, joint = margins + 2 * xp.sum(scores.excess, axis=-1), joint + 2 * log_scale
        constant = log_gamma_ratio(nu / 2, dim / 2) - dim * log_gamma_ratio(nu / 2, 0.5)
        return (constant - log_determinant / 2) + (nu + 1) / 2 * margins - (nu + dim) / 2 * joint

    def _spread(self, x: Array) -> Array:
        """Return the scale of the second score given the first, a t on ν + 1 degrees."""
        return xp.sqrt((self.nu + x**2) * (1 - self.corr) * (1 + self.corr) / (self.nu + 1))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        (x, x_excess), (y, y_excess) = _score(u, self.nu), _score(v, self.nu)
        lead = xp.maximum(y_excess - x_excess, 0.0)
        residual = y * xp.exp(y_excess - x_excess - lead) - self.corr * x * xp.exp(-lead)
        return Unit.from_t_score(self.nu + 1, residual / self._spread(x), lead)

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        (x, x_excess), (t, t_excess) = _score(u, self.nu), _score(probability, self.nu + 1)
        y = self.corr * x * xp.exp(-t_excess) + t * self._spread(x)
        return Unit.from_t_score(self.nu, y, x_excess + t_excess)

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        log_scale = (np.log(self.nu / 2) - logs.log_gamma_draws(rng, self.nu / 2, size)) / 2
        normals = self._correlated_normals(rng, size)
        return Unit.from_t_score(xp.expand(self.nu), normals, xp.expand(log_scale))

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        """Given k scores, the others are a t on ν + k degrees of freedom."""
        x, log_scale = known.t_scores(xp.expand(self.nu)).on_common_scale()
        normals = rng.standard_normal((len(x), self.dim - len(given)))
        means, noise, distance = self._normals_given(given, x, normals)
        squares = 2 * rng.standard_gamma((self.nu + len(given)) / 2, len(x))
        spread = np.sqrt((self.nu * np.exp(-2 * log_scale) + distance) / squares)
        scores = means + xp.expand(spread) * noise
        return Unit.from_t_score(xp.expand(self.nu), scores, xp.expand(log_scale))

    def _spearman(self) -> Array:
        """Return (6/π) E arcsin(ρ √(B₁B₂)), with B_i = G_i / (G₀ + G_i) and G ~ Gamma(ν/2)."""
        derived.require_numbers(self, "Spearman's correlation")
        (nodes, weights), shape = tanh_sinh(97), xp.expand(self.nu / 2)
        # The gammas' shares of their sum come from two independent beta variables.
        first = special.betaincinv(shape, shape, nodes.value)[..., None]
        third = np.maximum(special.betaincinv(shape, 2 * shape, nodes.value), TINY)[..., None, :]
        second = third / (third + (1 - third) * first[..., ::-1, :])
        angles = np.arcsin(xp.expand(self.corr, 2) * np.sqrt(first * second))
        return 6 / np.pi * angles @ weights @ weights

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        corr = self.corr if first_high == second_high else -self.corr
        return 2 * xp.stdtr(self.nu + 1, -xp.sqrt((self.nu + 1) * (1 - corr) / (1 + corr)))


def _score(u: Unit, nu: Array) -> tuple[Array, Array]:
    capped, excess = u.t_scores(nu)
    return capped, 0.0 if excess is None else excess
