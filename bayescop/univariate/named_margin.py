"""A named distribution, tied to its column."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayescop.numerics import xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.margins import MARGINS, Margin


@dataclass(frozen=True)
class NamedMargin:
    """A distribution for one column, which it sees as (x - shift) / unit."""

    margin: Margin
    column: int
    shift: float
    unit: float

    @classmethod
    def of(cls, name: str, column: int, values: np.ndarray) -> "NamedMargin":
        """Give the named distribution the scale of a column's values."""
        shift, unit = MARGINS[name].standardise(values[~np.isnan(values)])
        return cls(MARGINS[name], column, float(shift), float(unit))

    def __str__(self) -> str:
        scale = f"(x - {self.shift:.4g})" if self.shift else "x"
        priors = "; ".join(map(str, self.margin.variables))
        return f"{self.margin.name} for {scale} / {self.unit:.4g}, with {priors}"

    def standardised(self, x: np.ndarray) -> np.ndarray:
        """Bring values to the standard scale."""
        return (x - self.shift) / self.unit

    def parameters(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """Pick this margin's parameters out of the values of all variables."""
        return {v.name: values[standard_name(self.column, v.name)] for v in self.margin.variables}

    def on_data_scale(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return the usual parameters, in the column's own unit."""
        return self.margin.on_data_scale(self.shift, self.unit, **self.parameters(values))

    @xp.quiet
    def cdf(self, x: np.ndarray, values: Mapping[str, np.ndarray]) -> Unit:
        """Return the distribution function."""
        return self.margin.cdf(self.standardised(x), **self.parameters(values))

    @xp.quiet
    def ppf(self, u: np.ndarray, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the quantile function."""
        return self.shift + self.unit * self.margin.ppf(Unit(value=u), **self.parameters(values))


def standard_name(column: int, parameter: str) -> str:
    """Name the variable of a margin's parameter. A column's own name may not suit netCDF."""
    return f"standard{column + 1}_{parameter}"
