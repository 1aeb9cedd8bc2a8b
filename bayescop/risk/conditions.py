"""What a scenario is to satisfy, and the same as a box in the unit cube for each posterior draw."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayescop.errors import InputError
from bayescop.inference.records import Record
from bayescop.margins.base import Values
from bayescop.risk.thresholds import Threshold, check_reach, read_thresholds

_LEAST_POINT_MASS = 0.01


class Box(NamedTuple):
    """The ends of some variables, with a row for each draw of the margins.

    Attributes
    ----------
    variables
        The columns' positions.
    lower, upper
        Their ends, which are equal for a point.
    is_point
        Which variables are held at a point.
    log_chances
        The log of each range's width, or of the margin's density at each point.
    """

    variables: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_point: np.ndarray
    log_chances: np.ndarray

    def at(self, draw: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """Return the points that lie these fractions of the way through the ranges."""
        lower = self.lower[draw]
        u = lower + fractions * (self.upper[draw] - lower)
        return np.clip(u, 1e-300, 1 - 2.0**-53)


@dataclass(frozen=True)
class Conditions:
    """Columns that equal a value, lie above one, or lie at or below one, each by its position."""

    given: dict[int, Threshold]
    above: dict[int, Threshold]
    below: dict[int, Threshold]

    @classmethod
    def of(cls, record: Record, given: Any, above: Any, below: Any) -> "Conditions":
        """Check a user's arguments."""
        found = cls(
            read_thresholds(record, "given", given),
            read_thresholds(record, "above", above),
            read_thresholds(record, "below", below),
        )
        if twice := found.given.keys() & {*found.above, *found.below}:
            name = record.columns[min(twice)]
            raise InputError(f"{name!r} is given a value, so it cannot also be above or below one.")
        for thresholds, side in (
            (found.given, None),
            (found.above, "upper"),
            (found.below, "lower"),
        ):
            for threshold in thresholds.values():
                check_reach(record, threshold, side)
        return found

    @property
    def variables(self) -> list[int]:
        """The positions of the columns that have a condition."""
        return sorted({*self.given, *self.above, *self.below})

    def in_words(self, columns: tuple[str, ...]) -> str:
        """Say what is supposed, as a clause."""
        kinds = {"at": self.given, "above": self.above, "at or below": self.below}
        return " and ".join(
            f"{columns[k]} is {relation} {thresholds[k]}"
            for k in self.variables
            for relation, thresholds in kinds.items()
            if k in thresholds
        )

    def box(self, record: Record, values: Values, count: int) -> Box:
        """Return the conditions in ``count`` draws of the margins."""
        shape = count, len(self.variables)
        lower, upper, log_chances = np.zeros(shape), np.ones(shape), np.zeros(shape)
        is_point = np.zeros(shape[1], dtype=bool)
        for k, column in enumerate(self.variables):
            if column in self.above:
                lower[:, k] = self.above[column].place(record, values).through
            if column in self.below:
                upper[:, k] = self.below[column].place(record, values).through
            if column in self.given:
                lower[:, k], upper[:, k], log_chances[:, k] = self.given[column].place(
                    record, values
                )
                # A value that many rows share, such as 0, is the whole range of its ranks.
                mass = np.mean(upper[:, k] - lower[:, k])
                is_point[k] = mass < max(_LEAST_POINT_MASS, 1.5 / record.observations.rows)
            if is_point[k]:
                lower[:, k] = upper[:, k] = (lower[:, k] + upper[:, k]) / 2
            elif np.any(upper[:, k] > lower[:, k]):
                with np.errstate(divide="ignore"):
                    log_chances[:, k] = np.log(np.maximum(upper[:, k] - lower[:, k], 0))
            else:
                raise InputError(
                    f"No value of {record.columns[column]!r} lies above {self.above[column]} and "
                    f"at or below {self.below[column]}."
                )
        return Box(np.array(self.variables), lower, upper, is_point, log_chances)

    def impose(self, rows: np.ndarray) -> np.ndarray:
        """Write the given amounts into scenarios, which rounding or the ranks' steps have moved."""
        for column, threshold in self.given.items():
            if threshold.amount is not None:
                rows[:, column] = threshold.amount
        return rows
