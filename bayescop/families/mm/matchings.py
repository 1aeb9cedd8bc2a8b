"""Sums over all ways to pair off some variables and leave the others single."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayescop.numerics import logs, xp
from bayescop.numerics.xp import Array

_AT_ONCE = 6
"""The last variables, whose 76 matchings cost less to list than to reach by recursion."""
_ABSENT = -1e30

_State = tuple[frozenset[int], int]
"""The variables that are not yet paired or single, and the number of pairs so far."""


class _Level(NamedTuple):
    """One step of the recursion. Each term extends a state by a factor; a row makes a state."""

    sources: np.ndarray
    factors: np.ndarray
    padding: np.ndarray


class _Plan(NamedTuple):
    levels: list[_Level]
    sources: np.ndarray
    incidence: np.ndarray


def log_sum(log_singles: Array, log_pairs: Array, log_by_count: Array, dim: int) -> Array:
    """Return the log of the sum over matchings of the product of their factors.

    Along its last axis, ``log_singles`` has a factor for each variable that stays single,
    ``log_pairs`` one for each pair in pair order, and ``log_by_count`` one for each number of
    pairs from 0 to ``dim // 2``. A graph grows by one small step for each variable after six.
    """
    plan = _plan(dim)
    # With the factor for no pairs taken out, its place holds a 1 for steps that bring nothing.
    common = log_by_count[..., :1] if plan.levels else 0.0
    factors = xp.concatenate([log_singles, log_pairs, log_by_count - common], axis=-1)
    terms, states = factors @ plan.incidence + common, None
    for level in plan.levels:
        extended = xp.take(factors, level.factors) + level.padding
        if states is not None:
            extended = extended + xp.take(states, level.sources)
        states = logs.logsumexp(extended)
    return logs.logsumexp(terms if states is None else terms + xp.take(states, plan.sources))


@cache
def _plan(dim: int) -> _Plan:
    factor_of = {pair: dim + k for k, pair in enumerate(combinations(range(dim), 2))}
    first_count = dim + len(factor_of)

    def moves(state: _State, variable: int) -> Iterator[tuple[_State, int | None]]:
        """Yield each way to settle a variable: the next state, and the factor that it brings."""
        coordinates, count = state
        if variable not in coordinates:
            yield state, None
            return
        rest = coordinates - {variable}
        yield (rest, count), variable
        for partner in sorted(rest):
            yield (rest - {partner}, count + 1), factor_of[variable, partner]

    states: list[_State] = [(frozenset(range(dim)), 0)]
    levels = []
    for variable in range(dim - _AT_ONCE):
        ways = defaultdict(list)
        for source, state in enumerate(states):
            for reached, factor in moves(state, variable):
                ways[reached].append((source, factor))
        states = list(ways)
        levels.append(_level(list(ways.values()), unit_factor=first_count))

    endings: list[tuple[int, _State, tuple[int | None, ...]]]
    endings = [(source, state, ()) for source, state in enumerate(states)]
    for variable in range(max(dim - _AT_ONCE, 0), dim):
        endings = [
            (source, reached, (*used, factor))
            for source, state, used in endings
            for reached, factor in moves(state, variable)
        ]
    incidence = np.zeros((first_count + dim // 2 + 1, len(endings)))
    for column, (_, (_, count), used) in enumerate(endings):
        incidence[[f for f in used if f is not None] + [first_count + count], column] = 1
    return _Plan(levels, np.array([source for source, _, _ in endings]), incidence)


def _level(ways: list[list[tuple[int, int | None]]], unit_factor: int) -> _Level:
    shape = len(ways), max(map(len, ways))
    level = _Level(np.zeros(shape, dtype=int), np.zeros(shape, dtype=int), np.full(shape, _ABSENT))
    for row, terms in enumerate(ways):
        for column, (source, factor) in enumerate(terms):
            level.sources[row, column], level.padding[row, column] = source, 0
            level.factors[row, column] = unit_factor if factor is None else factor
    return level
