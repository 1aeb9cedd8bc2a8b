"""The individuated t copula, which is Gaussian given the level w of a common shock.

With x_j = T_{ν_j}⁻¹(u_j) and r_j(w) = √(χ²_{ν_j} quantile at w, over ν_j), the cdf is
∫ Φ_R(x ∘ r(w)) dw, and the density is ∫ φ_R(x ∘ r(w)) Π r_j(w) dw / Π t_{ν_j}(x_j). The integrals
are sums in logs over the nodes of ``numerics.mixing``.
"""

from functools import partial
from operator import truediv
from typing import Self

import numpy as np
from scipy import special

from bayescop.errors import InputError
from bayescop.families import derived
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.base import Elliptical
from bayescop.families.elliptical.integrals import lower_orthant, normal_triple_cdf, pair_cdf
from bayescop.families.parameters import Parameter, as_numbers
from bayescop.numerics import logs, mixing, xp
from bayescop.numerics.correlation import log_determinant
from bayescop.numerics.domains import Interval, Vectors
from bayescop.numerics.mixing import Rule
from bayescop.numerics.student import Scores, log_gamma_ratio
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Beta, HalfNormal, Normal
from bayescop.univariate.priors import Prior, Variable

_LARGEST_LOG = 200.0


def pooled_nu(count: int, axis: str) -> Parameter:
    """Declare several ν, whose logit(1/ν) scatter round a centre that has the t's prior."""
    variables = (
        Variable("inverse_nu", Beta(1, 3), "centre of 1/ν"),
        Variable("nu_spread", HalfNormal(1), "spread of logit(1/ν)"),
        Variable("nu_offset", Normal(0, 1), "offset", (count,), axis),
    )
    domain = Vectors(Interval(mixing.SMALLEST_NU, closed="lower"), count, axis)
    unpooled = Variable("inverse_nu", Beta(1, 3), "1/ν", (count,), axis)
    search_range = Prior((unpooled,), partial(truediv, 1))
    return Parameter(
        "nu",
        domain,
        Prior(variables, _scattered_nu),
        search_range=search_range,
        is_degrees_of_freedom=True,
    )


def _scattered_nu(centre: Array, spread: Array, offsets: Array) -> Array:
    return 1 + xp.expand((1 - centre) / centre) * xp.exp(-xp.expand(spread) * offsets)


class IndividuatedT(Elliptical):
    """The t copula with its own ν for each variable, after Venter, Barnett, Kreps and Major.

    Correlated normal variables are divided by √(χ²/ν), each for its own ν but all at one common
    quantile. The two λ are equal, and τ is near (2/π) arcsin ρ. With equal ν it is ``StudentT``.

    Parameters
    ----------
    corr : float, array_like or tensor
        A correlation matrix, or one correlation for all pairs.
    nu : array_like or tensor
        The degrees of freedom of each variable, each at least 0.1.
    dim : int, optional
        The number of variables, if the shapes of ``corr`` and ``nu`` do not show it.

    Examples
    --------
    >>> print(IndividuatedT(0.7, [2, 8]).lambda_upper().round(6))
    0.208146
    """

    description = "The t, with heavier joint tails for some variables than for others"
    has_exact_graph = False
    cost = 20
    nu: Array

    def __init__(self, corr: Array, nu: Array, dim: int | None = None) -> None:
        nu = as_numbers("nu", nu)
        if dim is None and as_numbers("corr", corr).ndim < 2 and nu.ndim:
            dim = xp.static_shape(nu)[-1]
            if dim is None:
                raise InputError("The length of nu is not known yet: give dim.")
        super().__init__(corr, dim, nu=nu)

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``corr`` and ``nu``."""
        return (*super().declare(dim), pooled_nu(dim, "variable"))

    @classmethod
    def _from_tau(cls, tau: Array, **settings: object) -> Self:
        raise InputError(f"Kendall's τ does not determine a {cls.__name__} copula.")

    @property
    def _nus(self) -> Array:
        """The ν of each variable."""
        return self.nu

    def _margin(self, indices: list[int]) -> BaseCopula:
        margin = IndividuatedT.template(len(indices))
        return margin.with_parameters(corr=self._corr_of(indices), nu=self._nus[..., indices])

    def _log_scales(self, rule: Rule) -> Array:
        """Return log r, with the levels and then the variables on the last two axes."""
        return xp.swapaxes(rule.log_scales(self._nus), -1, -2)

    def _logpdf(self, u: Unit) -> Array:
        nu, dim, scores = self._nus, self.dim, u.t_scores(self._nus)
        cholesky = xp.cholesky(self._matrix)
        whitening = xp.invert_lower(cholesky)
        first, second = np.triu_indices(dim)
        precision = (xp.swapaxes(whitening, -1, -2) @ whitening)[..., first, second]
        x, excess = scores
        log_kernels = xp.log1p(x**2 / nu) + (0.0 if excess is None else 2 * excess)
        log_margins = xp.sum(log_gamma_ratio(nu / 2, 0.5) - (nu + 1) / 2 * log_kernels, axis=-1)
        if excess is not None and xp.is_tensor(excess):
            x, excess = x * xp.exp(excess), None
        # The quadratic form splits into a factor by row and one by level: one matrix product.
        firsts, seconds = np.eye(dim)[:, first], np.eye(dim)[:, second]
        by_row = (x @ firsts) * (x @ seconds) * (precision * np.where(first == second, 0.5, 1.0))

        def log_terms(rule: Rule) -> Array:
            log_r = self._log_scales(rule)
            lifted = (
                log_r if excess is None else np.minimum(log_r + excess[..., None, :], _LARGEST_LOG)
            )
            distance = xp.transform(xp.exp(lifted @ (firsts + seconds)), by_row)
            return (rule.log_weights + xp.sum(log_r, axis=-1)) - distance

        return (
            mixing.integrate_over_shock(log_terms, u, by_row)
            - log_determinant(cholesky, dim) / 2
            - log_margins
        )

    def _normal_limits(self, scores: Scores, rule: Rule) -> np.ndarray:
        """Return the points' normal scores given the shock, with an axis for its levels."""
        excess = 0.0 if scores.excess is None else scores.excess[..., None, :]
        lifted = np.minimum(self._log_scales(rule) + excess, _LARGEST_LOG)
        return scores.capped[..., None, :] * np.exp(lifted)

    def _point_cdf(self, u: Unit) -> float:
        rule = self._rule_for(max(mixing.smallest_log_tail(u), u.log.min() - 25))
        limits = self._normal_limits(u.t_scores(self._nus), rule)
        weights = np.exp(rule.log_weights)
        bounds = weights * special.ndtr(limits.min(axis=-1))
        matters = bounds > 1e-13 * bounds.sum()
        if self.dim == 2:
            given = Unit.from_normal_score(limits[matters])
            return weights[matters] @ pair_cdf(given, limits[matters], self.corr)
        if self.dim == 3:
            return weights[matters] @ normal_triple_cdf(limits[matters], self.corr)
        return lower_orthant(limits[matters], self.corr, None, weights[matters])

    def _rule_for(self, log_tail: float) -> Rule:
        narrowness = np.linalg.eigvalsh(self._matrix).min() * np.minimum(self._nus, 1).min() ** 2
        return mixing.fixed_rule(narrowness, log_tail)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        derived.require_numbers(self, "The conditional distribution", u, v)
        rule = self._rule_for(mixing.smallest_log_tail(u) - 12)
        limits = self._normal_limits(Unit.stack([u, v]).t_scores(self._nus), rule)
        x, y, corr = limits[..., 0], limits[..., 1], xp.expand(self.corr)
        log_posterior = rule.log_weights + self._log_scales(rule)[..., 0] - x**2 / 2
        standard = (y - corr * x) / np.sqrt((1 - corr) * (1 + corr))
        weights = special.softmax(log_posterior, axis=-1)
        below, above = (np.sum(weights * special.ndtr(s * standard), axis=-1) for s in (1, -1))
        return Unit(value=below / (below + above), complement=above / (below + above))

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        shape = self._nus / 2
        log_r = np.log(special.gammainccinv(shape, 1 - rng.random((*size, 1))) / shape) / 2
        return Unit.from_t_score(self._nus, self._correlated_normals(rng, size), -log_r)

    def _can_draw_given(self, count: int) -> bool:
        return count == 1

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        """Given a score x, its own χ² times 1 + x²/ν is χ² on ν + 1 degrees. That is the shock."""
        nu, others = self._nus[..., given], self._nus[..., self._others(given)]
        x, excess = known.t_scores(nu)
        half_square = rng.standard_gamma((nu + 1) / 2, x.shape) / (1 + x**2 / nu)
        normals = rng.standard_normal((len(x), self.dim - 1))
        means, noise, _ = self._normals_given(given, x * np.sqrt(2 * half_square / nu), normals)
        shock = special.gammainc(nu / 2, half_square)
        if excess is not None:
            shock = shock * np.exp(-nu * excess)
        r_squared = special.gammaincinv(others / 2, np.minimum(shock, 1 - 1e-16)) / (others / 2)
        return Unit.from_t_score(others, means + noise, -logs.log_of_vanishing(r_squared) / 2)

    def _count_of_scores(self, given: list[int]) -> int:
        return self.dim - len(given) + 1

    def _weighted_given(
        self, scores: np.ndarray, given: list[int], known: Unit
    ) -> tuple[Unit, np.ndarray]:
        """The first score is the shock's. Its weight is the density's integrand."""
        nus, others = self._nus, self._others(given)
        log_r = np.log(special.gammaincinv(nus / 2, special.ndtr(scores[:, :1])) / (nus / 2)) / 2
        nu, (x, excess) = nus[..., given], known.t_scores(nus[..., given])
        lift = 0.0 if excess is None else excess
        normal = x * np.exp(log_r[:, given] + lift)
        means, noise, distance = self._normals_given(given, normal, scores[:, 1:])
        log_margins = log_gamma_ratio(nu / 2, 0.5) - (nu + 1) / 2 * (np.log1p(x**2 / nu) + 2 * lift)
        log_volume = np.linalg.slogdet(self._matrix[..., given, :][..., given])[1]
        log_weight = np.sum(log_r[:, given] - log_margins, axis=-1) - (distance + log_volume) / 2
        return Unit.from_t_score(nus[..., others], means + noise, -log_r[:, others]), log_weight

    def _shares(self) -> tuple[Array, Array, np.ndarray]:
        """Return r² / (r² + r′²) of both variables at every two levels, and the levels' weights."""
        rule = mixing.normal_rule(41, 6.0)
        log_r = rule.log_scales(self._nus)
        shares = xp.sigmoid(2 * (log_r[..., None] - log_r[..., None, :]))
        return shares[..., 0, :, :], shares[..., 1, :, :], np.exp(rule.log_weights)

    def _tau(self) -> Array:
        """Average the τ of the differences of two draws, which are normal given both shocks."""
        first, second, weights = self._shares()
        part = xp.sqrt(first * second)
        overlap = xp.minimum(part + xp.swapaxes(part, -1, -2), 1.0)
        return 2 / np.pi * xp.arcsin(xp.expand(self.corr, 2) * overlap) @ weights @ weights

    def _spearman(self) -> Array:
        first, second, weights = self._shares()
        overlap = xp.sqrt(first[..., :, None, :] * second[..., None, :, :])
        angles = xp.arcsin(xp.expand(self.corr, 3) * overlap)
        return 6 / np.pi * angles @ weights @ weights @ weights

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        """Return E min(Z₊^ν / E Z₊^ν) over the two variables, split by which is the smaller.

        Weighted by its own term, the square of that Z is χ² on ν + 1 degrees of freedom.
        """
        rule, nu = mixing.normal_rule(241, 7.5), xp.expand(self._nus)
        corr = xp.expand(self.corr if first_high == second_high else -self.corr, 2)
        log_z = rule.log_scales(self._nus + 1) + xp.log(nu + 1) / 2
        log_moment = (nu / 2 - 1) * np.log(2) + xp.gammaln((nu + 1) / 2) - np.log(np.pi) / 2
        log_other = (nu * log_z - log_moment + log_moment[..., ::-1, :]) / nu[..., ::-1, :]
        gap = corr * xp.exp(log_z) - xp.exp(xp.minimum(log_other, _LARGEST_LOG))
        log_chances = xp.log_ndtr(gap / xp.sqrt((1 - corr) * (1 + corr)))
        return xp.sum(xp.exp(log_chances + rule.log_weights), axis=(-2, -1))
