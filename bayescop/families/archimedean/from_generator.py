"""A user's own Archimedean family, from its generator alone."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cache
from math import factorial
from typing import Any, ClassVar, Self

import numpy as np

from bayescop.errors import InputError
from bayescop.families.one_parameter import OneParameter
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.logs import TINY
from bayescop.numerics.quadrature import tanh_sinh
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_ROUNDING = 1e-16
_PROBES = Unit.from_logit(np.linspace(-9, 9, 73)).value
_BISECTIONS = 10
_NEWTON_STEPS = 3


class FromGenerator(OneParameter):
    """The base of a family C(u) = φ⁻¹(Σ φ(u_j)) of which you give only φ, for up to 4 variables.

    PyTensor differentiates φ, and φ⁻¹ is found numerically. The density, draws, τ and both λ
    follow. ``register_family`` makes the family one that ``fit`` and ``average`` take by name.

    Attributes
    ----------
    theta_bounds : tuple of float
        The finite range of θ, over which τ rises or falls steadily. The prior is uniform on τ.

    Examples
    --------
    >>> class Nelsen12(FromGenerator):
    ...     theta_bounds = (1, 10)
    ...
    ...     @staticmethod
    ...     def generator(u, theta):
    ...         return (1 / u - 1) ** theta
    >>> print(round(Nelsen12(2).tau(), 6), round(Nelsen12(2).lambda_lower(), 6))
    0.666667 0.707107
    """

    description = "A family from a generator"
    max_dim = 4
    cost = 8
    has_far_tails = False
    theta_bounds: ClassVar[tuple[float, float]]

    @staticmethod
    @abstractmethod
    def generator(u: Any, theta: Any) -> Any:
        """Return φ(u), which falls from ∞ at 0 to 0 at 1. Both arguments are PyTensor tensors."""

    def __init__(self, theta: Array, dim: int = 2) -> None:
        super().__init__(theta, dim)
        if not self.is_symbolic:
            self._check_generator()

    @classmethod
    def template(cls, dim: int, **settings: Any) -> Self:
        """Return the family without values, if its whole range is valid in ``dim`` variables."""
        cls(cls.theta_range(dim).constrain(np.linspace(-7, 7, 15)), dim)
        return super().template(dim)

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return the interval of ``theta_bounds``."""
        bounds: Any = getattr(cls, "theta_bounds", ())
        if np.shape(bounds) != (2,) or not -np.inf < bounds[0] < bounds[1] < np.inf:
            raise InputError(f"{cls.__name__} needs finite theta_bounds, such as (1, 20).")
        return Interval(float(bounds[0]), float(bounds[1]), "both")

    @classmethod
    @cache
    def tau_range(cls, dim: int) -> Interval:
        """Return the τ at the two bounds."""
        thetas = cls.theta_range(dim).constrain(np.linspace(-20, 20, 21))
        taus = xp.quiet(cls._unchecked(thetas, 2)._tau)()
        if not np.isfinite(taus).all() or np.ptp(np.sign(np.diff(taus[5:-5]))):
            raise InputError(
                f"The τ of {cls.__name__} must rise or fall steadily over theta_bounds. Check the "
                "generator, and narrow the bounds."
            )
        return Interval(*sorted(taus[[0, -1]].tolist()))

    def _generated(self, t: Array, order: int) -> list[Array]:
        """Return φ and its derivatives up to ``order``."""
        t, theta = xp.clip(t, TINY, 1 - _ROUNDING), self.theta
        if xp.is_tensor(t, theta):
            from pytensor.tensor import broadcast_arrays

            t, theta = broadcast_arrays(t, theta)
            return _differentiate(self.generator, t, theta, order)
        t, theta = np.broadcast_arrays(t, theta)
        results = _compile(self.generator, order)(t.ravel(), theta.ravel())
        return [result.reshape(t.shape) for result in results]

    def _inverse(self, s: Array, above: Array) -> Array:
        """Solve φ(t) = s for a t that is at most ``above``. Only the last step has a gradient."""
        fixed = self._replace(theta=xp.without_gradient(self.theta))
        target, above = (
            xp.without_gradient(s),
            xp.without_gradient(xp.minimum(above, 1 - _ROUNDING)),
        )
        # In x = log(-log t), log φ is nearly a straight line.
        x, step = xp.log(-xp.log(above)) + 4.0, 4.0
        for _ in range(_BISECTIONS):
            step /= 2
            x = x + xp.where(fixed._generated(xp.exp(-xp.exp(x)), 0)[0] < target, step, -step)
        t = xp.without_gradient(xp.exp(-xp.exp(x)))
        for copula, aim in [(fixed, target)] * (_NEWTON_STEPS - 1) + [(self, s)]:
            value, slope = copula._generated(xp.without_gradient(t), 1)
            # Next to 1, φ may round to 0.
            log_ratio = xp.log(xp.maximum(aim, TINY) / xp.maximum(value, TINY))
            t = xp.without_gradient(t) * xp.exp(
                log_ratio * xp.without_gradient(value / (t * slope))
            )
        return t

    def _level(self, u: Unit) -> tuple[Array, Array]:
        """Return C(u), and φ′ at each variable."""
        values, slopes = self.expanded()._generated(u.value, 1)
        return self._inverse(xp.sum(values, axis=-1), xp.min(u.value, axis=-1)), slopes

    def _inverse_derivative(self, t: Array, order: int) -> tuple[Array, Array]:
        """Return φ′^order times that derivative of φ⁻¹ at φ(t), by Lagrange's inversion; and φ′."""
        _, slope, *higher = self._generated(t, order)
        series = [x / slope / factorial(k) for k, x in enumerate(higher, start=2)]
        power: list[Array] = [1.0]
        for k in range(1, order):
            terms = ((j - k - order * j) * series[j - 1] * power[k - j] for j in range(1, k + 1))
            power.append(sum(terms) / k)
        return factorial(order - 1) * power[-1], slope

    def _logpdf(self, u: Unit) -> Array:
        t, slopes = self._level(u)
        derivative, slope = self._inverse_derivative(t, self.dim)
        return xp.log(derivative) + xp.sum(xp.log(slopes / xp.expand(slope)), axis=-1)

    def _cdf(self, u: Unit) -> Array:
        # Where φ overflows, a variable is so small that the probability is 0 to rounding.
        return xp.where(xp.min(u.value, axis=-1) <= TINY, 0.0, self._level(u)[0])

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        t, slopes = self._level(Unit(value=xp.stack([u.value, v.value])))
        ratio = slopes[..., 0] / self._generated(t, 1)[1]
        # Where φ overflows, the smaller variable rules the sum.
        ratio = xp.where(
            ratio >= 0, ratio, xp.where(v.value > u.value, 1.0, 0 * (u.value + v.value))
        )
        return Unit(value=xp.clip(ratio, TINY, 1 - _ROUNDING))

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        """Draw C of the first k variables given that of k - 1, by bisection."""
        level = np.maximum(rng.random(size), TINY)
        columns = [level]
        for order in range(1, self.dim):

            def log_height(t: np.ndarray, order: int = order) -> np.ndarray:
                derivative, slope = self._inverse_derivative(t, order)
                return np.log(derivative) - order * np.log(-slope)

            aim, depth = log_height(level) + np.log(rng.random(size)), np.zeros(size) - 15
            for step in 10 * 0.5 ** np.arange(44):
                depth += np.where(log_height(level * np.exp(-np.exp(depth))) > aim, step, -step)
            before, level = level, level * np.exp(-np.exp(depth))
            gap = self._generated(level, 0)[0] - self._generated(before, 0)[0]
            columns.append(self._solve(gap))
        return Unit(value=xp.stack(columns))

    def _solve(self, s: np.ndarray) -> np.ndarray:
        """Return φ⁻¹(s), of which nothing is known beforehand."""
        logit = np.zeros(s.shape)
        for step in 18 * 0.5 ** np.arange(44):
            logit += np.where(self._generated(xp.sigmoid(logit), 0)[0] < s, -step, step)
        return xp.sigmoid(logit)

    def _tau(self) -> Array:
        nodes, weights = tanh_sinh(81)
        inside = np.abs(nodes.logit) < 18
        value, slope = self._unchecked(xp.expand(self.theta), 2)._generated(nodes.value[inside], 1)
        return 1 + 4 * xp.sum(value / slope * weights[inside], axis=-1)

    def _index(self, distance: Array, t: Array) -> Array:
        """Return the power of the distance from an end with which φ varies there."""
        value, slope = self._generated(t, 1)
        return -distance * slope / value

    def _lambda_upper(self) -> Array:
        near, nearer = (self._index(gap, 1 - gap) for gap in (2.0**-19, 2.0**-20))
        index = 2 * nearer - near
        return xp.where(index < 1 + 1e-6, 0.0, 2 - 2 ** (1 / index))

    def _lambda_lower(self) -> Array:
        # As deep as φ allows, and extrapolated in 1 / log t, which is how a slow φ fades.
        t = xp.exp(-140 / xp.maximum(self._index(1e-3, 1e-3), 1.0))
        index = 2 * self._index(t * t, t * t) - self._index(t, t)
        return xp.where(index < 0.02, 0.0, 2 ** (-1 / xp.maximum(index, 0.02)))

    @xp.quiet
    def _check_generator(self) -> None:
        thetas = np.unique(self.theta)
        thetas = thetas[np.unique(np.linspace(0, len(thetas) - 1, 50, dtype=int))]
        members = self._unchecked(thetas[:, None], self.dim)
        values, slopes = members._generated(_PROBES, 1)
        far, further, last = members._generated(np.array([1e-30, TINY, 1.0]), 0)[0].T
        rules = {
            "it must be finite, and fall to 0 at 1": np.all((values > 0) & (slopes < 0), axis=1)
            & (np.abs(last) < 1e-6 * values[:, len(_PROBES) // 2])
        }
        for order in range(2, self.dim + 1):
            scaled = members._inverse_derivative(_PROBES, order)[0] * _PROBES ** (order - 1)
            rule = f"derivative {order} of its inverse has the wrong sign, so no density exists"
            rules[rule] = np.all(scaled > -1e-8, axis=1)
        rules["it must grow without bound towards 0"] = ~(further < 1.05 * far)
        for rule, holds in rules.items():
            if not holds.all():
                raise InputError(
                    f"The generator of {type(self).__name__} is not valid in {self.dim} variables "
                    f"at θ = {thetas[holds.argmin()]:.6g}: {rule}."
                )


def _differentiate(generator: Callable[..., Any], t: Any, theta: Any, order: int) -> list[Any]:
    import pytensor.tensor as pt

    t = t.copy()
    try:
        results = [pt.as_tensor(generator(t, theta))]
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            "A generator gets PyTensor tensors, so write it with operators and pytensor.tensor "
            f"(or pm.math): {error}"
        ) from error
    for _ in range(order):
        results.append(pt.grad(results[-1].sum(), t, disconnected_inputs="ignore"))
    return results


@cache
def _compile(generator: Callable[..., Any], order: int) -> Callable[..., list[np.ndarray]]:
    import pytensor.tensor as pt

    from bayescop.numerics.tensor_ops import interpreted

    inputs = [pt.dvector(), pt.dvector()]
    return interpreted(inputs, _differentiate(generator, inputs[0], inputs[1], order))
