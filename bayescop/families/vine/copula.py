"""The regular vine: c(u) = Π c_{ab|D}(F(u_a | u_D), F(u_b | u_D)), over its edges (a, b, D).

Each edge's copula is the same whatever the values of the variables D that are given. Only the
density and the draws have closed forms; probabilities and the other pairs are integrals.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from bayescop.errors import InputError
from bayescop.families import derived
from bayescop.families.base import BaseCopula, _off_the_faces
from bayescop.families.independence import Independence
from bayescop.families.parameters import Parameter
from bayescop.families.vine import integrals
from bayescop.families.vine.conditionals import Conditionals, Wiring, wiring_of
from bayescop.families.vine.integrals import FINE_POWER, PairCopulas
from bayescop.families.vine.margin import VineMargin
from bayescop.families.vine.trees import Edge, trees_holding
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Vine(BaseCopula, PairCopulas):
    """A regular vine, in which each edge has a copula of its own, and so tails of its own.

    The pairs of the first tree have their edges' copulas. For the others, τ, λ and probabilities
    are integrals over quasi-random points, good to about 0.003; they need numbers, not tensors.
    The ``theta`` of the edge from 0 to 2 is the parameter ``theta_0_2``, and so on.

    Parameters
    ----------
    edges : mapping
        A copula of a pair for each edge. A key is two variables, counted from 0, and in higher
        trees those that are given: ``(0, 1)`` or ``(0, 2, (1,))``. The copula's first variable is
        the key's first. The first tree must be whole; edges left out above it are independent.

    References
    ----------
    Bedford and Cooke (2002); Dißmann, Brechmann, Czado and Kurowicka (2013).

    Examples
    --------
    >>> import bayescop as bc
    >>> vine = Vine({(0, 1): bc.Clayton(2), (1, 2): bc.Clayton(2), (0, 2, (1,)): bc.Clayton(2 / 3)})
    >>> print(vine.lambda_lower(0, 2).round(3))
    0.707
    """

    description = "Trees of pair copulas, so that each pair has its own tails"
    is_slow_to_draw = True
    pairs: tuple[tuple[Edge, BaseCopula], ...]

    def __init__(self, edges: Mapping[Any, BaseCopula]) -> None:
        if not isinstance(edges, Mapping) or not edges:
            raise InputError(
                "A vine needs a copula for each edge: {(0, 1): a, (1, 2): b, (0, 2, (1,)): c}."
            )
        for key, copula in edges.items():
            if not isinstance(copula, BaseCopula) or copula.dim != 2:
                raise InputError(f"The edge {key!r} needs the copula of a pair, not {copula!r}.")
            if not copula.unrotated.has_density:
                raise InputError(f"The edge {key!r} needs a density, which {copula} lacks.")
        self._hold([(Edge.of(key), copula) for key, copula in edges.items()])
        trees_holding(tuple(edge for edge, _ in self.pairs), self.dim)
        if not self.is_symbolic:
            self._broadcast_shape(())

    @classmethod
    def of_templates(cls, edges: Mapping[Edge, BaseCopula], power: int = FINE_POWER) -> Self:
        """Return the vine of families without values. Its integrals take 2^power points."""
        return object.__new__(cls)._hold(list(edges.items()))._replace(power=power)

    def _hold(self, pairs: list[tuple[Edge, BaseCopula]]) -> Self:
        families = [copula.unrotated for _, copula in pairs]
        self.__dict__.update(
            pairs=tuple(sorted(pairs, key=lambda item: (item[0].tree, item[0]))),
            power=FINE_POWER,
            dim=1 + max(max(edge.variables) for edge, _ in pairs),
            cost=max(sum(family.cost for family in families if family.declared), 1),
            has_far_tails=all(family.has_far_tails for family in families),
            has_exact_graph=all(family.has_exact_graph for family in families),
        )
        return self

    def __repr__(self) -> str:
        return f"Vine({self.edges})"

    @property
    def edges(self) -> dict[tuple[Any, ...], BaseCopula]:
        """Each edge's copula, tree by tree, as the constructor takes them."""
        return {edge.key: copula for edge, copula in self.pairs}

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare nothing: the parameters depend on the edges."""
        return ()

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The edges' parameters, each with its edge's two variables after its name."""
        return tuple(p for edge, copula in self.pairs for p in _declare(copula.declared, edge))

    @property
    def parameters(self) -> dict[str, Array]:
        """The values of the parameters, by name."""
        return {
            name_on(edge, name): value
            for edge, copula in self.pairs
            for name, value in copula.parameters.items()
        }

    @property
    def has_quick_cdf(self) -> bool:
        """False: the distribution function is an integral."""
        return False

    def with_parameters(self, **values: Array) -> Self:
        """Return a copy with other values, unchecked."""

        def on(edge: Edge, copula: BaseCopula) -> BaseCopula:
            own = {k: values.get(name_on(edge, k), old) for k, old in copula.parameters.items()}
            return copula.with_parameters(**own)

        return self._replace(pairs=tuple((edge, on(edge, copula)) for edge, copula in self.pairs))

    def is_valid(self) -> Array:
        """Tell whether each member of the batch has all its edges' parameters in range."""
        valid: Array = np.True_
        for _, copula in self.pairs:
            valid = copula.is_valid() & valid
        return valid

    @property
    def wiring(self) -> Wiring:
        """The trees, and which conditional cdfs each edge takes in."""
        trees = trees_holding(tuple(edge for edge, _ in self.pairs), self.dim)
        dependent = (edge for edge, c in self.pairs if c.declared or c.unrotated != Independence())
        return wiring_of(trees, frozenset(dependent))

    def sampling_order(self, first: Sequence[int] = ()) -> list[int]:
        """Return an order in which the variables can be drawn, each given those before it.

        Parameters
        ----------
        first : sequence of int
            Variables to put as early as the trees allow. Any one variable can come first, and so
            can the two of an edge together with those that it has as given.
        """
        if not np.iterable(first) or not set(first) <= set(range(self.dim)):
            raise InputError(f"first must list variables from 0 to {self.dim - 1}, not {first!r}.")
        return self.wiring.trees.order([int(variable) for variable in first])

    @xp.quiet
    def rosenblatt(self, u: Array, order: Sequence[int] | None = None) -> Array:
        """Return each variable's cdf given those before it: independent uniforms, under the vine.

        Parameters
        ----------
        u : array_like of shape (..., d)
            The points. The result has its columns in the same places.
        order : sequence of int, optional
            One that ``sampling_order`` gives; by default its own default.
        """
        known, chains = self._at(self._inside(u)), self._chains(order)
        columns = [known[k, chains[k][-1] if chains[k] else None] for k in range(self.dim)]
        return xp.stack([column.value for column in columns])

    @xp.quiet
    def inverse_rosenblatt(self, w: Array, order: Sequence[int] | None = None) -> Array:
        """Undo ``rosenblatt``, which turns independent uniforms into draws from the vine.

        The first variable of the order keeps its value, so holding it gives conditional draws.

        Parameters
        ----------
        w : array_like of shape (..., d)
            The probabilities.
        order : sequence of int, optional
            As in ``rosenblatt``.
        """
        return self._from_levels(self._inside(w), order).value

    def _inside(self, u: Array) -> Unit:
        u = self._points(u)
        if not xp.is_tensor(u):
            Interval(0, 1, "both").check("u", u[~np.isnan(u)])
        return _off_the_faces(u)

    def _chains(self, order: Sequence[int] | None) -> dict[int, list[Edge]]:
        if order is not None and not (np.iterable(order) and self.wiring.trees.is_order(order)):
            raise InputError(
                f"This vine's variables cannot be drawn in the order {order!r}. Ask sampling_order."
            )
        return self.wiring.chains(
            self.sampling_order() if order is None else order, range(self.dim)
        )

    def _at(self, u: Unit) -> Conditionals:
        known = self.conditionals()
        for variable in range(self.dim):
            known.set(variable, u[variable])
        return known

    def _from_levels(self, levels: Unit, order: Sequence[int] | None = None) -> Unit:
        known = self.conditionals()
        for variable, chain in self._chains(order).items():
            known.solve(variable, chain, levels[variable])
        return Unit.stack([known[variable, None] for variable in range(self.dim)])

    def _logpdf(self, u: Unit) -> Array:
        return xp.sum(0 * u.value, axis=-1) + self._at(u).log_density(self.wiring.inputs)

    def _cdf(self, u: Unit) -> Array:
        return self._orthant(u, np.zeros(self.dim, dtype=bool))

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        if self.dim == 2:
            return self._margin([0, 1])._orthant(u, above)
        derived.require_numbers(self, "A probability", u)
        return integrals.orthant(self, list(range(self.dim)), u, above)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        return self._margin([0, 1])._conditional(u, v)

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        return self._from_levels(Unit(value=np.maximum(rng.random((*size, self.dim)), TINY)))

    def _can_draw_given(self, count: int) -> bool:
        return count == 1

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        levels = Unit(value=np.maximum(rng.random((len(known.value), self.dim)), TINY))
        return self.draw_within(levels, {}, {given[0]: known[0]})[0][self._others(given)]

    def _weighted_given(
        self, scores: np.ndarray, given: list[int], known: Unit
    ) -> tuple[Unit, np.ndarray]:
        others, all_scores = self._others(given), np.zeros((len(scores), self.dim))
        all_scores[:, others] = scores
        values = {variable: known[k] for k, variable in enumerate(given)}
        points, log_weights = self.draw_within(Unit.from_normal_score(all_scores), {}, values)
        return points[others], log_weights

    def _margin(self, indices: list[int]) -> BaseCopula:
        top = self.wiring.trees.smallest_holding(indices)
        if top.tree == 1:
            return dict(self.pairs)[top]._margin([top.ends.index(k) for k in indices])
        rest = sorted(top.variables - set(indices))
        place = {variable: k for k, variable in enumerate([*indices, *rest])}
        inside = {
            Edge.of((place[e.first], place[e.second], [place[k] for k in e.given])): copula
            for e, copula in self.pairs
            if e.variables <= top.variables
        }
        smaller = self.of_templates(inside, self.power)
        return VineMargin(smaller, list(range(len(indices)))) if rest else smaller

    def all_pairs(self) -> BaseCopula:
        """Refuse: a vine's pairs are of different families."""
        raise InputError("A vine's pairs are of different families, so they form no batch.")


def name_on(edge: Edge, name: str) -> str:
    """Return what a vine calls a parameter of an edge. No two edges have the same two ends."""
    return f"{name}_{edge.first}_{edge.second}"


@lru_cache(maxsize=4096)
def _declare(own: tuple[Parameter, ...], edge: Edge) -> tuple[Parameter, ...]:
    def renamed(parameter: Parameter) -> Parameter:
        variables = tuple(replace(v, name=name_on(edge, v.name)) for v in parameter.prior.variables)
        return replace(
            parameter,
            name=name_on(edge, parameter.name),
            prior=replace(parameter.prior, variables=variables),
            search_range=None,
            equal_prior=None,
        )

    return tuple(map(renamed, own))
