"""A family and its priors as a function of unconstrained coordinates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.numerics import xp
from bayescop.numerics.quadrature import sobol
from bayescop.numerics.xp import Array
from bayescop.univariate.priors import Prior, Variable

Coordinates = np.ndarray | Sequence[np.ndarray]
"""Unconstrained coordinates along the first axis; their other axes broadcast to a batch."""


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """The unknowns of a fit, which optimisers and engines share.

    Attributes
    ----------
    template
        The family, with its dimension and rotation but no parameter values.
    priors
        The prior of each parameter, by the parameter's name.
    nuisance
        Further unknowns, which belong to the likelihood: margins' parameters, or latent values.
    """

    template: BaseCopula
    priors: Mapping[str, Prior]
    nuisance: tuple[Variable, ...] = ()

    @classmethod
    def with_default_priors(cls, template: BaseCopula) -> "ParameterSpace":
        """Build the space that the family itself declares."""
        return cls(template, {parameter.name: parameter.prior for parameter in template.declared})

    def for_point_estimates(self) -> "ParameterSpace":
        """Return the space in which a point estimate may lie."""
        ranges = {p.name: p.search_range for p in self.template.declared if p.search_range}
        return replace(self, priors={**self.priors, **ranges})

    @cached_property
    def own_variables(self) -> tuple[Variable, ...]:
        """The random variables under the copula's priors."""
        return tuple(variable for prior in self.priors.values() for variable in prior.variables)

    @property
    def variables(self) -> tuple[Variable, ...]:
        """All random variables, in the order of their coordinates."""
        return self.own_variables + self.nuisance

    @cached_property
    def owners(self) -> list[str]:
        """The parameter or nuisance variable that each coordinate belongs to."""
        named = [(name, v) for name, prior in self.priors.items() for v in prior.variables]
        named += [(variable.name, variable) for variable in self.nuisance]
        return [name for name, variable in named for _ in range(prod(_free_shape(variable)))]

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.owners)

    @property
    def unknowns(self) -> int:
        """The number of free parameters. A prior's hyperparameters do not count."""
        surplus = [
            self.owners.count(p.name) - prod(p.domain.free_shape) for p in self.template.declared
        ]
        return self.size - sum(max(count, 0) for count in surplus)

    def by_variable(self, coordinates: Coordinates) -> Iterator[tuple[Variable, np.ndarray]]:
        """Yield each variable with its own coordinates, which may be a tensor of one point."""
        start = 0
        for variable in self.variables:
            shape = _free_shape(variable)
            own: Array = coordinates[start : start + prod(shape)]
            if xp.is_tensor(own):
                yield variable, own if shape else coordinates[start]
            else:
                block = xp.stack(list(own))
                yield variable, block.reshape(block.shape[:-1] + shape)
            start += prod(shape)

    @xp.quiet
    def constrain(self, coordinates: Coordinates) -> dict[str, np.ndarray]:
        """Return the value of each variable."""
        return {
            v.name: v.distribution.support.constrain(x) for v, x in self.by_variable(coordinates)
        }

    @property
    def centre(self) -> np.ndarray:
        """The coordinates of the priors' medians."""
        medians = ((v.distribution, x) for v, x in self.by_variable(np.full(self.size, 0.5)))
        return np.hstack([prior.support.unconstrain(prior.ppf(x)) for prior, x in medians])

    @xp.quiet
    def copula_of(self, values: Mapping[str, Array]) -> BaseCopula:
        """Return the copula that values of the variables give; they may be tensors."""
        return self.template.with_parameters(
            **{
                name: prior.to_parameter(*(values[v.name] for v in prior.variables))
                for name, prior in self.priors.items()
            }
        )

    def copula(self, coordinates: Coordinates) -> BaseCopula:
        """Return the batch of copulas at these coordinates."""
        return self.copula_of(self.constrain(coordinates))

    def at(self, coordinates: Coordinates) -> tuple[BaseCopula, dict[str, np.ndarray]]:
        """Return the batch of copulas, and the values that a likelihood takes its own from."""
        values = self.constrain(coordinates)
        return self.copula_of(values), values

    @xp.quiet
    def prior_draws(self, power: int) -> dict[str, np.ndarray]:
        """Return 2^power quasi-random draws of the copula's variables, the same every time."""
        own = replace(self, nuisance=())
        levels: Coordinates = sobol(own.size, power).T if own.size else []
        return {v.name: v.distribution.ppf(block) for v, block in own.by_variable(levels)}

    @xp.quiet
    def log_prior(self, coordinates: Coordinates) -> Array:
        """Return the log prior density of the coordinates themselves."""
        total = 0.0
        for variable, block in self.by_variable(coordinates):
            support = variable.distribution.support
            value = support.constrain(block)
            terms = variable.distribution.logpdf(value) + support.log_jacobian(block)
            terms = np.where(support.contains(value), terms, -np.inf)
            total = total + terms.sum(axis=tuple(range(-len(variable.shape), 0)))
        return total


def _free_shape(variable: Variable) -> tuple[int, ...]:
    return variable.shape + variable.distribution.support.free_shape
