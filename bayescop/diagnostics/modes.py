"""Whether the mean of a λ lies in a gap between two parts of its posterior."""

from typing import NamedTuple

import numpy as np

from bayescop.inference.summaries import Parts

_EDGES = np.linspace(0, 1, 21)
_DEPTH_OF_A_GAP = 0.5
_LEAST_SHARE = 0.05


class Part(NamedTuple):
    """One of the two: its probability and its median."""

    probability: float
    median: float


def separate_parts(parts: Parts) -> list[Part]:
    """Return the two parts, the likelier first, if the mean is in a gap between them."""
    values = np.concatenate([draws.ravel() for _, draws in parts])
    weights = np.concatenate([np.full(draws.size, weight / draws.size) for weight, draws in parts])
    weights /= weights.sum()
    masses = np.histogram(values, _EDGES, weights=weights)[0]
    at_mean = int(np.searchsorted(_EDGES[1:-1], weights @ values))
    left, right = int(masses[: at_mean + 1].argmax()), at_mean + int(masses[at_mean:].argmax())
    if masses[at_mean] >= _DEPTH_OF_A_GAP * min(masses[left], masses[right]):
        return []
    is_low = values < _EDGES[left + masses[left:right].argmin()]
    found = [
        Part(
            float(weights[own].sum()),
            float(np.quantile(values[own], 0.5, weights=weights[own], method="inverted_cdf")),
        )
        for own in (is_low, ~is_low)
    ]
    return sorted(found, reverse=True) if min(found).probability >= _LEAST_SHARE else []
