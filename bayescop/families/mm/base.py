"""What MM1, MM2 and MM3 share."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from bayescop.errors import MOST_VARIABLES, InputError, check_count
from bayescop.families.archimedean.base import TiltedArchimedean
from bayescop.families.base import BaseCopula
from bayescop.families.mm import matchings
from bayescop.families.mm.shocks import Shock
from bayescop.families.parameters import Parameter, as_numbers
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval, Vectors
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Uniform
from bayescop.univariate.priors import Prior, Variable

SMALLEST_SHARE = 0.05
"""Of the largest p. Near 0, p can aim a shock at one row, so priors and maxima stop here."""

_MOST_VARIABLES_OF_A_DENSITY = 20
_STEPS = np.linspace(-3.8, 3.8, 101)
_TAU_NODES, _TAU_WEIGHTS = 2 * np.sinh(_STEPS), 2 * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])


class _Exponent(NamedTuple):
    """The logs of F(y), of each ∂F/∂y_j, and of |∂²F/∂y_i∂y_j| for each pair."""

    total: Array
    singles: Array
    pairs: Array


class MM(BaseCopula):
    """C(u) = ψ(F(y)), with y_j = ψ⁻¹(u_j) and F = Σ (1 - (d - 1) p_j) y_j + Σ ℓ(p_i y_i, p_j y_j).

    A family chooses ψ, from an Archimedean family, and the shock ℓ.
    """

    theta: Array
    delta: Array
    p: Array

    max_full_dim = 12
    has_local_maxima = True
    cost = 3
    _archimedean: ClassVar[type[TiltedArchimedean]]
    _theta_range: ClassVar[Interval]
    _shock: ClassVar[Shock]

    def __init__(self, theta: Array, delta: Array, p: Array, dim: int | None = None) -> None:
        p, delta = as_numbers("p", p), as_numbers("delta", delta)
        if dim is None:
            dim = (xp.static_shape(p) or (None,))[-1]
        if dim is None:
            raise InputError(
                "p must be a vector of known length, one number a variable, or give dim."
            )
        first, second = np.triu_indices(check_count("dim", dim, 2, MOST_VARIABLES), 1)
        if xp.static_shape(delta)[-2:] == (dim, dim):
            if not xp.is_tensor(delta) and np.any(np.tril(delta, -1)):
                lower, upper = delta[..., second, first], delta[..., first, second]
                if not np.allclose(lower, upper):
                    raise InputError("As a matrix, delta must be symmetric.")
            delta = delta[..., first, second]
        delta = delta if delta.ndim else delta * np.ones(len(first))
        super().__init__(dim, theta=theta, delta=delta, p=p if p.ndim else p * np.ones(dim))

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta``, uniform on the τ that it alone would give, ``delta`` and ``p``."""
        pairs, largest = dim * (dim - 1) // 2, 1 / (dim - 1)
        to_theta = cls._archimedean.declare(2)[0].prior.to_parameter
        common = Variable("common_tau", Uniform(0, 1), "τ of θ alone")
        shares = Variable("p", Uniform(SMALLEST_SHARE * largest, largest), "", (dim,), "variable")
        return (
            Parameter("theta", cls._theta_range, Prior((common,), to_theta)),
            Parameter("delta", Vectors(cls._shock.domain, pairs, "pair"), cls._shock.prior(pairs)),
            Parameter(
                "p", Vectors(Interval(0, largest, "both"), dim, "variable"), Prior((shares,))
            ),
        )

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return [0, 1)."""
        return Interval(0, 1, "lower")

    @classmethod
    def strongest_tau(cls, dim: int, weakest: float) -> float:
        """Add the largest shock, whose own τ is 1 / (2d - 3), to a θ that gives ``weakest``."""
        return weakest + (1 - weakest) / (2 * dim - 3)

    @classmethod
    def attainable(cls, theta: Array, dim: int) -> dict[str, tuple[Array, Array]]:
        """Return the range of each measure over all δ and p, for any pair.

        All pairs share θ, so the ranges say how different the pairs of one copula can be. They
        narrow as θ or the dimension grows.

        Parameters
        ----------
        theta : float or array_like
            The common parameter.
        dim : int
            The number of variables.

        Returns
        -------
        dict
            The lowest and highest ``tau``, ``spearman``, ``lambda_upper`` and ``lambda_lower``.

        Examples
        --------
        >>> import bayescop as bc
        >>> print(np.round(bc.MM1.attainable(theta=1, dim=3)["lambda_upper"], 3))
        [0.  0.5]
        """
        largest = 1 / (check_count("dim", dim, 2, MOST_VARIABLES) - 1)
        ends = cls(theta, 1e9, [0, 0]), cls(theta, 1e9, [largest, largest])
        return {
            name: (getattr(ends[0], name)(), getattr(ends[1], name)())
            for name in ("tau", "spearman", "lambda_upper", "lambda_lower")
        }

    @abstractmethod
    def _log_generator(self, theta: Array, u: Unit) -> tuple[Array, Array]:
        """Return log y and log |dy/du|."""

    @abstractmethod
    def _log_derivatives(self, log_s: Array, orders: np.ndarray) -> Array:
        """Return log |ψ⁽ⁿ⁾(s)| for each order n ≥ 1, along a new last axis."""

    @property
    def _common(self) -> TiltedArchimedean:
        """The copula that θ alone gives."""
        return self._archimedean.template(2).with_parameters(theta=self.theta)

    def _exponent(self, log_y: Array) -> _Exponent:
        dim, log_p = self.dim, logs.log_of_vanishing(self.p)
        # Products with 0-1 matrices gather and scatter in one quick step, gradient included.
        firsts, seconds = (np.eye(dim)[:, ends] for ends in np.triu_indices(dim, 1))
        log_shares = log_p + log_y
        if dim == 2:
            slopes = self._shock.slopes(log_shares[..., :1], log_shares[..., 1:], self.delta)
            by_variable = slopes.first * firsts.T[0] + slopes.second * seconds.T[0]
        else:
            slopes = self._shock.slopes(log_shares @ firsts, log_shares @ seconds, self.delta)
            by_variable = slopes.first @ firsts.T + slopes.second @ seconds.T
        alone = xp.maximum(1 - (dim - 1) * self.p, 0.0)
        singles = logs.log_of_vanishing(alone + self.p * by_variable)
        pairs = slopes.log_cross + log_p @ (firsts + seconds)
        return _Exponent(logs.logsumexp(log_y + singles), singles, pairs)

    def _logpdf(self, u: Unit) -> Array:
        dim = self.dim
        if dim > _MOST_VARIABLES_OF_A_DENSITY:
            raise InputError(
                f"The density of {dim} variables has too many terms; the limit is "
                f"{_MOST_VARIABLES_OF_A_DENSITY}. Use likelihood='pairwise', or take a margin."
            )
        log_y, log_slopes = self._log_generator(xp.expand(self.theta), u)
        total, singles, pairs = self._exponent(log_y)
        by_count = self._log_derivatives(total, dim - np.arange(dim // 2 + 1))
        if dim == 2:
            unpaired = by_count[..., 0] + xp.sum(singles, axis=-1)
            mixed = logs.logaddexp(unpaired, by_count[..., 1] + pairs[..., 0])
        else:
            mixed = matchings.log_sum(singles, pairs, by_count, dim)
        return mixed + xp.sum(log_slopes, axis=-1)

    def _cdf(self, u: Unit) -> Array:
        log_y, _ = self._log_generator(xp.expand(self.theta), u)
        return self._common._laplace(self._exponent(log_y).total).value

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        (first, log_slope), (second, _) = (self._log_generator(self.theta, x) for x in (u, v))
        total, singles, _ = self._exponent(xp.stack([first, second]))
        log_derivative = self._log_derivatives(total, np.array([1]))[..., 0]
        return Unit.from_log(xp.minimum(log_derivative + singles[..., 0] + log_slope, -logs.TINY))

    def _margin(self, indices: list[int]) -> Self:
        position = np.zeros((self.dim, self.dim), dtype=int)
        position[np.triu_indices(self.dim, 1)] = np.arange(self.dim * (self.dim - 1) // 2)
        chosen = (position + position.T)[np.ix_(indices, indices)][np.triu_indices(len(indices), 1)]
        return self._replace(
            dim=len(indices), delta=self.delta[..., chosen], p=self.p[..., indices]
        )

    def all_pairs(self) -> Self:
        """Return every pair's copula, along a new last batch axis."""
        ends = np.column_stack(np.triu_indices(self.dim, 1))
        theta, delta = xp.expand(self.theta), xp.expand(self.delta)
        return self._replace(dim=2, theta=theta, delta=delta, p=xp.take(self.p, ends))

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        """Give each variable the first of its own shock and its pairs', over a common frailty."""
        log_y = self._log_first_shocks(rng, size)
        log_frailty = self._common._log_frailty(rng, size)
        return self._common.expanded()._laplace(log_y - xp.expand(log_frailty))

    def _log_first_shocks(
        self, rng: np.random.Generator, size: tuple[int, ...], without: int | None = None
    ) -> np.ndarray:
        """Draw when each variable is first hit, leaving out the pairs of the one ``without``."""
        alone = np.maximum(1 - (self.dim - 1) * self.p, 0.0)
        log_y = np.log(rng.standard_exponential((*size, self.dim)) / alone)
        for pair, ends in enumerate(zip(*np.triu_indices(self.dim, 1), strict=True)):
            if without in ends:
                continue
            shocks = self._shock.log_draws(rng, np.broadcast_to(self.delta[..., pair], size))
            for end, shock in zip(ends, shocks, strict=True):
                log_y[..., end] = np.minimum(log_y[..., end], shock - np.log(self.p[..., end]))
        return log_y

    def _can_draw_given(self, count: int) -> bool:
        return count == 1

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        """The frailty tells when the given variable was hit. At most one of its pairs did that.

        The others would have come later, by an exponential time.
        """
        (first,), others, rows = given, self._others(given), len(known.value)
        log_s = self._common._log_generator(known[0])
        log_frailty = self._common._log_tilted_frailty(rng, 1, log_s)
        log_y, share = self._log_first_shocks(rng, (rows,), without=first), self.p[..., first]
        cause, reached = np.floor(rng.random(rows) / share), share * np.exp(log_s + log_frailty)
        for number, other in enumerate(others):
            time = reached + (cause != number) * rng.standard_exponential(rows)
            shock = self._shock.log_draws_given(
                rng, self._margin([first, other]).delta[..., 0], time
            )
            log_y[:, other] = np.minimum(log_y[:, other], shock - np.log(self.p[..., other]))
        return self._common.expanded()._laplace(log_y[:, others] - xp.expand(log_frailty))

    def _tau(self) -> Array:
        """Combine the τ of ψ and of F (Capéraà, Fougères and Genest, 2000).

        That of F is ∫ y₁y₂ |F₁₂| / F over log(y₁/y₂), which peaks where p₁y₁ = p₂y₂.
        """
        log_p = logs.log_of_vanishing(self.p)
        width = 1 / (1 + self.delta)
        log_ratio = log_p[..., 1:] - log_p[..., :1] + width * _TAU_NODES
        total, _, pairs = self.expanded()._exponent(xp.expand(log_ratio) * np.array([0.5, -0.5]))
        of_shock = xp.sum(xp.exp(pairs[..., 0] - total) * width * _TAU_WEIGHTS, axis=-1)
        return of_shock + (1 - of_shock) * self._common._tau()

    def _log_extremal_coefficient(self) -> Array:
        """Return log F(1, 1) of a pair: log 2 without a shock, and 0 if the shock is all."""
        return self._exponent(np.zeros(2)).total
