"""What every copula can do, rotation included, given the formulas that its family supplies."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, update_wrapper
from itertools import combinations
from numbers import Integral
from typing import Any, Self

import numpy as np

from bayescop.errors import (
    MOST_SIMULATED_ROWS,
    MOST_SIMULATED_VALUES,
    MOST_VARIABLES,
    InputError,
    check_count,
    generator_of,
)
from bayescop.families import derived, kendall
from bayescop.families.formulas import Formulas
from bayescop.families.parameters import Parameter, as_numbers
from bayescop.families.rotation import flips_of, mirrored_prior
from bayescop.families.tails import TailFunctions
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_CACHED_ELEMENTS = 24_000


class _OnClassOrInstance:
    """A method whose first argument is the class or the instance that it was reached through."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __get__(self, instance: object, owner: type) -> Callable[..., Any]:
        bound = partial(self._function, owner if instance is None else instance)
        return update_wrapper(bound, self._function, assigned=("__name__", "__doc__"))


class BaseCopula(Formulas, TailFunctions):
    """A copula: an immutable member of a family, or a batch of members.

    Points ``u`` have shape ``(d,)`` or ``(..., d)``, and their leading axes broadcast against
    the parameters. If the points or any parameter is a PyTensor tensor, so is the result.

    A family supplies ``declare``, ``_logpdf``, ``_cdf``, ``_conditional`` and ``_margin``, and
    its tail coefficients where they are not 0. The other hooks have numerical defaults.
    """

    def __init__(self, dim: int, **values: Any) -> None:
        if self.max_dim is not None and check_count("dim", dim, 2, MOST_VARIABLES) > self.max_dim:
            limit = "a pair" if self.max_dim == 2 else f"up to {self.max_dim} variables"
            raise InputError(
                f"The {type(self).__name__} copula is for {limit}, not {dim} variables."
            )
        super().__init__(dim, **values)

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        return derived.invert_conditional(self, u, probability)

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        """Probability that the variables marked ``above`` exceed u and the others do not."""
        return derived.orthant(self, u, above) if above.any() else self._cdf(u)

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        u, probability = (Unit(value=np.maximum(rng.random(size), TINY)) for _ in range(2))
        return Unit(value=xp.stack([u.value, self._conditional_inverse(u, probability).value]))

    def _can_draw_given(self, count: int) -> bool:
        """Tell whether ``_draw_given`` takes so many variables. Beyond one, their margin exists."""
        return self.dim == 2

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        """Draw the other variables, in their order, for each row of the ``given`` ones."""
        probability = Unit(value=np.maximum(rng.random(len(known.value)), TINY))
        pair = self._margin([*given, *self._others(given)])
        return pair._conditional_inverse(known[0], probability).map(xp.expand)

    def _count_of_scores(self, given: list[int]) -> int:
        """Return how many normal scores ``_weighted_given`` takes for each row."""
        return self.dim - len(given)

    def _weighted_given(
        self, scores: np.ndarray, given: list[int], known: Unit
    ) -> tuple[Unit, np.ndarray]:
        """Turn independent normal scores into the other variables, and give each row's log weight.

        So weighted, the rows follow the law given the known variables, and the mean weight is the
        density of those. The more of the dependence a family builds in, the less the weights vary.
        """
        others, order = Unit.from_normal_score(scores), [*given, *self._others(given)]
        forms = {
            form: np.hstack([getattr(known, form), getattr(others, form)])[:, np.argsort(order)]
            for form in ("value", "complement")
        }
        return others, self._logpdf(Unit(**forms))

    def _others(self, given: list[int]) -> list[int]:
        return [k for k in range(self.dim) if k not in given]

    def _tau(self) -> Array:
        return derived.concordance(self, self)

    def _spearman(self) -> Array:
        return derived.spearman(self)

    def _mean_cdf_below(self, z: np.ndarray) -> np.ndarray:
        return kendall.mean_cdf_below(self, z)

    def _kendall_function(self, z: np.ndarray) -> np.ndarray:
        return kendall.kendall_function(self, z)

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        """A pair's tail dependence coefficient in one corner of the square."""
        if first_high != second_high:
            return 0.0
        return self._lambda_upper() if first_high else self._lambda_lower()

    def _lambda_upper(self) -> Array:
        return 0.0

    def _lambda_lower(self) -> Array:
        return 0.0

    @classmethod
    def _from_tau(cls, tau: Array, **settings: Any) -> Self:
        raise InputError(f"Kendall's τ does not determine a {cls.__name__} copula.")

    def _with_tau(self, tau: Array, **settings: Any) -> "BaseCopula":
        return self._from_tau(tau, **{"dim": self.dim} | settings)

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return the values of Kendall's τ that a pair of the ``dim`` variables can have."""
        return Interval(-1, 1)

    @classmethod
    def strongest_tau(cls, dim: int, weakest: float) -> float:
        """Return the highest τ that a pair can have when another pair has the τ ``weakest``."""
        return 1.0

    @property
    def unrotated(self) -> "BaseCopula":
        """The copula before any rotation, whose class is its family."""
        return self

    @property
    def reachable_taus(self) -> Interval:
        """The values that a pair's τ can have in this family, turned this way round."""
        return self.tau_range(self.dim)

    @property
    def has_quick_cdf(self) -> bool:
        """False if the distribution function is an integral that takes milliseconds a point."""
        return True

    def all_pairs(self) -> "BaseCopula":
        """Return every pair's copula, along a new last batch axis, in pair order."""
        pairs = [self._margin(list(ends)) for ends in combinations(range(self.dim), 2)]
        return pairs[0].with_parameters(
            **{
                p.name: xp.stack([pair.parameters[p.name] for pair in pairs], -1 - len(p.shape))
                for p in pairs[0].declared
            }
        )

    @xp.quiet
    def logpdf(self, u: Array) -> Array:
        """Return the log density, which is -inf outside the open unit cube.

        Parameters
        ----------
        u : array_like of shape (..., d)
            The points.
        """
        if isinstance(u, Unit):
            return self._logpdf(u)
        u = self._points(u)
        if not (xp.is_tensor(u) or self.is_symbolic or self.batch_shape) and u.ndim == 2:
            # Intermediate arrays that stay in the processor's cache are several times quicker.
            count = max(u.size // _CACHED_ELEMENTS, 1)
            return np.concatenate([self._logpdf_anywhere(x) for x in np.array_split(u, count)])
        return self._logpdf_anywhere(u)

    def _logpdf_anywhere(self, u: Array) -> Array:
        is_outside = (u <= 0) | (u >= 1)
        if not xp.is_tensor(u) and not is_outside.any():
            return _unwrap(self._logpdf(Unit(value=u)))
        log_density = self._logpdf(Unit(value=xp.where(is_outside, 0.5, u)))
        return _unwrap(xp.where(xp.all(~is_outside, axis=-1), log_density, -np.inf))

    @xp.quiet
    def pdf(self, u: Array) -> Array:
        """Return the density at points of shape ``(..., d)``."""
        return xp.exp(self.logpdf(u))

    def cdf(self, u: Array) -> Array:
        """Return the probability that every variable is at most ``u``, of shape ``(..., d)``."""
        return self._probability(u, above=False)

    def sf(self, u: Array) -> Array:
        """Return the probability that every variable is above ``u``, of shape ``(..., d)``."""
        return self._probability(u, above=True)

    def dual(self, u: Array) -> Array:
        """Return the chance that any variable is at most ``u``: for a pair, u + v - C(u, v)."""
        u = self._points(u)
        if self.dim > 2:
            return 1 - self.sf(u)
        return xp.sum(xp.clip(u, 0.0, 1.0), axis=-1) - self.cdf(u)

    def co_copula(self, u: Array) -> Array:
        """Return 1 - C(1 - u), the chance that any variable is above ``1 - u``."""
        return self.survival().dual(u)

    def survival(self) -> "BaseCopula":
        """Return the survival copula, that of 1 - U. It is the rotation by 180°."""
        return self.rotate(180)

    def conditional_cdf(self, u: Array, given: int = 0) -> Array:
        """Return the distribution function of one variable of a pair, given the other.

        Parameters
        ----------
        u : array_like of shape (..., 2)
            The points.
        given : {0, 1}
            The variable whose value is known.
        """
        return self._given(u, given, lambda pair: pair._conditional)

    def conditional_ppf(self, u: Array, given: int = 0) -> Array:
        """Return the inverse of ``conditional_cdf`` in the variable that is not given.

        Parameters
        ----------
        u : array_like of shape (..., 2)
            The known value in column ``given``, and the probability in the other.
        given : {0, 1}
            The variable whose value is known.
        """
        return self._given(u, given, lambda pair: pair._conditional_inverse)

    @xp.quiet
    def rvs(self, n: int | tuple[int, ...], seed: Any = None) -> np.ndarray:
        """Draw exactly from the copula.

        Parameters
        ----------
        n : int or tuple of int
            The number of rows, or their shape. Batched parameters must broadcast to it.
        seed : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        ndarray of shape (n, d)
        """
        if self.is_symbolic:
            raise InputError("rvs needs numbers. For tensors use pm.draw(bc.Copula.dist(copula)).")
        size = tuple(
            check_count("n", rows, 0, MOST_SIMULATED_ROWS)
            for rows in (n if isinstance(n, tuple) else (n,))
        )
        check_count("rows times columns", math.prod(size) * self.dim, 0, MOST_SIMULATED_VALUES)
        if self._broadcast_shape(size) != size:
            raise InputError(f"Parameters of shape {self.batch_shape} need as many rows, not {n}.")
        return self._draw(generator_of(seed), size).value

    def margin(self, indices: Sequence[int]) -> "BaseCopula":
        """Return the copula of two or more of the variables, in the order given."""
        return self._margin(chosen_variables(indices, self.dim))

    def rotate(self, degrees: int) -> "BaseCopula":
        """Flip variables: 90 flips the first of a pair, 270 the second, and 180 all.

        Flipping a variable twice restores it.
        """
        return flip(self, flips_of(degrees, self.dim))

    @_OnClassOrInstance
    def from_tau(family: Any, tau: Array, **settings: Any) -> "BaseCopula":
        """Return the member of the family that has a given Kendall's τ.

        Parameters
        ----------
        tau : float, array_like or tensor
            Kendall's τ. One that the family cannot reach raises an InputError.
        **settings
            What τ leaves open: ``dim``, and ``nu`` for the t. Called on a copula instead of its
            class, the method keeps that copula's settings and rotation.
        """
        build = family._with_tau if isinstance(family, BaseCopula) else family._from_tau
        return xp.quiet(build)(as_numbers("tau", tau), **settings)

    def tau(self, i: int = 0, j: int = 1) -> Array:
        """Return Kendall's τ of variables ``i`` and ``j``."""
        return self._of_pair(i, j, lambda pair: pair._tau())

    def spearman(self, i: int = 0, j: int = 1) -> Array:
        """Return Spearman's correlation of variables ``i`` and ``j``."""
        return self._of_pair(i, j, lambda pair: pair._spearman())

    def lambda_upper(self, i: int = 0, j: int = 1) -> Array:
        """Return the limit of P(U_j > z | U_i > z) as z rises to 1."""
        return self._of_pair(i, j, lambda pair: pair._corner(True, True))

    def lambda_lower(self, i: int = 0, j: int = 1) -> Array:
        """Return the limit of P(U_j ≤ z | U_i ≤ z) as z falls to 0."""
        return self._of_pair(i, j, lambda pair: pair._corner(False, False))

    def multivariate_tau(self) -> Array:
        """Return (2^d E C(U) - 1) / (2^(d - 1) - 1). Up to three variables, the pairs' mean τ."""
        if self.dim > 3:
            return super().multivariate_tau()
        taus = [self.tau(*ends) for ends in combinations(range(self.dim), 2)]
        return sum(taus) / len(taus)

    @xp.quiet
    def _of_pair(self, i: int, j: int, measure: Callable[["BaseCopula"], Array]) -> Array:
        pair = self.margin([i, j])
        return _unwrap(pair._over_batch(measure(pair)))

    @xp.quiet
    def _probability(self, u: Array, above: bool) -> Array:
        u = self._points(u)
        probability = self._orthant(_off_the_faces(u), np.full(self.dim, above))
        is_possible = xp.all(~(u >= 1 if above else u <= 0), axis=-1)
        return _unwrap(xp.where(is_possible, xp.clip(probability, 0.0, 1.0), 0.0))

    @xp.quiet
    def _given(self, u: Array, given: int, formula: Callable[["BaseCopula"], Any]) -> Array:
        if self.dim != 2:
            raise InputError("Conditional functions are for a pair: take .margin([i, j]) first.")
        if given not in (0, 1):
            raise InputError(f"given must be 0 or 1, not {given!r}.")
        u = self._points(u)
        if not xp.is_tensor(u):
            Interval(0, 1, "both").check("u", u[~np.isnan(u)])
        pair, points, other = self._margin([given, 1 - given]), _off_the_faces(u), u[..., 1 - given]
        result = xp.minimum(formula(pair)(points[given], points[1 - given]).value, 1.0)
        return _unwrap(xp.where((other <= 0) | (other >= 1), other, result))

    def _points(self, u: Array) -> Array:
        u = as_numbers("u", u)
        shape = xp.static_shape(u)
        if not shape or shape[-1] not in (self.dim, None):
            raise InputError(f"u needs {self.dim} columns, one a variable, but has shape {shape}.")
        if xp.is_tensor(u):
            return u
        if not self.is_symbolic:
            self._broadcast_shape(u.shape[:-1])
        return np.asfortranarray(u)


def flip(copula: BaseCopula, flips: tuple[bool, ...]) -> BaseCopula:
    """Return the copula of the variables with some replaced by one minus themselves."""
    if isinstance(copula, Rotated):
        return flip(copula.base, tuple(np.not_equal(flips, copula.flips).tolist()))
    return Rotated(copula, flips) if any(flips) else copula


class Rotated(BaseCopula):
    """A copula with some variables flipped, as ``rotate`` returns it.

    Attributes
    ----------
    base : BaseCopula
        The copula before rotation. Its parameters can be read from this object too.
    flips : tuple of bool
        Which variables are flipped.
    """

    base: BaseCopula
    flips: tuple[bool, ...]

    def __init__(self, base: BaseCopula, flips: tuple[bool, ...]) -> None:
        self.__dict__.update(base=base, flips=flips, dim=base.dim)

    def __getattr__(self, name: str) -> Array:
        if "base" in self.__dict__ and name in self.base.parameters:
            return self.base.parameters[name]
        raise AttributeError(f"A rotated copula has no attribute {name!r}.")

    def __repr__(self) -> str:
        degrees = 180 if all(self.flips) else 90 if self.flips[0] else 270
        return f"{self.base}.rotate({degrees})"

    @property
    def _mask(self) -> Any:
        return True if all(self.flips) else np.array(self.flips)

    @property
    def _sign(self) -> int:
        return 1 if all(self.flips) else -1

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare nothing: the parameters are those of ``base``."""
        return ()

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The base's declarations, with priors on τ restated for the rotated τ."""
        if self._sign == 1:
            return self.base.declared
        return tuple(
            replace(p, prior=mirrored_prior(p.prior)) if p.prior.is_on_tau else p
            for p in self.base.declared
        )

    @property
    def unrotated(self) -> BaseCopula:
        """The copula before rotation."""
        return self.base

    @property
    def reachable_taus(self) -> Interval:
        """The values that a pair's τ can have in this family, turned this way round."""
        taus = self.base.reachable_taus
        return taus if self._sign == 1 else taus.mirrored()

    def all_pairs(self) -> BaseCopula:
        """Return every pair's copula, along a new last batch axis."""
        return flip(self.base.all_pairs(), self.flips[:2])

    def with_parameters(self, **values: Array) -> Self:
        """Return a copy with other values, unchecked."""
        return self._replace(base=self.base.with_parameters(**values))

    def _logpdf(self, u: Unit) -> Array:
        return self.base._logpdf(u.flip(self._mask))

    def _cdf(self, u: Unit) -> Array:
        return self._orthant(u, np.zeros(self.dim, dtype=bool))

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        return self.base._orthant(u.flip(self._mask), above != self.flips)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        first, second = self.flips
        return self.base._conditional(u.flip(first), v.flip(second)).flip(second)

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        first, second = self.flips
        return self.base._conditional_inverse(u.flip(first), probability.flip(second)).flip(second)

    def _margin(self, indices: list[int]) -> BaseCopula:
        return flip(self.base._margin(indices), tuple(self.flips[i] for i in indices))

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        return self.base._draw(rng, size).flip(self._mask)

    def _can_draw_given(self, count: int) -> bool:
        return self.base._can_draw_given(count)

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        flips = np.array(self.flips)
        drawn = self.base._draw_given(rng, given, known.flip(flips[given]))
        return drawn.flip(flips[self._others(given)])

    def _count_of_scores(self, given: list[int]) -> int:
        return self.base._count_of_scores(given)

    def _weighted_given(
        self, scores: np.ndarray, given: list[int], known: Unit
    ) -> tuple[Unit, np.ndarray]:
        flips = np.array(self.flips)
        drawn, log_weight = self.base._weighted_given(scores, given, known.flip(flips[given]))
        return drawn.flip(flips[self._others(given)]), log_weight

    def _tau(self) -> Array:
        return self._sign * self.base._tau()

    def _spearman(self) -> Array:
        return self._sign * self.base._spearman()

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        return self.base._corner(first_high != self.flips[0], second_high != self.flips[1])

    def _with_tau(self, tau: Array, **settings: Any) -> BaseCopula:
        if self._sign == 1:
            return self.base._with_tau(tau, **settings).rotate(180)
        if isinstance(tau, np.ndarray):
            self.reachable_taus.check(f"τ of {self}", tau)
        return flip(self.base._with_tau(0 - tau, **settings), self.flips)


def chosen_variables(indices: Sequence[int], dim: int) -> list[int]:
    """Return the positions of two or more different variables out of ``dim``."""
    chosen = list(indices) if np.iterable(indices) else [indices]
    are_variables = all(isinstance(i, Integral) and 0 <= int(i) < dim for i in chosen)
    if not are_variables or len(set(chosen)) != len(chosen) or len(chosen) < 2:
        raise InputError(f"Name two or more different variables from 0 to {dim - 1}, not {chosen}.")
    return chosen


def _off_the_faces(u: Array) -> Unit:
    """Move points on or beyond a face to within rounding of it, where the formulas hold."""
    return Unit(
        value=xp.where(u <= 0, TINY, xp.minimum(u, 1.0)),
        complement=xp.where(u >= 1, TINY, xp.minimum(1 - u, 1.0)),
    )


def _unwrap(result: Array) -> Array:
    return result if xp.is_tensor(result) else np.asarray(result)[()]
