"""The grid engine: quadrature over up to three unknowns, then draws from the result."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import logsumexp

from bayescop.engines.base import Engine
from bayescop.engines.maximum import climb, scan
from bayescop.engines.progress import Progress
from bayescop.engines.target import Evidence, Quadrature, Run, Target
from bayescop.errors import FitError
from bayescop.numerics import xp

_NEGLIGIBLE = 14.0
"""How far the log density must have fallen at every edge of the grid."""
_TOLERANCE = 0.1
"""The mean error of the density from every other node. From all, it is far smaller."""
_STRETCH = 4.0
_CLIFF = 20.0
_MOST_NODES = 400
_MOST_IN_ALL = 300_000
_CELLS = {1: 4096, 2: 256, 3: 128}
_LATTICE_STEPS = ((np.sqrt(5) - 1) / 2, np.sqrt(2) - 1)


@dataclass(frozen=True)
class _Axis:
    """Even steps in t, which are even near the mode and ever longer out in the tails."""

    mode: float
    scale: float
    lower: float = -4.5
    upper: float = 4.5
    step: float = 0.75

    @property
    def nodes(self) -> np.ndarray:
        return np.arange(self.lower, self.upper + self.step / 2, self.step)

    def coordinate(self, t: np.ndarray) -> np.ndarray:
        return self.mode + self.scale * _STRETCH * np.sinh(t / _STRETCH)

    def log_slope(self, t: np.ndarray) -> np.ndarray:
        return np.log(self.scale * np.cosh(t / _STRETCH))


class Grid(Engine):
    """Quadrature, which gives the evidence and the criteria with no sampling error."""

    name = "grid"
    most_unknowns = 3
    surplus = 16

    def suits(self, target: Target) -> bool:
        """Tell whether there are at most two unknowns: a third makes the grid slow."""
        return target.space.size <= 2

    @xp.quiet
    def run(
        self, target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
    ) -> Run | None:
        """Integrate the posterior on a grid that holds its mass, and draw from it."""
        if not target.space.size:
            only_node = Quadrature([], np.zeros(()))
            evidence = Evidence(float(target.log_density([])))
            return Run(np.empty((0, chains, draws)), self.name, only_node, evidence=evidence)

        axes = _axes_at_mode(target)
        log_density = _heights(target, axes, [axis.nodes for axis in axes])
        while True:
            if np.isnan(log_density).any() or not np.isfinite(log_density.max()):
                raise FitError("its posterior density is undefined on part of the grid")
            improved = _improve(axes, log_density - log_density.max())
            sizes = [len(axis.nodes) for axis in improved]
            if improved == axes or max(sizes) > _MOST_NODES or np.prod(sizes) > _MOST_IN_ALL:
                break
            axes, log_density = improved, _grown(target, axes, improved, log_density)

        coordinates = [
            axis.coordinate(t)
            for axis, t in zip(axes, np.ix_(*(a.nodes for a in axes)), strict=True)
        ]
        log_total = logsumexp(log_density)
        log_evidence = log_total + sum(np.log(axis.step) for axis in axes)
        sample = _draw(axes, log_density - log_density.max(), chains * draws, rng)
        unresolved = "The grid could not resolve the posterior. Compare with method='nuts'."
        return Run(
            sample.reshape(-1, chains, draws),
            self.name,
            Quadrature(coordinates, log_density - log_total),
            evidence=Evidence(float(log_evidence)),
            warnings=() if improved == axes else (unresolved,),
        )


def _heights(target: Target, axes: list[_Axis], nodes: list[np.ndarray]) -> np.ndarray:
    """Return the log density of t at every combination of the nodes."""
    mesh = list(zip(axes, np.ix_(*nodes), strict=True))
    log_density = target.log_density([axis.coordinate(t) for axis, t in mesh])
    return log_density + sum(axis.log_slope(t) for axis, t in mesh)


def _grown(target: Target, old: list[_Axis], new: list[_Axis], known: np.ndarray) -> np.ndarray:
    """Return the heights on new axes, and evaluate only the nodes that the old ones lack."""
    nodes = [axis.nodes for axis in old]
    for index, axis in enumerate(new):
        added = np.setdiff1d(axis.nodes, nodes[index])
        if added.size:
            more = _heights(target, new, [*nodes[:index], added, *nodes[index + 1 :]])
            order = np.argsort(np.append(nodes[index], added))
            known, nodes[index] = (
                np.concatenate([known, more], index).take(order, index),
                axis.nodes,
            )
    return known


def _axes_at_mode(target: Target) -> list[_Axis]:
    """Centre each axis on the mode, and scale it by the curvature there."""
    size = target.space.size
    mode = climb(target.log_density, scan(target.log_density, size), tolerance=1e-4)
    step = 1e-3
    steps = step * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    heights = target.log_density(mode[:, None] + steps)
    curvatures = (2 * heights[0] - heights[1 : 1 + size] - heights[1 + size :]) / step**2
    scales = np.where(np.isfinite(curvatures) & (curvatures > 0.25), curvatures, 0.25) ** -0.5
    return [_Axis(centre, scale) for centre, scale in zip(mode, scales, strict=True)]


def _improve(axes: list[_Axis], log_density: np.ndarray) -> list[_Axis]:
    """Extend each end that cuts off mass; once none does, halve each step that is too long."""
    along = [np.moveaxis(log_density, index, 0) for index in range(len(axes))]
    extended = [
        replace(
            axis,
            lower=axis.lower - 1.5 * (values[0].max() > -_NEGLIGIBLE),
            upper=axis.upper + 1.5 * (values[-1].max() > -_NEGLIGIBLE),
        )
        for axis, values in zip(axes, along, strict=True)
    ]
    if extended != axes:
        return extended
    return [
        axis if _is_resolved(axis.nodes, values) else replace(axis, step=axis.step / 2)
        for axis, values in zip(axes, along, strict=True)
    ]


def _is_resolved(nodes: np.ndarray, log_density: np.ndarray) -> bool:
    skipped = _interpolate(nodes[::2], log_density[::2], nodes[1::2])
    error = np.abs(np.exp(skipped) - np.exp(log_density[1::2])).sum()
    return bool(error < _TOLERANCE * np.exp(log_density).sum() / 2)


def _interpolate(nodes: np.ndarray, log_density: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Interpolate along the first axis, on a scale that tames cliffs where there is no mass."""
    tamed = np.arcsinh(np.maximum(log_density, -1e3) / _CLIFF)
    return _CLIFF * np.sinh(make_interp_spline(nodes, tamed, k=3)(at))


def _draw(
    axes: list[_Axis], log_density: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Invert the distribution function at a shuffled, randomly shifted lattice.

    Each draw has the posterior as its distribution, and together they cover it more evenly than
    independent draws would, so that summaries hardly depend on the seed.
    """
    cells, edges = _CELLS[len(axes)], []
    for index, axis in enumerate(axes):
        values = np.moveaxis(log_density, index, 0)
        with_mass = np.flatnonzero(values.reshape(len(values), -1).max(axis=1) > -_NEGLIGIBLE)
        ends = axis.nodes[np.clip(with_mass[[0, -1]] + [-1, 1], 0, len(values) - 1)]
        edges.append(np.linspace(ends[0], ends[1], cells + 1))
        centres = (edges[-1][1:] + edges[-1][:-1]) / 2
        log_density = np.moveaxis(_interpolate(axis.nodes, values, centres), 0, index)

    mass, order, shifts = np.exp(log_density), rng.permutation(count), rng.random(3)
    levels = [(order + shifts[0]) / count, *(np.outer(order, _LATTICE_STEPS) + shifts[1:]).T % 1]
    positions, first = [], np.zeros(count, dtype=int)
    for depth, level in enumerate(levels[: len(axes)], start=1):
        # The cells so far are in one row, in which those of one choice of earlier cells adjoin.
        running = np.append(0, np.cumsum(mass.reshape(cells**depth, -1).sum(axis=1)))
        target = running[first] + level * (running[first + cells] - running[first])
        position = np.clip(np.interp(target, running, np.arange(len(running))) - first, 0, cells)
        positions.append(position)
        first = (first + np.minimum(position.astype(int), cells - 1)) * cells
    return np.stack(
        [
            axis.coordinate(np.interp(position, np.arange(cells + 1), edge))
            for axis, position, edge in zip(axes, positions, edges, strict=True)
        ]
    )
