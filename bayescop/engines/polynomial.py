"""Quadrature from a few dozen evaluations, for a posterior that many rows have made narrow.

Across such a posterior, the log-likelihood is a polynomial of low degree in the parameters, even
where a bound cuts it off. So it is interpolated at Chebyshev nodes, on the scale logistic(x) of
each coordinate x, which undoes the logit. The prior is evaluated exactly.
"""

from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayescop.engines.lattice import draw_from_cells
from bayescop.engines.target import Quadrature, Target
from bayescop.numerics.logs import TINY

_CELLS = {1: 1024, 2: 160}
_FEWEST_ROWS = 250
_GAUSS_NODES = 6
_TOLERANCE = {1: 1e-3, 2: 1e-2}
"""Of the highest terms of the polynomial. The terms that it lacks are several times smaller."""
_HOPELESS = 30
_MOST_AT_AN_END = 3e-5
_MOST_IN_A_CELL_AT_A_BOUND = 5e-3


class Integral(NamedTuple):
    """A posterior's nodes, the log of its evidence, and draws of shape (unknowns, draws)."""

    quadrature: Quadrature
    log_evidence: float
    draws: np.ndarray


def integrate_polynomial(
    target: Target, mode: np.ndarray, precision: np.ndarray, count: int, rng: np.random.Generator
) -> Integral | None:
    """Integrate the posterior, unless no polynomial fits or its range cuts off mass."""
    size, rows = len(mode), target.likelihood.rows
    if size not in _CELLS or rows < _FEWEST_ROWS or not np.linalg.eigvalsh(precision)[0] > 0:
        return None
    # A posterior that is wide in the logit lies against a bound, and has a long tail away from it.
    spread, centre = np.sqrt(np.diag(np.linalg.inv(precision))), special.expit(mode)
    reach = centre * (1 - centre) * spread * (6 + 12 * np.minimum(spread, 1) ** 2)
    lower, upper = np.maximum(centre - reach, 0), np.minimum(centre + reach, 1)

    def placed(standard: np.ndarray) -> list[np.ndarray]:
        return [a + (b - a) * (standard + 1) / 2 for a, b in zip(lower, upper, strict=True)]

    fewest = (5 if rows >= 50_000 else 7 if rows >= 5000 else 9) + 2 * (size == 1)
    for nodes in (fewest, fewest + 4):
        coordinates = np.ix_(*map(special.logit, placed(chebyshev.chebpts1(nodes))))
        heights = target.likelihood.total(*target.space.at(coordinates))
        to_terms, to_cells = _interpolation(nodes, _CELLS[size])
        error = _highest_terms(_along_each_axis(to_terms, heights)) / _TOLERANCE[size]
        if not 1 < error < _HOPELESS:
            break
    if not error <= 1:
        return None

    edges, middles = (placed(x) for x in _cells(_CELLS[size]))
    log_density = _along_each_axis(to_cells, heights - heights.max())
    log_density += target.space.log_prior(np.ix_(*map(special.logit, middles)))
    widths = [np.diff(edge) / (x * (1 - x)) for edge, x in zip(edges, middles, strict=True)]
    highest = log_density.max()
    mass = np.exp(log_density - highest) * reduce(np.multiply.outer, widths)
    total = mass.sum()
    if not all(_holds(mass / total, axis, edge) for axis, edge in enumerate(edges)):
        return None
    return Integral(
        _gauss_nodes(mass / total, middles),
        float(heights.max() + highest + np.log(total)),
        special.logit(draw_from_cells(mass, edges, count, rng)),
    )


@cache
def _cells(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges and middles of cells on [-1, 1], which are finest where a bound may be."""
    edges = chebyshev.chebpts2(count + 1)
    return edges, (edges[1:] + edges[:-1]) / 2


@cache
def _interpolation(nodes: int, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices from values at the nodes to coefficients, and to values in the cells."""
    to_terms = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(nodes), nodes - 1))
    return to_terms, chebyshev.chebvander(_cells(cells)[1], nodes - 1) @ to_terms


def _along_each_axis(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    return matrix @ values if values.ndim == 1 else matrix @ values @ matrix.T


def _highest_terms(coefficients: np.ndarray) -> float:
    """Look at the last two degrees, as symmetry can make either one vanish."""
    by_degree = np.bincount(
        np.indices(coefficients.shape).max(axis=0).ravel(), np.abs(coefficients).ravel()
    )
    return float(np.maximum(by_degree[-1], by_degree[-2] / 20))


def _gauss_nodes(mass: np.ndarray, middles: list[np.ndarray]) -> Quadrature:
    """Return a Gauss rule for the first unknown, and at each of its nodes one for the second."""
    if mass.ndim == 1:
        nodes, weights = _gauss_rule(middles[0], mass, 2 * _GAUSS_NODES)
        return Quadrature([special.logit(nodes)], weights)
    first, shares = _gauss_rule(middles[0], mass.sum(axis=1), _GAUSS_NODES)
    fraction, below = np.modf(np.interp(first, middles[0], np.arange(len(mass))) * (1 - 1e-12))
    given = mass / np.maximum(mass.sum(axis=1, keepdims=True), TINY)
    rules = [
        _gauss_rule(middles[1], (1 - x) * given[k] + x * given[k + 1], _GAUSS_NODES)
        for x, k in zip(fraction, below.astype(int), strict=True)
    ]
    second, weights = map(np.array, zip(*rules, strict=True))
    return Quadrature(
        [special.logit(first)[:, None], special.logit(second)], shares[:, None] * weights
    )


def _gauss_rule(points: np.ndarray, mass: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rule of a discrete distribution, by the method of Golub and Welsch (1969)."""
    powers = np.vander((points - mass @ points) / np.ptp(points), count, increasing=True)
    basis = np.linalg.qr(np.sqrt(mass)[:, None] * powers).Q
    nodes, vectors = np.linalg.eigh(basis.T * points @ basis)
    return nodes, vectors[0] ** 2


def _holds(mass: np.ndarray, axis: int, edge: np.ndarray) -> bool:
    """Tell whether at each end the density has died away, or else meets a bound smoothly."""
    ends = mass.take([0, -1], axis).swapaxes(0, axis).reshape(2, -1).sum(axis=1)
    share_of_width = (edge[1] - edge[0]) / (edge[-1] - edge[0])
    is_bound = np.array([edge[0] <= 0, edge[-1] >= 1])
    most = np.where(is_bound, _MOST_IN_A_CELL_AT_A_BOUND, _MOST_AT_AN_END * share_of_width)
    return bool(np.all(ends < most))
