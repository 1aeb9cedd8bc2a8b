"""A vine's probabilities and its pairs' τ and λ, by drawing one variable after another.

A variable that must lie in an interval is drawn inside it, and the point is weighted by that
interval's conditional probability (Genz, 1992). So no point is wasted, however rare the event.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np
from scipy import special

from bayescop.families.base import BaseCopula
from bayescop.families.boxes import log_between
from bayescop.families.parameters import Parameterised
from bayescop.families.vine.conditionals import Conditionals, Wiring, kept_finite
from bayescop.families.vine.trees import Edge
from bayescop.numerics import xp
from bayescop.numerics.quadrature import sobol, tanh_sinh, tanh_sinh_square
from bayescop.numerics.unit import Unit

LOG_FAR_OUT = -600.0
"""λ is taken as a conditional probability at the level e^-600."""
NEGLIGIBLE_LAMBDA = 1e-6
_BLOCK_POINTS = 40_000
FINE_POWER = 13
"""With so many points to spend, a product rule does better in one or two dimensions."""

Limits = Mapping[int, tuple[Unit | None, Unit | None]]
"""The lower and the upper end of some variables. None is a face of the cube."""


class PairCopulas(Parameterised):
    """What these integrals need of a vine.

    Attributes
    ----------
    pairs
        Each edge with its copula.
    power
        An integral takes 2^power points.
    """

    pairs: tuple[tuple[Edge, BaseCopula], ...]
    power: int

    @property
    @abstractmethod
    def wiring(self) -> Wiring:
        """The trees, and which conditional cdfs each edge takes in."""

    def conditionals(self) -> Conditionals:
        """Return the conditional cdfs of points that have no values yet."""
        return Conditionals(self.wiring, dict(self.pairs))

    def chains_to(self, first: Sequence[int], wanted: Iterable[int] = ()) -> dict[int, list[Edge]]:
        """Return the variables to draw, with their edges, so as to have ``first`` early."""
        return self.wiring.chains(self.wiring.trees.order(first), [*first, *wanted])

    @xp.quiet
    def draw_within(
        self, levels: Unit, limits: Limits, given: Mapping[int, Unit] | None = None
    ) -> tuple[Unit, np.ndarray]:
        """Turn uniform ``levels`` of shape (..., d) into weighted draws that meet conditions.

        Some variables lie within ``limits`` and some have ``given`` values. Returns the points
        and their log weights, whose mean is the conditions' probability or density. The weights
        are all the same if just one variable is restricted.
        """
        given = given or {}
        chains = self.chains_to([*given, *limits], range(self.dim))
        known, log_weights = _walk(self, chains, {k: levels[k] for k in chains}, limits, given)
        points = Unit.stack([known[variable, None] for variable in range(self.dim)])
        return points, log_weights + np.zeros(points.log.shape[:-1])


def _walk(
    vine: PairCopulas,
    chains: Mapping[int, Sequence[Edge]],
    levels: Mapping[int, Unit],
    limits: Limits,
    given: Mapping[int, Unit],
) -> tuple[Conditionals, xp.Array]:
    """Set the variables in turn. One that has no ``levels`` only adds to the weights."""
    known, log_weights = vine.conditionals(), 0.0
    for variable, chain in chains.items():
        if variable in given:
            known.set(variable, given[variable])
            log_weights = log_weights + known.log_density(chain)
            continue
        level = levels.get(variable)
        if variable in limits:
            lower, upper = (end and known.cdf(variable, chain, end) for end in limits[variable])
            lower = lower or Unit(log=np.array(-np.inf), log_complement=np.array(0.0))
            upper = upper or Unit(log=np.array(0.0), log_complement=np.array(-np.inf))
            log_weights = log_weights + log_between(lower, upper)
            level = level and _share_of(lower, upper, level)
        if level:
            known.solve(variable, chain, level)
    return known, log_weights


def _share_of(lower: Unit, upper: Unit, share: Unit) -> Unit:
    log, log_complement = (
        np.logaddexp(getattr(lower, form) + share.log_complement, getattr(upper, form) + share.log)
        for form in ("log", "log_complement")
    )
    return kept_finite(Unit.from_logit(log - log_complement))


def _rule(variables: Sequence[int], power: int) -> tuple[dict[int, Unit], np.ndarray]:
    """Return levels for each of the variables, and the points' weights."""
    if not variables:
        return {}, np.ones(1)
    if power >= FINE_POWER and len(variables) == 1:
        nodes, weights = tanh_sinh(401)
        return {variables[0]: nodes}, weights
    if power >= FINE_POWER and len(variables) == 2:
        nodes, weights = tanh_sinh_square(91)
    else:
        nodes, weights = Unit(value=sobol(len(variables), power)), np.full(2**power, 0.5**power)
    return {variable: nodes[k] for k, variable in enumerate(variables)}, weights


def _in_blocks(
    vine: PairCopulas, u: Unit, nodes: int, integral: Callable[[PairCopulas, Unit], np.ndarray]
) -> np.ndarray:
    """Apply an integral to runs of the points and the batch, with a new last axis for its nodes."""
    shape = np.broadcast_shapes(vine.batch_shape, u.log.shape[:-1])
    flat = u.map(lambda form: np.broadcast_to(form, (*shape, form.shape[-1])))
    flat = flat.map(lambda form: form.reshape(-1, 1, form.shape[-1]))
    is_batch, count = bool(vine.batch_shape), prod(shape)
    members = vine.select(shape, np.ones(shape, dtype=bool)) if is_batch else vine
    result, step = np.empty(count), max(_BLOCK_POINTS // nodes, 1)
    for start in range(0, count, step):
        block = slice(start, start + step)
        part = members.select((count,), block).expanded() if is_batch else vine
        result[block] = integral(part, flat.map(lambda form, rows=block: form[rows]))  # type: ignore[misc]
    return result.reshape(shape)


def orthant(vine: PairCopulas, variables: list[int], u: Unit, above: np.ndarray) -> np.ndarray:
    """Return the chance that the variables marked ``above`` exceed u, and the others do not."""
    chains = vine.chains_to(variables)
    levels, weights = _rule(list(chains)[:-1], vine.power)

    def integral(part: PairCopulas, ends: Unit) -> np.ndarray:
        limits = {
            variable: (ends[k], None) if above[k] else (None, ends[k])
            for k, variable in enumerate(variables)
        }
        return np.sum(np.exp(_walk(part, chains, levels, limits, {})[1]) * weights, axis=-1)

    return _in_blocks(vine, u, len(weights), integral)


def log_density(vine: PairCopulas, variables: list[int], u: Unit) -> np.ndarray:
    """Return the log density of some of the variables, with the others integrated out."""
    chains = vine.chains_to(variables)
    levels, weights = _rule([k for k in chains if k not in variables], vine.power)

    def integral(part: PairCopulas, points: Unit) -> np.ndarray:
        given = {variable: points[k] for k, variable in enumerate(variables)}
        logs = _walk(part, chains, levels, {}, given)[1] + 0 * points[0].log
        return special.logsumexp(logs + np.log(weights), axis=-1)

    return _in_blocks(vine, u, len(weights), integral)


def conditional(vine: PairCopulas, first: int, second: int, u: Unit) -> Unit:
    """Return the second variable's cdf given the first alone."""
    chains = vine.chains_to([first, second])
    levels, weights = _rule([k for k in chains if k not in (first, second)], vine.power)

    def integral(part: PairCopulas, points: Unit) -> np.ndarray:
        before = {k: chain for k, chain in chains.items() if k != second}
        known, _ = _walk(part, before, levels, {}, {first: points[0]})
        cdf = known.cdf(second, chains[second], points[1])
        below, beyond = (
            special.logsumexp(log + np.log(weights), axis=-1)
            for log in (cdf.log, cdf.log_complement)
        )
        return below - beyond

    return Unit.from_logit(_in_blocks(vine, u, len(weights), integral))


def corner(vine: PairCopulas, first: int, second: int, are_high: tuple[bool, bool]) -> np.ndarray:
    """Return a pair's λ in one corner, as the limit of Joe, Li and Nikoloulopoulos (2010)."""
    above, far_out = np.array(are_high), Unit.from_log(np.full(2, LOG_FAR_OUT))
    limit = orthant(vine, [first, second], far_out.flip(above), above) / np.exp(LOG_FAR_OUT)
    has_tail = np.logical_or.reduce(
        [np.broadcast_to(has_a_tail(c), limit.shape) for _, c in vine.pairs]
    )
    return np.where(has_tail & (limit > NEGLIGIBLE_LAMBDA), np.minimum(limit, 1.0), 0.0)


def has_a_tail(pair: BaseCopula) -> np.ndarray:
    """Tell which members have tail dependence in any corner. A vine without such edges has none."""
    return np.asarray(sum(pair._corner(*high) for high in product([False, True], repeat=2))) > 0


def rank_correlation(
    vine: PairCopulas, first: int, second: int, measure: Callable[..., Any]
) -> np.ndarray:
    """Apply one of SciPy's rank correlations to quasi-random draws of a pair."""
    chains = vine.chains_to([first, second])
    points = Unit(value=sobol(len(chains), vine.power))
    levels = {variable: points[k] for k, variable in enumerate(chains)}

    def integral(part: PairCopulas, members: Unit) -> np.ndarray:
        known, _ = _walk(part, chains, levels, {}, {})
        x, y = (known[k, None].logit + 0 * members[0].value for k in (first, second))
        return np.array([measure(*pair).statistic for pair in zip(x, y, strict=True)])

    return _in_blocks(vine, Unit(value=np.array([0.5])), len(points.value), integral)
