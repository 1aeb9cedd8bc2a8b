"""Likelihoods in which named margins have unknown parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayescop.data.cells import Cells
from bayescop.data.observations import Observations
from bayescop.families.base import BaseCopula
from bayescop.families.boxes import FACE, BoxRule, plan_boxes
from bayescop.families.independence import Independence
from bayescop.families.space import ParameterSpace
from bayescop.likelihoods.base import Likelihood, Nuisance
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.margins import Margin
from bayescop.univariate.named_margin import NamedMargin, standard_name
from bayescop.univariate.priors import Variable


@dataclass(frozen=True, eq=False)
class MarginLikelihood(Likelihood):
    """One column under its margin, whatever the copula.

    Attributes
    ----------
    margin, column
        The distribution, and the number that its variables are named by.
    values
        The column on the standard scale, with any value at all where one is missing.
    log_unit
        The log of that scale's unit, which keeps the density on the data's own scale.
    is_censored, is_missing
        1 or 0 for each row; None if all are 0.
    """

    margin: Margin
    column: int
    values: np.ndarray
    log_unit: np.ndarray
    is_censored: np.ndarray | None
    is_missing: np.ndarray | None

    @classmethod
    def of(cls, observations: Observations, named: NamedMargin) -> "MarginLikelihood":
        """Take a column of the observations."""
        z = named.standardised(observations.values[:, named.column])
        masks = observations.censored[:, named.column], np.isnan(z)
        is_censored, is_missing = (mask.astype(float) if mask.any() else None for mask in masks)
        z, log_unit = np.nan_to_num(z, nan=np.nanmedian(z)), np.full(len(z), np.log(named.unit))
        return cls(named.margin, named.column, z, log_unit, is_censored, is_missing)

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.values)

    @property
    def size(self) -> int:
        """The number of values."""
        return self.rows

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The margin's parameters, on the standard scale."""
        return tuple(
            replace(variable, name=standard_name(self.column, variable.name))
            for variable in self.margin.variables
        )

    @cached_property
    def space(self) -> ParameterSpace:
        """The unknowns of this margin alone."""
        return ParameterSpace(Independence(), {}, self.variables)

    def _parameters(self, nuisance: Nuisance) -> dict[str, Array]:
        return {
            v.name: xp.expand(nuisance[standard_name(self.column, v.name)])
            for v in self.margin.variables
        }

    def cdf(self, nuisance: Nuisance) -> Unit:
        """Return the distribution function at each row."""
        return self.margin.cdf(self.values, **self._parameters(nuisance))

    def ends(self, nuisance: Nuisance) -> tuple[Unit, Unit]:
        """Return each row's lower and upper end on the copula's scale."""
        u = self.cdf(nuisance)
        lower = _opened(u, self.is_missing, FACE, 0.0)
        return lower, _opened(_opened(u, self.is_missing, 0.0, FACE), self.is_censored, 0.0, FACE)

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return each row's log density, or its log survival function if it is censored."""
        return self.terms_at(nuisance, None if self.is_censored is None else self.cdf(nuisance))

    def terms_at(self, nuisance: Nuisance, lower: Unit | None) -> Array:
        """Return ``terms``, given the lower ends if any row is censored."""
        terms = self.margin.logpdf(self.values, **self._parameters(nuisance)) - self.log_unit
        if self.is_censored is not None and lower:
            terms = xp.where(self.is_censored > 0, lower.log_complement, terms)
        return terms if self.is_missing is None else xp.where(self.is_missing > 0, 0.0, terms)


def _opened(u: Unit, mask: np.ndarray | None, log: float, log_complement: float) -> Unit:
    if mask is None:
        return u
    return Unit(
        log=xp.where(mask > 0, log, u.log),
        log_complement=xp.where(mask > 0, log_complement, u.log_complement),
    )


@dataclass(frozen=True, eq=False)
class JointLikelihood(Likelihood):
    """The density of the data itself: its margins' densities times the copula's."""

    margins: tuple[MarginLikelihood, ...]
    rule: BoxRule | None

    @classmethod
    def of(
        cls, margins: Sequence[MarginLikelihood], cells: Cells, use_conditional: bool
    ) -> "JointLikelihood":
        """Plan the nodes of any censored or missing values, with rough ``cells`` as a guide."""
        rule = None
        if cells.is_interval.any():
            rule = plan_boxes(cells.lower, cells.upper, use_conditional=use_conditional)
        return cls(tuple(margins), rule)

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.margins[0].rows

    @property
    def size(self) -> int:
        """The number of values at the nodes."""
        return max(self.rule.size if self.rule else 0, self.rows) * len(self.margins)

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The parameters of all margins."""
        return tuple(variable for margin in self.margins for variable in margin.variables)

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return each row's log density."""
        lowers, uppers = zip(*(margin.ends(nuisance) for margin in self.margins), strict=True)
        total = sum(m.terms_at(nuisance, u) for m, u in zip(self.margins, lowers, strict=True))
        if not copula.declared:
            return total
        if self.rule is None:
            return total + copula.logpdf(Unit.stack(lowers))
        placed = self.rule.place(Unit.stack(lowers), Unit.stack(uppers))
        return total + self.rule.terms(copula, placed)
