"""How much more the test of fit's statistics vary than they do in samples of independent rows.

The simulated samples are independent. Under a block their spread is raised by a factor that the
data's own rows give, which is the first-order correction of Rao and Scott (1981).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from bayescop.data.blocks import count_influence, scaled_ranks
from bayescop.data.observations import Observations
from bayescop.data.ranks import Ranks
from bayescop.numerics.long_run import inflation

_MOST_PAIRS = 6

Pair = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Clustering:
    """The scaled ranks of the rows that are tested, in time order, and the block among them."""

    u: np.ndarray
    block: int

    @classmethod
    def of(cls, observations: Observations, rows: np.ndarray, ranks: list[Ranks]) -> "Clustering":
        """Take some of the rows, with their ranks. A block holds fewer if some are left out."""
        block = ceil((observations.treatment.block or 1) * len(rows) / observations.rows)
        levels = np.column_stack([np.where(x.level < 0, np.nan, x.level) for x in ranks])
        return cls(scaled_ranks(levels[np.argsort(observations.input_rows[rows])]), block)

    def of_distance(
        self,
        pairs: Sequence[Pair],
        edges: Sequence[np.ndarray],
        scale: np.ndarray,
        tangents: np.ndarray,
    ) -> float:
        """Return the factor for the squared distance on each pair's grid, off the tangents."""
        if self.block == 1:
            return 1.0
        by_row = np.array(
            [
                count_influence(self.u[:, [i, j]], levels)
                for i, j in pairs[:_MOST_PAIRS]
                for levels in product(edges[i], edges[j])
            ]
        )
        by_row *= scale[: len(by_row), None]
        if (directions := tangents[:, : len(by_row)].T).size:
            by_row -= directions @ np.linalg.lstsq(directions, by_row)[0]
        return inflation(by_row, self.block)

    def spread_counts(
        self, counts: np.ndarray, pairs: Sequence[Pair], level: float, less: float | None = None
    ) -> np.ndarray:
        """Stretch simulated counts of rows beyond ``level``, or those less the count at another."""
        if self.block == 1:
            return counts

        def influence(z: float) -> np.ndarray:
            return np.sum([count_influence(self.u[:, pair], (z, z)) for pair in pairs], axis=0)

        by_row = influence(level) if less is None else influence(level) - influence(less)
        stretch = np.sqrt(inflation(by_row, self.block))
        wider = np.round(counts.mean() + stretch * (counts - counts.mean()))
        return np.maximum(wider, 0) if less is None else wider
