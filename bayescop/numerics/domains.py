"""Ranges of parameters, each with its check and its map to unconstrained coordinates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bayescop.errors import InputError
from bayescop.numerics import xp
from bayescop.numerics.xp import Array


class Domain(ABC):
    """A set of values, in one-to-one correspondence with unconstrained real coordinates.

    Methods broadcast over leading axes, and take numbers or tensors.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of one value."""
        return ()

    @property
    def axes(self) -> tuple[str, ...]:
        """What each axis of one value runs over."""
        return ()

    @property
    def free_shape(self) -> tuple[int, ...]:
        """Shape of one value's coordinates."""
        return self.shape

    @abstractmethod
    def contains(self, value: Array) -> Array:
        """Tell whether each value belongs."""

    @abstractmethod
    def check(self, name: str, value: np.ndarray) -> None:
        """Raise an InputError about ``name`` unless every value belongs."""

    @abstractmethod
    def constrain(self, coordinates: Array) -> Array:
        """Map coordinates to a value."""

    @abstractmethod
    def unconstrain(self, value: Array) -> Array:
        """Map a value to its coordinates."""

    @abstractmethod
    def log_jacobian(self, coordinates: Array) -> Array:
        """Return the log of the volume change of ``constrain``."""


@dataclass(frozen=True)
class Interval(Domain):
    """Numbers between two bounds; ``closed`` says which bounds belong."""

    lower: float = -np.inf
    upper: float = np.inf
    closed: Literal["neither", "lower", "upper", "both"] = "neither"

    @property
    def _has_lower(self) -> bool:
        return self.closed in ("lower", "both")

    @property
    def _has_upper(self) -> bool:
        return self.closed in ("upper", "both")

    @property
    def _finite_ends(self) -> int:
        return int(np.isfinite([self.lower, self.upper]).sum())

    def __str__(self) -> str:
        ends = f"{self.lower:g}, {self.upper:g}".replace("inf", "∞")
        return "(["[self._has_lower] + ends + ")]"[self._has_upper]

    def mirrored(self) -> "Interval":
        """Return the interval of the negated numbers."""
        closed = self.closed
        if closed in ("lower", "upper"):
            closed = "upper" if self._has_lower else "lower"
        return Interval(0 - self.upper, 0 - self.lower, closed)

    def contains(self, value: Array) -> Array:
        """Tell whether each number lies in the interval."""
        above = value >= self.lower if self._has_lower else value > self.lower
        return above & (value <= self.upper if self._has_upper else value < self.upper)

    def check(self, name: str, value: np.ndarray) -> None:
        """Raise an InputError that shows the first number outside the interval."""
        outside = value[~self.contains(value)]
        if outside.size:
            raise InputError(f"{name} must lie in {self}, not {outside[0]:.10g}.")

    def constrain(self, coordinates: Array) -> Array:
        """Map a coordinate into the interval: by a logistic, an exponential, or as it is."""
        if self._finite_ends == 2:
            return self.lower + (self.upper - self.lower) * xp.sigmoid(coordinates)
        if self._finite_ends == 0:
            return coordinates
        return (
            self.lower + xp.exp(coordinates)
            if np.isfinite(self.lower)
            else self.upper - xp.exp(-coordinates)
        )

    def unconstrain(self, value: Array) -> Array:
        """Map a number to its coordinate."""
        if self._finite_ends == 0:
            return value
        from_lower = xp.log(value - self.lower) if np.isfinite(self.lower) else 0.0
        return from_lower - (xp.log(self.upper - value) if np.isfinite(self.upper) else 0.0)

    def log_jacobian(self, coordinates: Array) -> Array:
        """Return the log of the slope of ``constrain``."""
        if self._finite_ends == 2:
            return (
                np.log(self.upper - self.lower)
                - xp.softplus(coordinates)
                - xp.softplus(-coordinates)
            )
        if self._finite_ends == 0:
            return 0 * coordinates
        return coordinates if np.isfinite(self.lower) else -coordinates


@dataclass(frozen=True)
class Vectors(Domain):
    """Vectors with one entry for each ``axis``, such as "pair", and every entry in an interval."""

    entries: Interval
    length: int
    axis: str

    def __str__(self) -> str:
        return f"{self.entries} by {self.axis}"

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of one vector."""
        return (self.length,)

    @property
    def axes(self) -> tuple[str, ...]:
        """What the entries belong to."""
        return (self.axis,)

    def contains(self, value: Array) -> Array:
        """Tell whether all entries of each vector lie in the interval."""
        return xp.all(self.entries.contains(value), axis=-1)

    def check(self, name: str, value: np.ndarray) -> None:
        """Raise an InputError about the first entry outside the interval."""
        self.entries.check(name, value)

    def constrain(self, coordinates: Array) -> Array:
        """Map each coordinate into the interval."""
        return self.entries.constrain(coordinates)

    def unconstrain(self, value: Array) -> Array:
        """Map each entry to its coordinate."""
        return self.entries.unconstrain(value)

    def log_jacobian(self, coordinates: Array) -> Array:
        """Return the log of the volume change of ``constrain``."""
        return xp.sum(self.entries.log_jacobian(coordinates), axis=-1)


class Simplex(Vectors):
    """Vectors of shares that sum to 1. A prior builds them from other variables."""

    def __str__(self) -> str:
        return f"{super().__str__()}, with the sum 1"

    @property
    def free_shape(self) -> tuple[int, ...]:
        """The last share follows from the others."""
        return (self.length - 1,)

    def contains(self, value: Array) -> Array:
        """Tell whether each vector's entries are shares, and sum to 1."""
        return super().contains(value) & (xp.abs(xp.sum(value, axis=-1) - 1) < 1e-9)

    def check(self, name: str, value: np.ndarray) -> None:
        """Raise an InputError about the first vector that does not belong."""
        super().check(name, value)
        for vector in value[~self.contains(value)]:
            raise InputError(f"{name} must sum to 1, not to {vector.sum():.10g}.")
