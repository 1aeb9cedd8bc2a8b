"""Likelihoods in which named margins have unknown parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayescop.data.cells import Cells
from bayescop.data.observations import Observations
from bayescop.families.base import BaseCopula
from bayescop.families.boxes import FACE, BoxRule, log_between, plan_boxes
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
class _End:
    """One end of each row's interval.

    Attributes
    ----------
    at
        Its place on the standard scale; None if that is the row's value wherever it is not open.
    is_open
        1 where it lies at or past the end of the margin's range, and else 0; None if all are 0.
    """

    at: np.ndarray | None
    is_open: np.ndarray | None

    @classmethod
    def of(cls, ends: np.ndarray, is_inside: np.ndarray, values: np.ndarray) -> "_End":
        at = np.where(is_inside, ends, values)
        return cls(None if np.array_equal(at, values) else at, _mask(~is_inside))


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
    is_bounded
        1 for a row that is censored or missing, and else 0; None if all are 0.
    lower, upper
        The ends of the rows' intervals.
    """

    margin: Margin
    column: int
    values: np.ndarray
    log_unit: np.ndarray
    is_bounded: np.ndarray | None
    lower: _End
    upper: _End

    @classmethod
    def of(cls, observations: Observations, named: NamedMargin) -> "MarginLikelihood":
        """Take a column of the observations."""
        z = named.standardised(observations.values[:, named.column])
        z, log_unit = np.nan_to_num(z, nan=np.nanmedian(z)), np.full(len(z), np.log(named.unit))
        (lower, upper), support = observations.bounds.at((..., named.column)), named.margin.support
        return cls(
            *(named.margin, named.column, z, log_unit, _mask(lower != upper)),
            _End.of(named.standardised(lower), lower > support.lower, z),
            _End.of(named.standardised(upper), upper < support.upper, z),
        )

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

    def ends(self, nuisance: Nuisance) -> tuple[Unit, Unit]:
        """Return each row's lower and upper end on the copula's scale."""
        parameters = self._parameters(nuisance)
        u = self.margin.cdf(self.values, **parameters)
        lower, upper = (
            u if end.at is None else self.margin.cdf(end.at, **parameters)
            for end in (self.lower, self.upper)
        )
        return (
            _opened(lower, self.lower.is_open, FACE, 0.0),
            _opened(upper, self.upper.is_open, 0.0, FACE),
        )

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return each row's log density, or the log probability of its interval."""
        return self.terms_at(nuisance, None if self.is_bounded is None else self.ends(nuisance))

    def terms_at(self, nuisance: Nuisance, ends: tuple[Unit, Unit] | None) -> Array:
        """Return ``terms``, given the ends if any row is an interval."""
        terms = self.margin.logpdf(self.values, **self._parameters(nuisance)) - self.log_unit
        if self.is_bounded is None or ends is None:
            return terms
        # An exact row gets the whole line here, as an empty interval has no gradient.
        is_exact = 1 - self.is_bounded
        lower, upper = _opened(ends[0], is_exact, FACE, 0.0), _opened(ends[1], is_exact, 0.0, FACE)
        return xp.where(self.is_bounded > 0, log_between(lower, upper), terms)


def _mask(flags: np.ndarray) -> np.ndarray | None:
    return flags.astype(float) if flags.any() else None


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
        ends = [margin.ends(nuisance) for margin in self.margins]
        total = sum(m.terms_at(nuisance, own) for m, own in zip(self.margins, ends, strict=True))
        lowers, uppers = zip(*ends, strict=True)
        if not copula.declared:
            return total
        if self.rule is None:
            return total + copula.logpdf(Unit.stack(lowers))
        placed = self.rule.place(Unit.stack(lowers), Unit.stack(uppers))
        return total + self.rule.terms(copula, placed)
