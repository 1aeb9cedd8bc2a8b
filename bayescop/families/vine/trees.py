"""The nested trees of a regular vine, without any copulas on their edges."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from numbers import Integral
from typing import Any, NamedTuple

from bayescop.errors import InputError


class Edge(NamedTuple):
    """Two variables, and the variables that are given, in rising order."""

    first: int
    second: int
    given: tuple[int, ...] = ()

    @classmethod
    def of(cls, key: Any) -> "Edge":
        """Read ``(0, 1)`` or ``(0, 2, (1,))``."""
        is_key = isinstance(key, tuple | list) and len(key) in (2, 3)
        given = key[2] if is_key and len(key) == 3 else ()
        given = list(given) if isinstance(given, tuple | list | frozenset) else [given]
        variables = [*key[:2], *given] if is_key else [None]
        are_positions = all(isinstance(k, Integral) and int(k) >= 0 for k in variables)
        if not are_positions or len(set(variables)) < len(variables):
            raise InputError(
                "An edge of a vine is two variables, such as (0, 1), or two and those that are "
                f"given, such as (0, 2, (1,)). All must differ. {key!r} is no such edge."
            )
        return cls(int(key[0]), int(key[1]), tuple(sorted(map(int, given))))

    @property
    def key(self) -> tuple[Any, ...]:
        """The edge as a user writes it."""
        return tuple(self) if self.given else (self.first, self.second)

    @property
    def tree(self) -> int:
        """The number of its tree, from 1."""
        return len(self.given) + 1

    @property
    def ends(self) -> tuple[int, int]:
        """The two variables."""
        return self.first, self.second

    @property
    def variables(self) -> frozenset[int]:
        """The two variables and those that are given."""
        return frozenset((self.first, self.second, *self.given))

    def other(self, variable: int) -> int:
        """Return the end that is not ``variable``."""
        return self.first + self.second - variable

    def below(self, variable: int) -> frozenset[int]:
        """Return the variables of the edge one tree down that one of the ends comes from."""
        return frozenset((variable, *self.given))

    def label(self, columns: Sequence[str]) -> str:
        """Return the edge in words, such as ``a|c given b``."""
        given = " given " + ", ".join(columns[k] for k in self.given) if self.given else ""
        return f"{columns[self.first]}|{columns[self.second]}{given}"


def possible_edges(below: Sequence[Edge], dim: int) -> list[Edge]:
    """Return the edges that the next tree may have: each joins two of ``below`` that meet."""
    if not below:
        return [Edge(*ends) for ends in combinations(range(dim), 2)]
    meeting: dict[frozenset[int], list[int]] = {}
    for edge in below:
        for end in edge.ends:
            meeting.setdefault(edge.below(end), []).append(edge.other(end))
    return [
        Edge(first, second, tuple(sorted(node)))
        for node, others in meeting.items()
        for first, second in combinations(sorted(others), 2)
    ]


def spanning_tree(edges: Iterable[Edge], weight: Callable[[Edge], Any]) -> list[Edge]:
    """Return the tree of the greatest weight, by Kruskal's method."""
    from scipy.cluster.hierarchy import DisjointSet

    joined, tree = DisjointSet(), []
    for edge in sorted(edges, key=weight, reverse=True):
        nodes = [edge.below(end) for end in edge.ends]
        for node in nodes:
            joined.add(node)
        if joined.merge(*nodes):
            tree.append(edge)
    return sorted(tree)


@dataclass(frozen=True, eq=False)
class Trees:
    """All d (d - 1) / 2 edges of a regular vine, tree by tree."""

    dim: int
    edges: tuple[Edge, ...]

    @cached_property
    def by_variables(self) -> dict[frozenset[int], Edge]:
        """Each edge, by its variables. These are the sets of variables that form a vine alone."""
        return {edge.variables: edge for edge in self.edges}

    def smallest_holding(self, variables: Iterable[int]) -> Edge:
        """Return the top edge of the smallest vine within this one that has the variables."""
        wanted = frozenset(variables)
        return next(edge for held, edge in self.by_variables.items() if wanted <= held)

    def order(self, first: Sequence[int] = ()) -> list[int]:
        """Return an order of sampling in which ``first`` come as early as they can.

        Either end of a vine's top edge can be sampled last, and the rest are again a vine.
        """
        urgency = {variable: len(first) - k for k, variable in enumerate(first)}
        left, peeled = frozenset(range(self.dim)), []
        while len(left) > 1:
            last = min(self.by_variables[left].ends, key=lambda k: (urgency.get(k, 0), -k))
            peeled.append(last)
            left -= {last}
        return [*left, *reversed(peeled)]

    def is_order(self, order: Sequence[int]) -> bool:
        """Tell whether the variables can be sampled in this order."""
        return sorted(order) == list(range(self.dim)) and self.order(order) == list(order)


@lru_cache(maxsize=64)
def trees_holding(edges: tuple[Edge, ...], dim: int) -> Trees:
    """Complete some edges to a regular vine, or say why none has them all."""
    listed = {(frozenset(edge.ends), edge.given): edge for edge in edges}
    if len(listed) < len(edges):
        raise InputError("A vine has each edge once, but one is given both ways round.")
    # Each of these sets must be a vine of its own. A tree that has as many edges inside them as it
    # can is connected within each, if any tree is.
    needed = {edge.below(end) for edge in edges for end in edge.ends}
    needed |= {held for edge in edges for held in (edge.variables, frozenset(edge.given))}
    found: list[Edge] = []
    tree: list[Edge] = []
    edges_given = set(edges)

    def weight(edge: Edge) -> tuple[bool, int]:
        return edge in edges_given, sum(map(edge.variables.issubset, needed))

    for number in range(1, dim):
        needed = {held for held in needed if len(held) > number}
        possible = [listed.get((frozenset(e.ends), e.given), e) for e in possible_edges(tree, dim)]
        tree = spanning_tree(possible, weight)
        _check_tree([edge for edge in edges if edge.tree == number], possible, tree, dim)
        found += tree
    return Trees(dim, tuple(found))


def _check_tree(given: list[Edge], possible: list[Edge], tree: list[Edge], dim: int) -> None:
    for edge in given:
        if edge not in possible:
            raise InputError(
                f"The edge {edge.key} does not fit the trees below it: it must join one edge of "
                f"the variables {sorted(edge.below(edge.first))} and one of "
                f"{sorted(edge.below(edge.second))}."
            )
        if edge not in tree:
            raise InputError(f"The edge {edge.key} closes a loop in tree {edge.tree} of the vine.")
    if tree[0].tree == 1 and len(given) < len(tree):
        missing = next(edge for edge in tree if edge not in given)
        raise InputError(
            f"The first tree of a vine must join all {dim} variables, but nothing leads from "
            f"{missing.first} to {missing.second}. Add an edge; its copula may be independence."
        )
