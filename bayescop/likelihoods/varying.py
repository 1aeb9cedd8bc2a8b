"""Dependence that changes with covariates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayescop.data.cells import Cells
from bayescop.families.base import BaseCopula
from bayescop.likelihoods.base import Likelihood, Nuisance
from bayescop.likelihoods.fixed import FixedLikelihood
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Sample
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Normal
from bayescop.univariate.priors import Variable

SLOPE_PRIOR = Normal(0, 1)
"""Of the change in τ's logit for one standard deviation of a covariate."""
_INSIDE = 1e-13


def slope_name(number: int) -> str:
    """Return the name of the variable for the slope of a covariate, counted from 0."""
    return f"slope{number + 1}"


def can_vary(template: BaseCopula) -> bool:
    """Tell whether one τ sets a family's strength, or it has no parameter."""
    is_plain = all(len(parameter.shape) != 1 for parameter in template.declared)
    return not template.declared or (is_plain and template.declared[0].prior.is_on_tau)


def varied(copula: BaseCopula, slopes: Nuisance, standard: Array, count: int = 0) -> BaseCopula:
    """Move τ's logit, within the range of the default prior, by the slopes times the covariates.

    The copula's batch ends in an axis for the rows of ``standard``, which has ``count`` columns.
    """
    parameter, numbers = copula.declared[0], range(count or standard.shape[1])
    taus = parameter.prior.variables[0].distribution.support
    assert isinstance(taus, Interval)
    level = taus.unconstrain(xp.clip(copula.tau(), taus.lower + _INSIDE, taus.upper - _INSIDE))
    level = level + sum(xp.expand(slopes[slope_name(k)]) * standard[:, k] for k in numbers)
    tau = taus.constrain(xp.clip(level, -30.0, 30.0))
    return copula.with_parameters(**{parameter.name: parameter.prior.to_parameter(tau)})


@dataclass(frozen=True, eq=False)
class VaryingLikelihood(FixedLikelihood):
    """Another likelihood, in which each row has the τ that its ``count`` covariates give."""

    inner: Likelihood
    standard: np.ndarray
    count: int

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.inner.rows

    @property
    def size(self) -> int:
        """About how many numbers one copula is evaluated at."""
        return 2 * self.inner.size

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The slopes, and then the other likelihood's own."""
        slopes = (Variable(slope_name(k), SLOPE_PRIOR) for k in range(self.count))
        return *slopes, *self.inner.variables

    @property
    def fixed_points(self) -> Sample | None:
        """Those of the other likelihood."""
        return self.inner.fixed_points

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return each row's term under its own copula."""
        return self.inner.terms(varied(copula, nuisance, self.standard, self.count), nuisance)

    def moved(self, cells: Cells) -> Self:
        """Return the likelihood of the same rows a small step away."""
        assert isinstance(self.inner, FixedLikelihood)
        return replace(self, inner=self.inner.moved(cells))
