"""Fixed quadrature rules on the unit interval."""

from functools import cache

import numpy as np

from bayescop.numerics.unit import Unit


@cache
def tanh_sinh(size: int) -> tuple[Unit, np.ndarray]:
    """Return nodes and weights that crowd towards both ends, where copulas are singular."""
    steps = np.linspace(-3.2, 3.2, size)
    nodes = Unit.from_logit(np.pi * np.sinh(steps))
    weights = np.cosh(steps) * nodes.value * nodes.complement
    return nodes, weights / weights.sum()


@cache
def tanh_sinh_square(size: int) -> tuple[Unit, np.ndarray]:
    """Return the product rule on the unit square: ``size**2`` points and their weights."""
    nodes, weights = tanh_sinh(size)
    pairs = np.indices((size, size)).reshape(2, -1).T
    return nodes.map(lambda form: form[pairs]), weights[pairs].prod(axis=-1)


@cache
def gauss_legendre(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights for a function that is smooth on the closed interval."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


@cache
def sobol(dim: int, power: int) -> np.ndarray:
    """Return 2^power evenly spread points of the unit cube, the same every time."""
    from scipy.stats import qmc

    return qmc.Sobol(dim, rng=0).random_base2(power)
