"""Maximising a likelihood or a posterior over unconstrained coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize

from bayescop.engines.newton import EDGE, FLAT, Objective, local_quadratic, top_or_edge
from bayescop.errors import FitError
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.likelihoods.base import Likelihood
from bayescop.numerics import xp

_STEP = 1e-5
_ROUGHLY, _POLISHED = 1e-2, 3
_START_BUDGET = 500
"""A climb costs about the square of the unknowns: this gives an MM family of three 10 starts."""


@dataclass(frozen=True)
class Maximum:
    """The maximum of a likelihood.

    Attributes
    ----------
    copula
        The member of the family at which it lies.
    loglik
        Its height.
    on_edge
        The parameters that lie on an edge of their range.
    is_capped
        Whether the priors allow a higher value, outside the range of the default priors.
    """

    copula: BaseCopula
    loglik: float
    on_edge: tuple[str, ...] = ()
    is_capped: bool = False


def scan(objective: Objective, size: int) -> np.ndarray:
    """Return the best of a few starting points, spread over the whole range."""
    ticks = np.linspace(-6, 6, 7)
    if size <= 2:
        ticks = ticks if size == 1 else np.linspace(-4, 4, 4)
        candidates = np.reshape(np.meshgrid(*[ticks] * size), (size, -1))
    else:
        candidates = np.tile(ticks / 6, (size, 1))
    heights = objective(candidates)
    if not np.isfinite(heights).any():
        raise FitError("its likelihood is zero or undefined at every starting point")
    return candidates[:, np.nanargmax(heights)]


@xp.quiet
def climb(
    objective: Objective,
    start: np.ndarray,
    scale: np.ndarray | None = None,
    tolerance: float = 1e-8,
) -> np.ndarray:
    """Return a local maximum; ``scale`` is a square root of the covariance expected there."""
    size = len(start)
    basis = np.eye(size) if scale is None else scale
    stencil = _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    at_start = objective(start[:, None] + basis @ stencil)
    baseline = at_start[0]

    def descent(position: np.ndarray) -> tuple[float, np.ndarray]:
        points = start[:, None] + basis @ (position[:, None] + stencil)
        heights = (objective(points) if position.any() else at_start) - baseline
        if not np.isfinite(heights).all():
            # A moderate value lets the line search step back; an infinite one would end it.
            return 1 + abs(baseline), np.zeros(size)
        return -heights[0], (heights[1 + size :] - heights[1 : 1 + size]) / (2 * _STEP)

    options = {"ftol": tolerance, "gtol": 1e-5, "maxiter": 300, "maxcor": 30}
    found = minimize(descent, np.zeros(size), jac=True, method="L-BFGS-B", options=options)
    return start + basis @ found.x


def curvature(objective: Objective, at: np.ndarray, step: float = 1e-3) -> np.ndarray:
    """Return minus the matrix of second derivatives."""
    return local_quadratic(objective, at, step).precision


def starting_points(
    space: ParameterSpace, objective: Objective, nuisance: Sequence[float] | np.ndarray = ()
) -> list[np.ndarray]:
    """Return where to climb from, if nothing is known but good values of the last coordinates."""
    size = space.size - len(nuisance)

    def completed(own: np.ndarray) -> np.ndarray:
        return np.vstack([own, np.tile(np.reshape(nuisance, (-1, 1)), own.shape[1])])

    starts = np.empty((0, 1))
    if size:
        starts = scan(lambda own: objective(completed(own)), size)[:, None]
    if space.template.unrotated.has_local_maxima:
        scattered = np.random.default_rng(0).normal(0, 1.5, (size, 2 * _start_count(size)))
        starts = np.hstack([starts, scattered])
    return list(completed(starts).T)


def _start_count(size: int) -> int:
    return max(_START_BUDGET // size**2, 1)


def maximise(
    space: ParameterSpace,
    objective: Objective,
    starts: Sequence[np.ndarray],
    scale: np.ndarray | None = None,
    nearby: Objective | None = None,
) -> tuple[np.ndarray, float, tuple[str, ...]]:
    """Return the highest point, edges included; its height; and the parameters on an edge.

    ``nearby`` is the objective for a batch that lies a tiny step from its first member.
    """
    if not space.size:
        return np.empty(0), float(objective(np.empty(0))), ()

    def bounded(coordinates: np.ndarray, function: Objective = objective) -> np.ndarray:
        return function(np.clip(coordinates, -EDGE, EDGE))

    local = partial(bounded, function=nearby or objective)
    if scale is not None and len(starts) > _POLISHED:
        # Most of a climb goes into its last digits, which only the highest peaks need.
        near = np.column_stack([climb(local, start, scale, _ROUGHLY) for start in starts])
        starts = list(near.T[np.argsort(-bounded(near))[:_POLISHED]])
    peaks = np.column_stack([climb(local, start, scale) for start in starts])
    heights = bounded(peaks)
    best = np.clip(peaks[:, np.nanargmax(heights)], -EDGE, EDGE)

    # An edge lies at infinity in these coordinates, so the climb only creeps towards it.
    height, on_edge = np.nanmax(heights), []
    outwards = bounded(best[:, None] + np.diag(np.copysign(0.25, best)))
    # Some densities are very slow on an edge, so it is not tried where a lone peak falls away.
    is_ruled_out = (outwards < height - 0.02) & (not space.template.unrotated.has_local_maxima)
    for index, owner in enumerate(space.owners):
        if is_ruled_out[index]:
            continue
        moved = best.copy()
        moved[index] = np.copysign(EDGE, best[index])
        at_edge = objective(moved[:, None])[0]
        if owner in space.priors and at_edge > height - FLAT:
            best, height = moved, at_edge
            on_edge.append(owner)
    if not np.isfinite(height):
        raise FitError("its likelihood has no finite maximum")
    return best, float(height), tuple(dict.fromkeys(on_edge))


@xp.quiet
def maximise_likelihood(space: ParameterSpace, likelihood: Likelihood, near: np.ndarray) -> Maximum:
    """Maximise over the support of the priors, edges included.

    ``near`` holds posterior draws of the coordinates, which give a start and a scale.
    """

    def objective(coordinates: np.ndarray) -> np.ndarray:
        return likelihood.total(*space.at(coordinates))

    starts, scale = [near.mean(axis=1)], None
    is_simple = not (space.nuisance or space.template.unrotated.has_local_maxima)
    if is_simple and 0 < space.size <= 2 and (top := top_or_edge(objective, starts[0])):
        on_edge = [name for name, x in zip(space.owners, top[0], strict=True) if abs(x) >= EDGE]
        return Maximum(space.copula(top[0]), float(top[1]), tuple(dict.fromkeys(on_edge)))
    if 0 < 2 * space.size < near.shape[1]:
        scale = np.linalg.cholesky(np.atleast_2d(np.cov(near)) + 1e-14 * np.eye(space.size))
    if space.template.unrotated.has_local_maxima:
        spaced = np.linspace(0, near.shape[1] - 1, _start_count(space.size), dtype=int)
        starts += list(near[:, spaced].T)
    coordinates, height, names = maximise(
        space, objective, starts, scale, lambda x: likelihood.total_nearby(*space.at(x))
    )
    return Maximum(space.copula(coordinates), height, names)


def bounded_maximum(
    space: ParameterSpace, likelihood: Likelihood, near: np.ndarray
) -> Maximum | None:
    """Maximise over the priors' support, but let no spike beyond the default priors win."""
    if likelihood.kind.has_latent_values:
        return None
    maximum = maximise_likelihood(space, likelihood, near)
    if not space.template.unrotated.has_local_maxima:
        return maximum
    default = replace(space, priors=ParameterSpace.with_default_priors(space.template).priors)
    if default.variables == space.variables:
        return maximum
    spread_out = np.random.default_rng(0).normal(size=(default.size, 10 * default.size))
    within_defaults = maximise_likelihood(default, likelihood, spread_out)
    if maximum.loglik <= within_defaults.loglik + 1e-3:
        return maximum
    return Maximum(within_defaults.copula, within_defaults.loglik, is_capped=True)
