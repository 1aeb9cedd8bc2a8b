"""A batch of pair copulas whose members are of different families, as an average's draws are."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from math import prod
from typing import Self

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.parameters import Parameter
from bayescop.families.registry import family_template
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.priors import Prior


class OneOf(BaseCopula):
    """Each member is of one of the families ``names``. It takes numbers, not tensors.

    The parameter ``family`` is that family's position among them. ``value1``, ``value2`` and so on
    are its own parameters in order, and 0 where it has fewer.
    """

    names: tuple[str, ...]
    templates: tuple[BaseCopula, ...]
    is_swapped: bool
    family: np.ndarray

    @classmethod
    def of_names(cls, names: Sequence[str]) -> Self:
        """Return the batch without values."""
        templates = tuple(family_template(name, 2) for name in names)
        empty = object.__new__(cls)._replace(
            dim=2, names=tuple(names), templates=templates, is_swapped=False
        )
        return empty._replace(**dict.fromkeys(p.name for p in empty.declared))

    def holding(self, family: np.ndarray, members: Mapping[int, BaseCopula]) -> Self:
        """Return the batch that takes each member from the same place in its family's batch."""
        values = np.zeros((len(self.declared) - 1, *family.shape))
        for number, copulas in members.items():
            numbers = [
                np.asarray(copulas.parameters[p.name])[(..., *entry)]
                for p in copulas.declared
                for entry in np.ndindex(p.shape)
            ]
            for slot, own in enumerate(numbers):
                values[slot] = np.where(family == number, own, values[slot])
        return self.with_parameters(
            **dict(zip(self.parameters, [family.astype(float), *values], strict=True))
        )

    def __repr__(self) -> str:
        return f"OneOf({list(self.names)})" if self.batch_shape else repr(self.member())

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare nothing: the parameters depend on the families."""
        return ()

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The family's position and its values. Each family has its own ranges and priors."""
        return _declare(self.names)

    def _member(self, number: int, values: Sequence[np.ndarray]) -> BaseCopula:
        template, own, left = self.templates[number], {}, iter(values)
        for p in template.declared:
            entries = [next(left) for _ in range(prod(p.shape))]
            own[p.name] = np.stack(entries, -1) if p.shape else entries[0]
        member = template.with_parameters(**own)
        return member._margin([1, 0]) if self.is_swapped else member

    def member(self) -> BaseCopula:
        """Return a batch of one member as a copula of its own family."""
        family, *values = self.parameters.values()
        return self._member(int(family or 0), values)

    def _by_family(
        self, formula: Callable[..., Sequence[Array]], *points: Unit, core: int = 0
    ) -> list[np.ndarray]:
        """Apply a formula to each family's members and their points, and gather its arrays.

        The last ``core`` axes of the points are variables.
        """
        batch = self.batch_shape
        shapes = (np.shape(u.log)[: np.ndim(u.log) - core] for u in points)
        shape = np.broadcast_shapes(batch, *shapes)
        # Along the axes after the batch's last real one, each member's points stay together.
        padded = (1,) * (len(shape) - len(batch)) + batch
        lead = max((axis + 1 for axis, length in enumerate(padded) if length != 1), default=0)
        kept = shape[:lead] + padded[lead:]
        family, *values = (np.broadcast_to(x, kept) for x in self.parameters.values())
        family = family.reshape(shape[:lead])
        results: list[np.ndarray] = []
        for number in np.unique(family) if family.size else [0]:
            own = family == number

            def of_members(form: np.ndarray, own: np.ndarray = own) -> np.ndarray:
                return np.broadcast_to(form, shape + (2,) * core)[own]

            member = self._member(int(number), [x[own] for x in values])
            parts = formula(member, *(u.map(of_members) for u in points))
            results = results or [np.empty(shape) for _ in parts]
            for result, part in zip(results, parts, strict=True):
                result[own] = part
        return results

    def _number(self, formula: Callable[..., Array], *points: Unit) -> np.ndarray:
        return self._by_family(lambda *given: [formula(*given)], *points, core=len(points))[0]

    def _probability_of(self, formula: Callable[..., Array], u: Unit, v: Unit) -> Unit:
        def logs(member: BaseCopula, first: Unit, second: Unit) -> list[Array]:
            found = formula(member)(first, second)
            return [found.log, found.log_complement]

        log, log_complement = self._by_family(logs, u, v)
        return Unit(log=log, log_complement=log_complement)

    def _logpdf(self, u: Unit) -> Array:
        return self._number(lambda member, points: member._logpdf(points), u)

    def _cdf(self, u: Unit) -> Array:
        return self._number(lambda member, points: member._cdf(points), u)

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        return self._number(lambda member, points: member._orthant(points, above), u)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        return self._probability_of(lambda member: member._conditional, u, v)

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        return self._probability_of(lambda member: member._conditional_inverse, u, probability)

    def _margin(self, indices: list[int]) -> Self:
        return self._replace(is_swapped=self.is_swapped != (indices[0] == 1))

    def _tau(self) -> Array:
        return self._number(lambda member: member._tau())

    def _spearman(self) -> Array:
        return self._number(lambda member: member._spearman())

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        return self._number(lambda member: member._corner(first_high, second_high))


@cache
def _declare(names: tuple[str, ...]) -> tuple[Parameter, ...]:
    most = max(sum(prod(p.shape) for p in family_template(name, 2).declared) for name in names)
    slots = ["family", *(f"value{k + 1}" for k in range(most))]
    return tuple(Parameter(slot, Interval(closed="both"), Prior(())) for slot in slots)
