"""A family and its priors as a function of unconstrained coordinates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.numerics import xp
from bayescop.numerics.xp import Array
from bayescop.univariate.priors import Prior, Variable

Coordinates = np.ndarray | Sequence[np.ndarray]
"""Unconstrained coordinates along the first axis; their other axes broadcast to a batch."""


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """The unknowns of a fit, which optimisers and both engines share.

    Attributes
    ----------
    blank
        The family, with its dimension and rotation but no parameter values.
    priors
        The prior of each parameter, by the parameter's name.
    """

    blank: BaseCopula
    priors: Mapping[str, Prior]

    @classmethod
    def with_default_priors(cls, blank: BaseCopula) -> "ParameterSpace":
        """Build the space that the family itself declares."""
        return cls(blank, {parameter.name: parameter.prior for parameter in blank.declared})

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """The random variables under all priors."""
        return tuple(variable for prior in self.priors.values() for variable in prior.variables)

    @cached_property
    def owners(self) -> list[str]:
        """The parameter that each coordinate belongs to."""
        return [
            name
            for name, prior in self.priors.items()
            for variable in prior.variables
            for _ in range(prod(_free_shape(variable)))
        ]

    @property
    def size(self) -> int:
        """The number of coordinates, which is the number of unknowns."""
        return len(self.owners)

    def _by_variable(self, free: Coordinates) -> Iterator[tuple[Variable, np.ndarray]]:
        start = 0
        for variable in self.variables:
            shape = _free_shape(variable)
            block = xp.stack(list(free[start : start + prod(shape)]))
            yield variable, block.reshape(block.shape[:-1] + shape)
            start += prod(shape)

    @xp.quiet
    def constrain(self, free: Coordinates) -> dict[str, np.ndarray]:
        """Return the value of each variable."""
        return {v.name: v.distribution.support.constrain(x) for v, x in self._by_variable(free)}

    @xp.quiet
    def unconstrain(self, values: Mapping[str, np.ndarray], batch: tuple[int, ...]) -> np.ndarray:
        """Return the coordinates of a batch of values of the variables."""
        blocks = [
            v.distribution.support.unconstrain(values[v.name]).reshape(*batch, -1)
            for v in self.variables
        ]
        return np.moveaxis(np.concatenate(blocks, axis=-1), -1, 0)

    @xp.quiet
    def copula_of(self, values: Mapping[str, Array]) -> BaseCopula:
        """Return the copula that values of the variables give; they may be tensors."""
        return self.blank.with_parameters(
            **{
                name: prior.to_parameter(*(values[v.name] for v in prior.variables))
                for name, prior in self.priors.items()
            }
        )

    def copula(self, free: Coordinates) -> BaseCopula:
        """Return the batch of copulas at these coordinates."""
        return self.copula_of(self.constrain(free))

    @xp.quiet
    def log_prior(self, free: Coordinates) -> Array:
        """Return the log prior density of the coordinates themselves."""
        total = 0.0
        for variable, block in self._by_variable(free):
            support = variable.distribution.support
            value = support.constrain(block)
            terms = variable.distribution.logpdf(value) + support.log_jacobian(block)
            terms = np.where(support.contains(value), terms, -np.inf)
            total = total + terms.sum(axis=tuple(range(-len(variable.shape), 0)))
        return total


def _free_shape(variable: Variable) -> tuple[int, ...]:
    return variable.shape + variable.distribution.support.free_shape
