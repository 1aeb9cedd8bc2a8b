"""A parameter's prior: a function of named random variables."""

from collections.abc import Callable
from dataclasses import dataclass

from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Distribution

TAU = "kendall_tau"
"""Name of the variable under a prior that is stated on Kendall's τ."""


@dataclass(frozen=True)
class Variable:
    """One random variable of a model.

    Attributes
    ----------
    name
        Its name in the PyMC model and in the posterior.
    distribution
        Its prior distribution.
    label
        How people write it, if not by its name.
    shape
        The shape of a vector of independent copies.
    axis
        What such copies belong to, such as "pair".
    is_strength
        Whether it is a τ or a λ, so that next to ±1 the copula degenerates.
    """

    name: str
    distribution: Distribution
    label: str = ""
    shape: tuple[int, ...] = ()
    axis: str = ""
    is_strength: bool = False

    @property
    def axes(self) -> tuple[str, ...]:
        """What each axis of one value runs over."""
        return (self.axis,) if self.shape else self.distribution.support.axes

    def __str__(self) -> str:
        return f"{self.label or self.name} ~ {self.distribution}"


def _itself(value: Array) -> Array:
    return value


@dataclass(frozen=True)
class Prior:
    """A parameter as a function of random variables, which the engines work on.

    Attributes
    ----------
    variables
        The variables, in the order in which ``to_parameter`` takes them.
    to_parameter
        The formula for the parameter, written against the array namespace.
    """

    variables: tuple[Variable, ...]
    to_parameter: Callable[..., Array] = _itself

    def __str__(self) -> str:
        return "; ".join(map(str, self.variables))

    @classmethod
    def on_tau(cls, distribution: Distribution, from_tau: Callable[[Array], Array]) -> "Prior":
        """State a parameter's prior through the Kendall's τ that it gives."""
        return cls((Variable(TAU, distribution, "τ", is_strength=True),), from_tau)

    @property
    def is_on_tau(self) -> bool:
        """Whether the prior is stated on Kendall's τ."""
        return [variable.name for variable in self.variables] == [TAU]
