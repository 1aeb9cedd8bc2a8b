"""τ and both λ of every pair of a batch of vines, from a few simulations that the pairs share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayescop.families.quantities import QUANTITIES, Draws
from bayescop.families.vine.copula import Vine
from bayescop.families.vine.integrals import LOG_FAR_OUT, has_a_tail
from bayescop.numerics import xp
from bayescop.numerics.logs import TINY
from bayescop.numerics.quadrature import sobol
from bayescop.numerics.unit import Unit

_TAIL_POWER, _BODY_POWER = 7, 9
_MOST_WITH_ALL_POINTS = 6
_FEWEST_MEASURED, _MOST_MEASURED = 50, 200
_EFFORT = 1200
"""Divided by the variables and by the root of the edges, it gives the members to measure."""
_MOST_EFFORT, _FEWEST_OF_A_LARGE_VINE = 100_000, 20
"""Members times variables times edges, which takes some 15 s; and the members that remain."""


@xp.quiet
def simulated_quantities(vines: Vine, shape: tuple[int, ...]) -> Draws:
    """Return every pair's τ and both λ for the first members of a batch, as (members, pairs)."""
    count = int(np.clip(_EFFORT / (vines.dim * vines.cost**0.5), _FEWEST_MEASURED, _MOST_MEASURED))
    affordable = max(_MOST_EFFORT // (vines.dim * vines.cost), _FEWEST_OF_A_LARGE_VINE)
    count = min(count, affordable, int(np.prod(shape)))
    members = vines.select(shape, np.unravel_index(np.arange(count), shape)).expanded()
    simulation = _Simulation(members, count, np.random.default_rng(0))
    figures = (simulation.taus(), *simulation.lambdas())
    first, second = np.triu_indices(vines.dim, 1)
    return {name: x[:, first, second] for name, x in zip(QUANTITIES, figures, strict=True)}


def with_exact_edges(vines: Vine, shape: tuple[int, ...], simulated: Draws) -> Draws:
    """Repeat simulated quantities to fill the batch, but take the first tree's from its edges."""
    first, second = np.triu_indices(vines.dim, 1)
    found = {name: np.resize(x, (*shape, len(first))) for name, x in simulated.items()}
    for edge, copulas in vines.pairs:
        if edge.tree == 1:
            position = np.flatnonzero((first == min(edge.ends)) & (second == max(edge.ends)))[0]
            for name, draws in found.items():
                draws[..., position] = getattr(copulas, name)()
    return found


@dataclass(frozen=True, eq=False)
class _Simulation:
    """``count`` vines, each of which gets the same Sobol points under a random shift of its own."""

    vines: Vine
    count: int
    rng: np.random.Generator

    def _levels(self, power: int) -> np.ndarray:
        shifts = self.rng.integers(2**30, size=(self.count, 1, self.vines.dim))
        digits = (sobol(self.vines.dim, power) * 2**30).astype(np.int64)
        return np.maximum((digits ^ shifts) / 2**30, TINY)

    def taus(self) -> np.ndarray:
        """Return each member's matrix of Kendall's τ."""
        scores = self.vines.draw_within(Unit(value=self._levels(_BODY_POWER)), {})[0].logit
        return np.array([_kendall_matrix(x) for x in scores])

    def lambdas(self) -> Iterator[np.ndarray]:
        """Yield each member's matrix of λ upper, and then of λ lower.

        With one variable far out in a tail, λ is the share of draws in which another is too.
        """
        dim, is_upper = self.vines.dim, np.array([True, False])[:, None, None]
        shares = np.zeros((2, self.count, dim, dim))
        for variable in range(dim):
            levels = self._levels(_TAIL_POWER - (dim > _MOST_WITH_ALL_POINTS))
            far_out = Unit.from_log(LOG_FAR_OUT + np.log(levels[..., variable])).flip(is_upper)
            points, _ = self.vines.draw_within(Unit(value=levels), {}, {variable: far_out})
            depths = points.flip(is_upper[..., None]).log
            shares[:, :, variable] = np.mean(depths <= LOG_FAR_OUT, axis=-2)
        has_tail = sum(has_a_tail(copulas) for _, copulas in self.vines.pairs)
        is_possible = np.broadcast_to(has_tail, (self.count, 1))[..., None] > 0
        yield from is_possible * (shares + shares.swapaxes(-1, -2)) / 2


def _kendall_matrix(points: np.ndarray) -> np.ndarray:
    """Average the products of signs over all couples of rows, for every pair of columns at once."""
    columns, rows = np.ascontiguousarray(points.T, dtype=np.float32), len(points)
    total = np.zeros((len(columns),) * 2)
    for block in np.array_split(columns, max(rows // 32, 1), axis=1):
        signs = np.sign(block[:, :, None] - columns[:, None]).reshape(len(columns), -1)
        total += signs @ signs.T
    return total / (rows * (rows - 1))
