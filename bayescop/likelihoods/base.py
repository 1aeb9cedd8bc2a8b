"""The log-likelihood of a batch of copulas, in blocks that fit the processor's cache."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import ceil
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.numerics import xp
from bayescop.numerics.unit import Sample
from bayescop.numerics.xp import Array
from bayescop.univariate.priors import Variable

_BLOCK_ELEMENTS = 100_000

Block = tuple[slice, ...]
Nuisance = Mapping[str, Array]
"""Values of the unknowns that belong to a likelihood, and not to the copula."""
NO_NUISANCE: Nuisance = MappingProxyType({})


class Kind(NamedTuple):
    """What can be computed from a kind of likelihood.

    Attributes
    ----------
    name
        As results and saved files spell it.
    has_row_terms
        Whether each row has a true log density, which AIC, BIC, WAIC and LOO need.
    has_latent_values
        Whether its own unknowns are to be integrated out. Then it has no maximum to compute.
    has_overlap
        Whether it counts each value several times. Then it has no evidence, and its posterior
        must be widened.
    """

    name: str
    has_row_terms: bool = False
    has_latent_values: bool = False
    has_overlap: bool = False


FULL = Kind("full", has_row_terms=True)
PAIRWISE = Kind("pairwise", has_overlap=True)
RANK = Kind("rank", has_latent_values=True)
KINDS = {kind.name: kind for kind in (FULL, PAIRWISE, RANK)}


class Likelihood(ABC):
    """Rows of data, and what each contributes.

    A likelihood is a frozen dataclass whose ``terms`` are written against the array namespace. So
    a copy whose arrays are shared variables gives a graph that can be reused on other data.
    """

    kind: ClassVar[Kind] = FULL

    @property
    @abstractmethod
    def rows(self) -> int:
        """The number of rows."""

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many numbers one copula is evaluated at."""

    @abstractmethod
    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return each row's log contribution. The copula's batch ends in an axis for the rows."""

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The likelihood's own unknowns, with their priors."""
        return ()

    @property
    def fixed_points(self) -> Sample | None:
        """The points at which the density is needed, if no unknown moves them."""
        return None

    @property
    def plain_points(self) -> Sample | None:
        """The rows, if each one's term is just the log density there."""
        return None

    @property
    def parts(self) -> Sequence["Likelihood"]:
        """The likelihoods of runs of the rows, which are quicker to evaluate one by one."""
        return [self]

    @property
    def thinned(self) -> "Likelihood | None":
        """The likelihood of an even sample of the rows, if there are many and it is simple."""
        return None

    @property
    def can_be_refined(self) -> bool:
        """Whether it rests on a quadrature that a sharp copula can defeat."""
        return False

    def refined(self, pilot: np.ndarray) -> Sequence["Likelihood"]:
        """Return it under ever closer rules, whose nodes follow these correlations."""
        return []

    def blocks(
        self, copula: BaseCopula, nuisance: Nuisance = NO_NUISANCE
    ) -> Iterator[tuple[Block, np.ndarray]]:
        """Yield each part of the batch with its terms, whose last axis is the rows.

        A member whose parameters have rounded onto or past their bounds gets -inf.
        """
        values, members = copula.parameters, _BLOCK_ELEMENTS // (self.size * copula.unrotated.cost)
        for block in _blocks(self._batch_shape(copula, nuisance), members):
            part = copula.with_parameters(
                **{p.name: _cut(values[p.name], block, len(p.shape)) for p in copula.declared}
            ).expanded()
            own = {v.name: _cut(nuisance[v.name], block, len(v.shape)) for v in self.variables}
            terms, is_valid = xp.quiet(self.terms)(part, own), xp.quiet(part.is_valid)()
            yield block, terms if is_valid.all() else np.where(is_valid, terms, -np.inf)

    def pointwise(self, copula: BaseCopula, nuisance: Nuisance = NO_NUISANCE) -> np.ndarray:
        """Return the term of every row under every member of the batch."""
        result = np.empty((*self._batch_shape(copula, nuisance), self.rows))
        start = 0
        for part in self.parts:
            for block, terms in part.blocks(copula, nuisance):
                result[*block, start : start + part.rows] = terms
            start += part.rows
        return result

    def total(self, copula: BaseCopula, nuisance: Nuisance = NO_NUISANCE) -> np.ndarray:
        """Return the sum over the rows for every member of the batch."""
        result = np.zeros(self._batch_shape(copula, nuisance))
        for part in self.parts:
            for block, terms in part.blocks(copula, nuisance):
                result[block] += terms.sum(axis=-1)
        return result

    def total_nearby(self, copulas: BaseCopula, nuisance: Nuisance = NO_NUISANCE) -> np.ndarray:
        """Return ``total`` for a batch whose members are all a tiny step from the first."""
        return self.total(copulas, nuisance)

    def _batch_shape(self, copula: BaseCopula, nuisance: Nuisance) -> tuple[int, ...]:
        shapes = [(np.shape(nuisance[v.name]), len(v.shape)) for v in self.variables]
        return np.broadcast_shapes(copula.batch_shape, *(s[: len(s) - core] for s, core in shapes))


def _blocks(shape: tuple[int, ...], members: int) -> Iterator[Block]:
    """Cover a shape with near cubes of about ``members`` members, in which most work is shared."""
    cuts: list[list[slice]] = [[] for _ in shape]
    for done, axis in enumerate(sorted(range(len(shape)), key=shape.__getitem__)):
        length, side = shape[axis], max(members, 1) ** (1 / (len(shape) - done))
        step = ceil(length / ceil(length / ceil(side)))
        members //= step
        cuts[axis] = [slice(start, start + step) for start in range(0, length, step)]
    return product(*cuts)


def _cut(value: np.ndarray, block: Block, core_axes: int) -> np.ndarray:
    """Slice a parameter without broadcasting it, so that work along its length-1 axes is shared."""
    value = np.asarray(value)
    lengths = value.shape[: value.ndim - core_axes]
    own = zip(block[len(block) - len(lengths) :], lengths, strict=True)
    return value[tuple(cut if length > 1 else slice(None) for cut, length in own)]
