"""Values that lie in the unit cube already."""

from functools import cached_property

import numpy as np

from bayescop.combinations import Feature
from bayescop.data.cells import Cells, cells_of_probabilities
from bayescop.margins.base import Margins, Place, Values
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit

_MOST_SCALED_DISTANCE = 2.2
"""Kolmogorov's statistic passes this in one uniform sample of 10,000."""


class UniformMargins(Margins):
    """The values are taken as they are, and as exact."""

    name = "uniform"
    feature = Feature.UNIFORM
    description = "The values were taken to be uniform already."

    @cached_property
    def cells(self) -> Cells:
        """The values themselves."""
        supports = [support for support, _ in self._supports]
        return cells_of_probabilities(lambda x: Unit(value=x), self.observations, supports)

    def to_data(self, u: np.ndarray, values: Values) -> np.ndarray:
        """Return the points unchanged."""
        return u

    def to_unit(self, column: int, x: float, values: Values) -> Place:
        """Return the value itself."""
        return Place(np.clip(x, 0, 1), np.clip(x, 0, 1), 0.0)

    @property
    def _supports(self) -> list[tuple[Interval, str]]:
        return [(Interval(0, 1), "uniform margins")] * self.observations.dim

    def _weaknesses(self) -> list[str]:
        departures = [
            f"Column {name!r} is far from uniform, so the result is not to be trusted. Use "
            "margins='ranks'."
            for name, ranks in zip(self.observations.columns, self.observations.ranks, strict=True)
            if ranks.distance_from(ranks.distinct) * np.sqrt(ranks.count) > _MOST_SCALED_DISTANCE
        ]
        return departures + super()._weaknesses()
