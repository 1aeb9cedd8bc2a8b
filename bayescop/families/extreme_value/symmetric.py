"""Exchangeable extreme-value families of one parameter."""

from bayescop.families.extreme_value.base import ExtremeValue
from bayescop.families.one_parameter import OneParameter
from bayescop.numerics.domains import Interval
from bayescop.numerics.xp import Array


class Symmetric(ExtremeValue, OneParameter):
    """A family that runs from independence to comonotonicity as ``delta`` rises from 0."""

    symbol = "delta"
    delta: Array

    def __init__(self, delta: Array, dim: int = 2) -> None:
        super().__init__(delta, dim)

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return (0, ∞), the range of δ."""
        return Interval(0)

    def _ridge(self) -> tuple[Array, Array]:
        return 0.0, 1 / (1 + self.delta)
