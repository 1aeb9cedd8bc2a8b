"""The Gaussian copula: C(u) = Φ_R(x), with the normal scores x_j = Φ⁻¹(u_j).

Its log density is (xᵀx - xᵀR⁻¹x - log det R) / 2. For a pair, 1 - ρ² is taken as (1 - ρ)(1 + ρ),
which keeps its digits next to ρ = ±1.
"""

import numpy as np
from scipy import special

from bayescop.families.elliptical.base import Elliptical
from bayescop.families.elliptical.integrals import lower_orthant, pair_cdf
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Gaussian(Elliptical):
    """The copula of the multivariate normal distribution.

    τ = (2/π) arcsin ρ, Spearman's correlation is (6/π) arcsin(ρ/2), and both λ are 0.

    Parameters
    ----------
    corr : float, array_like or tensor
        A correlation matrix, or one correlation for all pairs.
    dim : int, optional
        The number of variables: by default the size of the matrix, or 2.

    Examples
    --------
    >>> print(round(Gaussian(0.5, dim=3).cdf([0.5, 0.5, 0.5]), 8))
    0.25
    """

    description = "Any correlations, but extremes that part in the limit"

    def __init__(self, corr: Array, dim: int | None = None) -> None:
        super().__init__(corr, dim)

    def _cdf(self, u: Unit) -> Array:
        return pair_cdf(u, u.normal_score, self.corr) if self.dim == 2 else super()._cdf(u)

    def _point_cdf(self, u: Unit) -> float:
        return lower_orthant(u.normal_score[None], self.corr)

    def _logpdf(self, u: Unit) -> Array:
        if self.dim == 2:
            x, y, corr = u.normal_score[..., 0], u.normal_score[..., 1], self.corr
            determinant = (1 - corr) * (1 + corr)
            return (y**2 - (y - corr * x) ** 2 / determinant - xp.log(determinant)) / 2
        distance, log_determinant = self._mahalanobis(u.normal_score)
        return (xp.sum(u.normal_score**2, axis=-1) - distance - log_determinant) / 2

    def _spread(self) -> Array:
        return xp.sqrt((1 - self.corr) * (1 + self.corr))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        residual = v.normal_score - self.corr * u.normal_score
        return Unit.from_normal_score(residual / self._spread())

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        residual = probability.normal_score * self._spread()
        return Unit.from_normal_score(self.corr * u.normal_score + residual)

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        return Unit(value=special.ndtr(self._correlated_normals(rng, size)))

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        normals = rng.standard_normal((len(known.value), self.dim - len(given)))
        means, noise, _ = self._normals_given(given, known.normal_score, normals)
        return Unit(value=special.ndtr(means + noise))

    def _spearman(self) -> Array:
        return 6 / np.pi * xp.arcsin(self.corr / 2)
