"""The grid engine: quadrature over up to three unknowns, then draws from the result."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import logsumexp

from bayescop.engines.base import Engine
from bayescop.engines.lattice import draw_from_cells
from bayescop.engines.maximum import climb, curvature, scan
from bayescop.engines.newton import Objective, newton_steps
from bayescop.engines.polynomial import Integral, integrate_polynomial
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
_FLATTEST = 0.25
_NEAR_THE_MODE = 0.05
_ROUGH_POINTS = 100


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
    ) -> Run:
        """Return the normal approximation at the mode, to be finished by quadrature."""
        size = target.space.size
        if not size:
            evidence = Evidence(float(target.log_density([])))
            only_node = Quadrature([], np.ones(()))
            return Run(np.empty((0, chains, draws)), self.name, only_node, evidence=evidence)
        mode, precision = _peak(target)
        values, vectors = np.linalg.eigh(precision)
        rough = mode[:, None] + vectors / np.sqrt(np.maximum(values, 1)) @ _normal_points(size)
        chosen = (
            np.arange(chains * draws).reshape(chains, draws) * _ROUGH_POINTS // (chains * draws)
        )
        finish = partial(self._finish, target, mode, precision, (chains, draws), rng)
        return Run(rough[:, chosen], self.name, finish=finish)

    @xp.quiet
    def _finish(
        self,
        target: Target,
        mode: np.ndarray,
        precision: np.ndarray,
        shape: tuple[int, int],
        rng: np.random.Generator,
        progress: Progress,
    ) -> Run:
        count, is_resolved = shape[0] * shape[1], True
        integral = integrate_polynomial(target, mode, precision, count, rng)
        if integral is None:
            scales = np.maximum(np.diag(precision), _FLATTEST) ** -0.5
            integral, is_resolved = _integrate(target, list(map(_Axis, mode, scales)), count, rng)
        unresolved = "The grid could not resolve the posterior. Compare with method='nuts'."
        return Run(
            integral.draws.reshape(-1, *shape),
            self.name,
            integral.quadrature,
            evidence=Evidence(integral.log_evidence),
            warnings=() if is_resolved else (unresolved,),
        )


def _peak(target: Target) -> tuple[np.ndarray, np.ndarray]:
    """Return the mode, to a small part of the posterior's spread, and the curvature there."""
    space, thinned = target.space, target.likelihood.thinned
    if thinned is None:
        return _ascend(target.log_density, scan(target.log_density, space.size))

    def from_few_rows(x: np.ndarray) -> np.ndarray:
        return space.log_prior(x) + target.likelihood.rows / thinned.rows * thinned.total(
            *space.at(x)
        )

    start, _ = _ascend(from_few_rows, scan(from_few_rows, space.size))
    return _ascend(target.log_density, start)


def _ascend(objective: Objective, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    for step in newton_steps(objective, start):
        if step.gain < _NEAR_THE_MODE:
            return step.end, step.quadratic.precision
    mode = climb(objective, start, tolerance=1e-4)
    return mode, np.nan_to_num(curvature(objective, mode), posinf=0, neginf=0)


@cache
def _normal_points(size: int) -> np.ndarray:
    half = np.random.default_rng(0).standard_normal((size, _ROUGH_POINTS // 2))
    return np.stack([half, -half], axis=-1).reshape(size, -1)


def _integrate(
    target: Target, axes: list[_Axis], count: int, rng: np.random.Generator
) -> tuple[Integral, bool]:
    """Grow a grid until it holds the posterior's mass; tell too whether that succeeded."""
    log_density = _heights(target, axes, [axis.nodes for axis in axes])
    while True:
        if np.isnan(log_density).any() or not np.isfinite(log_density.max()):
            raise FitError("its posterior density is undefined on part of the grid")
        improved = _improve(axes, log_density - log_density.max())
        sizes = [len(axis.nodes) for axis in improved]
        if improved == axes or max(sizes) > _MOST_NODES or np.prod(sizes) > _MOST_IN_ALL:
            break
        axes, log_density = improved, _grown(target, axes, improved, log_density)

    mesh = np.ix_(*(axis.nodes for axis in axes))
    coordinates = [axis.coordinate(t) for axis, t in zip(axes, mesh, strict=True)]
    log_total = logsumexp(log_density)
    return Integral(
        Quadrature(coordinates, np.exp(log_density - log_total)),
        float(log_total + sum(np.log(axis.step) for axis in axes)),
        _draw(axes, log_density - log_density.max(), count, rng),
    ), improved == axes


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
    """Interpolate the density to fine cells, and draw from those."""
    cells, edges = _CELLS[len(axes)], []
    for index, axis in enumerate(axes):
        values = np.moveaxis(log_density, index, 0)
        with_mass = np.flatnonzero(values.reshape(len(values), -1).max(axis=1) > -_NEGLIGIBLE)
        ends = axis.nodes[np.clip(with_mass[[0, -1]] + [-1, 1], 0, len(values) - 1)]
        edges.append(np.linspace(ends[0], ends[1], cells + 1))
        centres = (edges[-1][1:] + edges[-1][:-1]) / 2
        log_density = np.moveaxis(_interpolate(axis.nodes, values, centres), 0, index)
    draws = draw_from_cells(np.exp(log_density), edges, count, rng)
    return np.stack([axis.coordinate(t) for axis, t in zip(axes, draws, strict=True)])
