"""What a user has fixed of a vine, and each edge's candidates with their prior weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from bayescop.errors import InputError, check_choice, check_count
from bayescop.families.registry import canonical_name, family_template
from bayescop.families.sets import default_families
from bayescop.families.vine.trees import Edge, trees_holding
from bayescop.inference.options import ModelOptions
from bayescop.priors.spaces import prior_names
from bayescop.tables.limits import MOST_COLUMNS

INDEPENDENCE = "independence"
DEPENDENCE_IN_A_TREE = 0.9
"""An edge of tree t is dependent with the prior probability 0.9^t (Nagler et al., 2019)."""


@dataclass(frozen=True)
class VinePlan:
    """The arguments ``edges``, ``edge_families`` and ``depth``, checked against the columns.

    Attributes
    ----------
    fixed
        The edges that the user listed, each with its own families if it has any.
    fixed_trees
        The whole trees up to the highest of those edges, in which the others are independent.
    families
        The candidates of any other edge, unless they are the default ones of a pair.
    depth
        The most trees.
    """

    fixed: Mapping[Edge, tuple[str, ...] | None]
    fixed_trees: tuple[tuple[Edge, ...], ...]
    families: tuple[str, ...] | None
    depth: int

    @classmethod
    def of(cls, model: ModelOptions, columns: Sequence[str]) -> "VinePlan":
        """Check a user's arguments."""
        dim, given = len(columns), model.edges
        depth = dim if model.depth is None else check_count("depth", model.depth, 1, MOST_COLUMNS)
        if given is not None and (not isinstance(given, Mapping | list | tuple) or not given):
            raise InputError(
                "edges lists a vine's edges, such as [('a', 'b'), ('b', 'c'), ('a', 'c', ['b'])], "
                "or maps each to its families."
            )
        listed = given.items() if isinstance(given, Mapping) else [(k, None) for k in given or ()]
        fixed = {_edge_of(key, columns): _families_of(names) for key, names in listed}
        highest = max((edge.tree for edge in fixed), default=0)
        if highest > depth:
            raise InputError(f"edges has one in tree {highest}, but depth is {depth}.")
        try:
            whole = trees_holding(tuple(fixed), dim).edges if fixed else ()
        except InputError as error:
            numbers = ", ".join(f"{k} is {name!r}" for k, name in enumerate(columns))
            raise InputError(f"{error} Here {numbers}.") from None
        trees = tuple(tuple(e for e in whole if e.tree == k + 1) for k in range(highest))
        return cls(fixed, trees, _families_of(model.edge_families), min(depth, dim - 1))

    @property
    def prior_keys(self) -> list[str]:
        """The families of the first tree, and those of their parameters that can have a prior."""
        listed = [name for names in self.fixed.values() for name in names or ()]
        names = [
            *listed,
            *(self.families or default_families(2, False) + default_families(2, True)),
        ]
        return names + [key for name in names for key in pair_prior_names(name)]

    def families_on(self, edge: Edge) -> tuple[str, ...] | None:
        """Return an edge's candidates, unless they are the default ones of a pair."""
        if edge.tree <= len(self.fixed_trees) and edge not in self.fixed:
            return (INDEPENDENCE,)
        if own := self.fixed.get(edge):
            return own
        if self.families and edge.tree > 1:
            return tuple(dict.fromkeys([*self.families, INDEPENDENCE]))
        return self.families


def pair_prior_names(family: str) -> list[str]:
    """Return the priors that reach a pair among many. One on ``corr`` is for the whole matrix."""
    return [name for name in prior_names(family_template(family, 2)) if name != "corr"]


def edge_priors(weights: Mapping[str, float], tree: int) -> dict[str, float]:
    """Give independence its prior probability in this tree; the others keep their proportions."""
    others = sum(weight for name, weight in weights.items() if name != INDEPENDENCE)
    if not others:
        return {INDEPENDENCE: 1.0}
    dependence = DEPENDENCE_IN_A_TREE**tree if INDEPENDENCE in weights else 1.0
    return {
        name: 1 - dependence if name == INDEPENDENCE else dependence * weight / others
        for name, weight in weights.items()
    }


def _edge_of(key: Any, columns: Sequence[str]) -> Edge:
    def position(column: Any) -> Any:
        if isinstance(column, list | tuple):
            return [position(one) for one in column]
        if isinstance(column, Integral) and 0 <= int(column) < len(columns):
            return column
        return columns.index(check_choice("column of an edge", column, columns))

    return Edge.of(position(key) if isinstance(key, list | tuple) else key)


def _families_of(given: Any) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = tuple(map(canonical_name, given if isinstance(given, list | tuple) else [given]))
    if not names or len(set(names)) < len(names):
        raise InputError(f"An edge needs one or more families, each once, not {list(names)}.")
    for name in names:
        if not family_template(name, 2).unrotated.has_density:
            raise InputError(f"The family {name!r} has no density, so it cannot be on an edge.")
    return names
