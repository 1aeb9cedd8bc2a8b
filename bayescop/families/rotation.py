"""Rotation, written once for every family."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, Self

import numpy as np

from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.parameters import Parameter
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Uniform
from bayescop.univariate.priors import Prior

_PAIR_FLIPS = {90: (True, False), 270: (False, True)}


def flips_of(degrees: int, dim: int) -> tuple[bool, ...]:
    """Return which variables a rotation flips."""
    if degrees not in (0, 90, 180, 270):
        raise InputError(f"A rotation is 0, 90, 180 or 270 degrees, not {degrees!r}.")
    if degrees in _PAIR_FLIPS and dim != 2:
        raise InputError(f"Rotation by {degrees}° is for a pair. With {dim} variables, use 180°.")
    return _PAIR_FLIPS.get(degrees, (degrees == 180,) * dim)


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
            replace(p, prior=_mirrored(p.prior)) if p.prior.is_on_tau else p
            for p in self.base.declared
        )

    @property
    def unrotated(self) -> BaseCopula:
        """The copula before rotation."""
        return self.base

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
            self.base.tau_range(self.dim).mirrored().check(f"τ of {self}", tau)
        return flip(self.base._with_tau(0 - tau, **settings), self.flips)


@cache
def _mirrored(prior: Prior) -> Prior:
    uniform = prior.variables[0].distribution
    assert isinstance(uniform, Uniform)
    negated = Uniform(0 - uniform.upper, 0 - uniform.lower)
    return Prior.on_tau(negated, partial(_at_negated, prior.to_parameter))


def _at_negated(function: Callable[[Array], Array], tau: Array) -> Array:
    return function(-tau)
