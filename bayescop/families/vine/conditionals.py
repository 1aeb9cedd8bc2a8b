"""Conditional distribution functions, passed up a vine's trees and inverted down them.

Independent edges pass their inputs on unchanged, so only the dependent ones are ever visited.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.vine.trees import Edge, Trees
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit

_LOG_SMALLEST = -744.0

Node = tuple[int, Edge | None]
"""A variable's cdf given the other variables of an edge; with no edge, the variable itself."""


@dataclass(frozen=True, eq=False)
class Wiring:
    """Which conditional cdfs each dependent edge takes in."""

    trees: Trees
    dependent: frozenset[Edge]

    @cached_property
    def inputs(self) -> dict[Edge, dict[int, Node]]:
        """For each dependent edge, in the order of the trees: the node at each of its ends."""
        nodes: dict[tuple[int, frozenset[int]], Node] = {}
        inputs = {}
        for edge in self.trees.edges:
            own = {end: nodes.get((end, edge.below(end)), (end, None)) for end in edge.ends}
            if edge in self.dependent:
                inputs[edge], own = own, {end: (end, edge) for end in edge.ends}
            nodes |= {(end, edge.variables): node for end, node in own.items()}
        return inputs

    @cached_property
    def _reads(self) -> dict[Edge, frozenset[int]]:
        """The variables on which each dependent edge's inputs really depend."""
        reads: dict[Edge, frozenset[int]] = {}
        for edge, nodes in self.inputs.items():
            lower = (reads[source] for _, source in nodes.values() if source)
            reads[edge] = frozenset(edge.ends).union(*lower)
        return reads

    def chains(self, order: Sequence[int], wanted: Iterable[int]) -> dict[int, list[Edge]]:
        """Return, in order, the variables that the wanted ones rest on, with their edges.

        A variable's edges tie it to those before it, from the first tree up.
        """
        position = {variable: k for k, variable in enumerate(order)}
        chains: dict[int, list[Edge]] = {variable: [] for variable in order}
        for edge in self.inputs:
            chains[max(edge.ends, key=position.__getitem__)].append(edge)
        needed = set(wanted)
        for variable in reversed(order):
            if variable in needed and chains[variable]:
                needed |= self._reads[chains[variable][-1]]
        return {variable: chain for variable, chain in chains.items() if variable in needed}


@lru_cache(maxsize=64)
def wiring_of(trees: Trees, dependent: frozenset[Edge]) -> Wiring:
    """Return the wiring, which is worked out once for all vines of one shape."""
    return Wiring(trees, dependent)


class Conditionals:
    """The conditional cdfs of some points, each computed when it is first needed."""

    def __init__(self, wiring: Wiring, copulas: Mapping[Edge, BaseCopula]) -> None:
        self._inputs, self._copulas = wiring.inputs, copulas
        self._known: dict[Node, Unit] = {}

    def set(self, variable: int, u: Unit) -> None:
        """Give a variable its values."""
        self._known[variable, None] = Unit(log=u.log, log_complement=u.log_complement)

    def __getitem__(self, node: Node) -> Unit:
        if node not in self._known:
            variable, edge = node
            assert edge is not None
            self._known[node] = self._through(edge, variable, self[self._inputs[edge][variable]])
        return self._known[node]

    def log_density(self, edges: Iterable[Edge]) -> xp.Array:
        """Return the sum of the log densities of some edges."""
        return sum(
            self._copulas[edge]._logpdf(Unit.stack([self[n] for n in self._inputs[edge].values()]))
            for edge in edges
        )

    def cdf(self, variable: int, chain: Sequence[Edge], u: Unit) -> Unit:
        """Return a variable's cdf at any ``u``, given the variables that its chain leads to."""
        for edge in chain:
            u = self._through(edge, variable, u)
        return u

    def solve(self, variable: int, chain: Sequence[Edge], probability: Unit) -> None:
        """Give a variable the values at which that cdf reaches ``probability``."""
        for edge in reversed(chain):
            self._known[variable, edge] = probability
            pair, given = self._facing(edge, variable)
            probability = kept_finite(pair._conditional_inverse(given, probability))
        self.set(variable, probability)

    def _through(self, edge: Edge, variable: int, u: Unit) -> Unit:
        pair, given = self._facing(edge, variable)
        return kept_finite(pair._conditional(given, u))

    def _facing(self, edge: Edge, variable: int) -> tuple[BaseCopula, Unit]:
        """Return the edge's copula with ``variable`` second, and the values at its other end."""
        pair = self._copulas[edge]
        given = self[self._inputs[edge][edge.other(variable)]]
        return pair if variable == edge.second else pair._margin([1, 0]), given


def kept_finite(u: Unit) -> Unit:
    """Put a probability that has underflowed to 0, or its complement, at the smallest number."""
    logs = u.log, u.log_complement
    if not xp.is_tensor(*logs) and not any(np.isneginf(log).any() for log in logs):
        return u
    log, log_complement = (xp.where(log < -1e300, _LOG_SMALLEST, log) for log in logs)
    return Unit(log=log, log_complement=log_complement)
