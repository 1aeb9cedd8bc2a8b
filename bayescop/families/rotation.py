"""What a rotation does to the variables, and to a prior on τ."""

from collections.abc import Callable
from functools import cache, partial

from bayescop.errors import InputError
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


@cache
def mirrored_prior(prior: Prior) -> Prior:
    """Restate a uniform prior on τ for a rotation that changes the sign of τ."""
    uniform = prior.variables[0].distribution
    assert isinstance(uniform, Uniform)
    negated = Uniform(0 - uniform.upper, 0 - uniform.lower)
    return Prior.on_tau(negated, partial(_at_negated, prior.to_parameter))


def _at_negated(function: Callable[[Array], Array], tau: Array) -> Array:
    return function(-tau)
