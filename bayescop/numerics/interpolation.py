"""Smooth functions of one variable as tables, so that they can enter a PyTensor graph."""

import numpy as np
from scipy.interpolate import CubicSpline

from bayescop.numerics import xp
from bayescop.numerics.xp import Array

_FEWEST_KNOTS = 601


class Spline:
    """A cubic spline through points, continued by straight lines beyond them."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        knots = np.linspace(x[0], x[-1], max(len(x), _FEWEST_KNOTS))
        self._start, self._step = knots[0], knots[1] - knots[0]
        self._pieces = len(knots) - 1
        # Evenly spaced knots let a division find the piece, which needs no search in a graph.
        even = CubicSpline(np.arange(len(knots)), CubicSpline(x, y)(knots), bc_type="natural")
        self._coefficients = even.c

    def __call__(self, x: Array) -> Array:
        """Evaluate the spline."""
        position = (x - self._start) / self._step
        inside = xp.clip(position, 0.0, float(self._pieces))
        piece = xp.clip(xp.floor_index(inside), 0, self._pieces - 1)
        coefficients = xp.take(self._coefficients, piece)
        cubic, square, linear, constant = (coefficients[power] for power in range(4))
        offset = inside - piece
        slope = (3 * cubic * offset + 2 * square) * offset + linear
        value = ((cubic * offset + square) * offset + linear) * offset + constant
        return value + slope * (position - inside)
