"""The log-likelihood of a batch of copulas, in blocks that fit the processor's cache."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.numerics import xp
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Sample, Unit, View
from bayescop.numerics.xp import Array

LIKELIHOODS = ("full", "pairwise")
_BLOCK_ELEMENTS = 100_000

Block = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Rows of data, and what each contributes.

    Attributes
    ----------
    points
        The rows.
    kind
        ``"full"`` for the density, or ``"pairwise"`` for the product of all pairs' densities.
    """

    points: Sample
    kind: str = "full"

    def terms(self, copula: BaseCopula, points: Unit) -> Array:
        """Return the log contribution of each of ``points``, which may stand in for the rows."""
        if self.kind == "full":
            return copula.logpdf(points)
        return xp.sum(copula.all_pairs().logpdf(_InPairs(points, copula.dim)), axis=-1)

    def blocks(self, copula: BaseCopula) -> Iterator[tuple[Block, np.ndarray]]:
        """Yield each part of the batch with its terms, whose last axis is the rows.

        A member whose parameters have rounded onto or past their bounds gets -inf.
        """
        shape, values = copula.batch_shape, copula.parameters
        size = (
            self.points.value.size
            * copula.unrotated.cost
            * (1 if self.kind == "full" else copula.dim)
        )
        for block in _blocks(shape, _BLOCK_ELEMENTS // size):
            part = copula.with_parameters(
                **{p.name: _cut(values[p.name], block, len(p.shape)) for p in copula.declared}
            ).expanded()
            terms, is_valid = self.terms(part, self.points), xp.quiet(part.is_valid)()
            yield block, terms if is_valid.all() else np.where(is_valid, terms, -np.inf)

    def pointwise(self, copula: BaseCopula) -> np.ndarray:
        """Return the term of every row under every member of the batch."""
        result = np.empty((*copula.batch_shape, self.points.shape[0]))
        for block, terms in self.blocks(copula):
            result[block] = terms
        return result

    def total(self, copula: BaseCopula) -> np.ndarray:
        """Return the sum over the rows for every member of the batch."""
        result = np.empty(copula.batch_shape)
        for block, terms in self.blocks(copula):
            result[block] = terms.sum(axis=-1)
        return result

    def total_nearby(self, copulas: BaseCopula) -> np.ndarray:
        """Return ``total`` for a batch of copulas that are all a tiny step from the first.

        A pair depends on few of the parameters. So a pairwise total is extrapolated from each
        pair's own slopes, which cost the same however large the batch is.
        """
        if self.kind == "full":
            return self.total(copulas)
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


class _InPairs(View):
    """Points with one more axis, for the pairs. Each form is found once for each variable."""

    def __init__(self, points: Unit, dim: int) -> None:
        self._points, self._dim = points, dim
        self._ends = np.column_stack(np.triu_indices(dim, 1))

    def _form(self, form: str) -> Array:
        return xp.take(getattr(self._points, form), self._ends)

    def flip(self, where: Array = True) -> Unit:
        return _InPairs(self._points.flip(where), self._dim)


def _blocks(shape: tuple[int, ...], members: int) -> Iterator[Block]:
    """Cover a shape with blocks of about ``members`` members, whole along the first axes."""
    cuts = []
    for length in shape:
        step = min(length, max(members, 1))
        members //= step
        cuts.append([slice(start, start + step) for start in range(0, length, step)])
    return product(*cuts)


def _cut(value: np.ndarray, block: Block, core_axes: int) -> np.ndarray:
    """Slice a parameter without broadcasting it, so that work along its length-1 axes is shared."""
    value = np.asarray(value)
    lengths = value.shape[: value.ndim - core_axes]
    own = zip(block[len(block) - len(lengths) :], lengths, strict=True)
    return value[tuple(cut if length > 1 else slice(None) for cut, length in own)]
