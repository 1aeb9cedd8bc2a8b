"""Likelihoods of rows whose places in the unit cube are taken as known."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from bayescop.data.cells import Cells
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.box_nodes import Aim
from bayescop.families.boxes import BoxRule, Placed, plan_boxes
from bayescop.likelihoods.base import FULL, NO_NUISANCE, PAIRWISE, Kind, Likelihood, Nuisance
from bayescop.numerics import xp
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import BorrowedForms, Sample, Unit
from bayescop.numerics.xp import Array

_THINNED_ROWS = 2000
_MOST_NODES_TO_REFINE = 500_000


class FixedLikelihood(Likelihood):
    """A likelihood whose rows stay where they are, whatever the unknowns."""

    @abstractmethod
    def moved(self, cells: Cells) -> Self:
        """Return the likelihood of the same rows a small step away, for a few evaluations."""


def fixed_likelihood(
    cells: Cells, kind: Kind = FULL, use_conditional: bool = True, by_row: bool = False
) -> FixedLikelihood:
    """Return the likelihood of cells.

    ``use_conditional`` lets a pair's intervals be integrated by its conditional cdf, and
    ``by_row`` says that each row has parameters of its own.
    """
    if cells.is_interval.any():
        return BoxLikelihood.of(cells, use_conditional, by_row)
    return (PairwiseLikelihood if kind.has_overlap else PointLikelihood)(cells.middle)


@dataclass(frozen=True, eq=False)
class PointLikelihood(FixedLikelihood):
    """The density at each row."""

    points: Sample

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.points.shape[0]

    @property
    def size(self) -> int:
        """The number of values."""
        return self.points.value.size

    @property
    def fixed_points(self) -> Sample:
        """The rows."""
        return self.points

    @property
    def plain_points(self) -> Sample | None:
        """The rows, unless their pairs are taken one by one."""
        return self.points if self.kind.has_row_terms else None

    @property
    def parts(self) -> list[Self]:
        """The likelihoods of runs of the rows."""
        return [replace(self, points=points) for points in self.points.parts]

    @cached_property
    def thinned(self) -> Self | None:
        """The likelihood of every so many rows, if there are many."""
        if (step := self.rows // _THINNED_ROWS) < 4:
            return None
        return replace(
            self, points=_as_sample(self.points.map(lambda x: x[step // 2 :: step]), True)
        )

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return the log density of each row."""
        return copula.logpdf(self.points)

    def moved(self, cells: Cells) -> Self:
        """Return the likelihood of other points."""
        return replace(self, points=_as_sample(cells.lower, tabulate=False))


class PairwiseLikelihood(PointLikelihood):
    """The product of the densities of all pairs."""

    kind = PAIRWISE

    @property
    def size(self) -> int:
        """The number of values in all pairs."""
        return self.points.value.size * self.points.shape[1]

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return the sum of the pairs' log densities in each row."""
        return xp.sum(copula.all_pairs().logpdf(_InPairs(self.points, copula.dim)), axis=-1)

    def total_nearby(self, copulas: BaseCopula, nuisance: Nuisance = NO_NUISANCE) -> np.ndarray:
        """Extrapolate from each pair's own slopes, as a pair depends on few of the parameters."""
        pairs = copulas.all_pairs()
        pairs = pairs.select(pairs.batch_shape, ...)
        centre, points = pairs.select(pairs.batch_shape, 0), _InPairs(self.points, copulas.dim)
        result = np.full(copulas.batch_shape, centre.logpdf(points).sum())
        for parameter in pairs.declared:
            name, values = parameter.name, pairs.parameters[parameter.name]
            for entry in np.ndindex(parameter.shape):
                own = values[(..., *entry)]
                ends, heights = (own.min(axis=0), own.max(axis=0)), []
                for end in ends:
                    moved = values[0].copy()
                    moved[(..., *entry)] = end
                    heights.append(centre.with_parameters(**{name: moved}).logpdf(points).sum(0))
                slopes = (heights[1] - heights[0]) / np.maximum(ends[1] - ends[0], TINY)
                result += (own - own[0]) @ slopes
        return result


class _InPairs(BorrowedForms):
    """Points with one more axis, for the pairs. Each form is found once for each variable."""

    def __init__(self, points: Unit, dim: int) -> None:
        self._points, self._dim = points, dim
        self._ends = np.column_stack(np.triu_indices(dim, 1))

    def _form(self, form: str) -> Array:
        return xp.take(getattr(self._points, form), self._ends)

    def flip(self, where: Array = True) -> Unit:
        return _InPairs(self._points.flip(where), self._dim)


@dataclass(frozen=True, eq=False)
class BoxLikelihood(FixedLikelihood):
    """The mean density over each row's box. Rows that are alike are integrated once."""

    rule: BoxRule
    placed: Placed
    distinct: np.ndarray
    box_of_row: np.ndarray
    refine: Callable[[np.ndarray], Iterator["BoxLikelihood"]] | None = field(compare=False)

    @classmethod
    def of(
        cls, cells: Cells, use_conditional: bool, by_row: bool = False, aim: Aim | None = None
    ) -> "BoxLikelihood":
        """Plan the nodes and place them."""
        ends = np.hstack([cells.lower.value, cells.upper.complement])
        if by_row:
            ends = np.arange(len(ends))
        _, distinct, box_of_row, counts = np.unique(ends, True, True, True, axis=0)
        lower, upper = (end.map(lambda form: form[distinct]) for end in (cells.lower, cells.upper))
        rule = plan_boxes(lower, upper, counts=counts, use_conditional=use_conditional, aim=aim)
        placed = _as_samples(rule.place(lower, upper), True)
        refine = partial(cls._closer, cells, use_conditional, by_row, aim)
        return cls(rule, placed, distinct, box_of_row, refine)

    @classmethod
    def _closer(
        cls, cells: Cells, use_conditional: bool, by_row: bool, aim: Aim | None, pilot: np.ndarray
    ) -> Iterator["BoxLikelihood"]:
        """The first step only aims the nodes. Each later one adds to them, until they are many."""
        for level in [aim.level + 1] if aim else [0, 1]:
            with suppress(InputError):
                yield cls.of(cells, use_conditional, by_row, Aim(pilot, level))

    @property
    def can_be_refined(self) -> bool:
        """Whether densities are summed over nodes, of which there are not too many already."""
        is_by_nodes = self.refine is not None and not self.rule.strips
        return is_by_nodes and self.rule.size <= _MOST_NODES_TO_REFINE

    def refined(self, pilot: np.ndarray) -> list["BoxLikelihood"]:
        """Return it under ever closer rules, whose nodes follow these correlations."""
        return list(self.refine(pilot)) if self.refine else []

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.box_of_row)

    @property
    def size(self) -> int:
        """The number of values at the nodes."""
        return max(2 * self.rule.size, self.rows)

    @property
    def fixed_points(self) -> Sample | None:
        """The nodes of the density."""
        return self.placed.density if isinstance(self.placed.density, Sample) else None

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return the log of each row's mean density."""
        return xp.take(self.rule.terms(copula, self.placed), self.box_of_row)

    def moved(self, cells: Cells) -> Self:
        """Return the likelihood of other boxes, with the nodes at the same shares of them."""
        ends = (end.map(lambda form: form[self.distinct]) for end in (cells.lower, cells.upper))
        return replace(self, placed=_as_samples(self.rule.place(*ends), False))


def _as_sample(points: Unit, tabulate: bool) -> Sample:
    return Sample(tabulate, value=points.value, complement=points.complement)


def _as_samples(placed: Placed, tabulate: bool) -> Placed:
    return Placed(
        placed.density and _as_sample(placed.density, tabulate),
        tuple(ends and _as_sample(ends, False) for ends in placed.given),
    )
