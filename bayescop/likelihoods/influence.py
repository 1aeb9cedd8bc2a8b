"""How much each row moves the copula's score by moving the estimated margins."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from bayescop.data.cells import Cells
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit

_LOGIT_STEP = 1e-3


class EstimatedMargins(ABC):
    """Margins that are estimated from the rows, and then taken as known."""

    @property
    @abstractmethod
    def fitted_cells(self) -> Cells:
        """Where the estimates put the rows."""

    @property
    def held_values(self) -> dict[str, np.ndarray]:
        """The values at which the margins' own unknowns are held, if they have any."""
        return {}

    @property
    def most_excess(self) -> float:
        """The most variance that estimating them can add, as a multiple of the posterior's own."""
        return np.inf

    @abstractmethod
    def _influence(self, column: int, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Return each row's influence, from each row's slopes in the logits of its two ends."""

    @xp.quiet
    def influence(
        self, scores: Callable[[Cells], np.ndarray], columns: Sequence[int] | None = None
    ) -> np.ndarray:
        """Return the W terms of Genest, Ghoudi and Rivest (1995), of shape (unknowns, rows).

        ``scores`` gives each row's score at any cells of the ``columns``.
        """
        cells = self.fitted_cells
        columns = list(range(cells.lower.value.shape[1]) if columns is None else columns)
        lower, upper = (end[columns].logit for end in (cells.lower, cells.upper))
        is_interval = cells.is_interval[:, columns]

        def slopes(lower_shift: xp.Array, upper_shift: xp.Array) -> np.ndarray:
            above, below = (
                scores(
                    Cells(*map(Unit.from_logit, (lower + s * lower_shift, upper + s * upper_shift)))
                )
                for s in (_LOGIT_STEP, -_LOGIT_STEP)
            )
            return (above - below) / (2 * _LOGIT_STEP)

        total: xp.Array = 0.0
        for k, (column, unit) in enumerate(zip(columns, np.eye(len(columns)), strict=True)):
            of_both = slopes(unit, unit)
            of_upper = np.where(np.isposinf(upper[:, k]), 0.0, of_both)
            is_closed = is_interval[:, k] & np.isfinite(upper[:, k] - lower[:, k])
            if is_closed.any():
                # One end alone must not step past the other.
                reach = np.where(is_closed, np.minimum(upper[:, k] - lower[:, k], 1), 0.0)
                of_upper = np.where(is_closed, slopes(0, np.outer(reach, unit)) / reach, of_upper)
            of_upper = np.where(is_interval[:, k], of_upper, of_both / 2)
            total = total + self._influence(column, of_both - of_upper, of_upper)
        return total
