"""Newton's method for one or two unknowns, with one batch of evaluations a step."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

Objective = Callable[[np.ndarray], np.ndarray]
"""A function of coordinates of shape (unknowns, batch), with one value for each of the batch."""

EDGE = 30.0
"""A coordinate of this size puts its parameter on a bound."""
FLAT = 1e-6
"""A difference of log-likelihoods that counts as none."""
_MOST_STEPS = 25
_MOST_TOWARDS_A_BOUND = 0.9
_PROBES = np.array([3.0, 5.0, 7.0, 10.0, 14.0, 20.0])


class Quadratic(NamedTuple):
    """A function's value and gradient at a point, and minus its second derivatives."""

    height: float
    gradient: np.ndarray
    precision: np.ndarray


class Step(NamedTuple):
    """The way to the top of a local quadratic. ``gain`` is infinite if that is no sure top."""

    start: np.ndarray
    end: np.ndarray
    quadratic: Quadratic
    gain: float


@cache
def _stencil(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return 0, and a step both ways along each axis and each pair of axes; and those pairs."""
    units, (first, second) = np.eye(size), np.triu_indices(size, 1)
    steps = np.hstack([units, units[:, first] + units[:, second]])
    return np.hstack([np.zeros((size, 1)), steps, -steps]), first, second


def local_quadratic(objective: Objective, at: np.ndarray, step: float = 1e-3) -> Quadratic:
    """Return the derivatives by central differences."""
    size, (stencil, first, second) = len(at), _stencil(len(at))
    heights = objective(at[:, None] + step * stencil)
    above, below = heights[1:].reshape(2, -1)
    bends = (2 * heights[0] - above - below) / step**2
    precision = np.diag(bends[:size])
    across = (bends[size:] - bends[first] - bends[second]) / 2
    precision[first, second] = precision[second, first] = across
    return Quadratic(heights[0], (above - below)[:size] / (2 * step), precision)


def newton_steps(objective: Objective, start: np.ndarray) -> Iterator[Step]:
    """Yield steps uphill. One that turns out to lead down is taken again, shorter."""
    at, last = start, None
    for _ in range(_MOST_STEPS):
        quadratic = local_quadratic(objective, at)
        is_finite = np.isfinite(quadratic.precision).all()
        if not is_finite or (last and quadratic.height < last.quadratic.height):
            if last is None:
                return
            at = last.start + (at - last.start) / 3
            continue
        last = _step(at, quadratic)
        at = last.end
        yield last


def _step(at: np.ndarray, quadratic: Quadratic) -> Step:
    """Step on the scale logistic(x), where a log-likelihood is far nearer to a parabola."""
    below, above, gradient = special.expit(at), special.expit(-at), quadratic.gradient
    values, vectors = np.linalg.eigh(quadratic.precision + np.diag(gradient * (above - below)))
    way = vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-9))
    # The shares of the distance to either bound that the step would cover.
    excess = np.maximum(-way * above, way * below).max() / _MOST_TOWARDS_A_BOUND
    gain = gradient @ way / 2 if values[0] > 0 and excess < 1 else np.inf
    way /= max(excess, 1)
    return Step(at, at + np.log1p(way * above) - np.log1p(-way * below), quadratic, gain)


def top_or_edge(objective: Objective, start: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Return the highest point and its height, or None if Newton's method is in any doubt.

    A coordinate is ±``EDGE`` if its parameter is on a bound.
    """
    if not len(start):
        return start, float(objective(np.empty((0, 1)))[0])
    for step in newton_steps(objective, start):
        # A top beyond a bound shows as the longest step that is allowed towards it.
        outwards = (np.abs(step.end) - np.abs(step.start)) * (np.abs(step.start) > 2.5)
        if outwards.max() > 2:
            return _on_edge(objective, step, int(outwards.argmax()))
        if step.gain < 2e-5:
            is_peaked = np.linalg.eigvalsh(step.quadratic.precision)[0] > 0.02
            return (step.end, step.quadratic.height + step.gain) if is_peaked else None
    return None


def _on_edge(objective: Objective, step: Step, index: int) -> tuple[np.ndarray, float] | None:
    side = np.sign(step.start[index])
    found = top_or_edge(
        lambda others: objective(np.insert(others, index, side * EDGE, axis=0)),
        np.delete(step.start, index),
    )
    if found is None:
        return None
    others, height = found
    inside = np.insert(np.tile(others[:, None], len(_PROBES)), index, side * _PROBES, axis=0)
    is_highest = height + FLAT > max(objective(inside).max(), step.quadratic.height)
    return (np.insert(others, index, side * EDGE), height) if is_highest else None
