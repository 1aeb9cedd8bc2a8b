"""The part of a saved file that belongs to rows in time order: their dates and their filters."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayescop.data.garch import Filter
from bayescop.data.observations import Observations

_PARAMETERS = ("mu", "phi", "omega", "alpha", "gamma", "beta")


def arrays_of_series(observations: Observations) -> dict[str, np.ndarray]:
    """Return the arrays to save beside the values. A filter's rows are in time order."""
    arrays, dates = {}, observations.dates
    if dates is not None and dates.dtype.kind == "M":
        arrays["microseconds"] = dates.astype("datetime64[us]").astype(np.int64)
    elif dates is not None:
        arrays["times"] = dates
    if observations.volatility:
        filters = [observations.volatility[name] for name in observations.columns]
        arrays["series"] = np.array([one.values for one in filters])
        arrays["filters"] = np.array([[one.parameters[k] for k in _PARAMETERS] for one in filters])
    return arrays


def with_saved_series(observations: Observations, arrays: dict[str, Any]) -> Observations:
    """Give observations back whatever ``arrays_of_series`` took from them."""
    dates, filters = arrays.get("times"), None
    if "microseconds" in arrays:
        dates = arrays["microseconds"].astype("datetime64[us]")
    if "series" in arrays:
        saved = zip(observations.columns, arrays["series"], arrays["filters"].tolist(), strict=True)
        filters = {
            name: Filter.of(values, dict(zip(_PARAMETERS, numbers, strict=True)))
            for name, values, numbers in saved
        }
    return replace(observations, dates=dates, volatility=filters)
