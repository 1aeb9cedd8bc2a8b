"""Correlation matrices."""

from dataclasses import dataclass

import numpy as np

from bayescop.errors import InputError
from bayescop.numerics import xp
from bayescop.numerics.domains import Domain
from bayescop.numerics.xp import Array

_ROUNDING = 1e-8


def equicorrelation(rho: Array, dim: int) -> Array:
    """Return the matrix whose correlations all equal ``rho``."""
    return np.eye(dim) + xp.expand(rho, 2) * (1 - np.eye(dim))


def lowest_common_tau(dim: int) -> float:
    """Return the τ at which equal correlations of so many variables become singular."""
    return float(2 / np.pi * np.arcsin(-1 / (dim - 1)))


def principal_axes(taus: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the variances and axes of normal variables with about these τ, in pair order.

    The τ may fit no correlation matrix, so a negative variance counts as 0.
    """
    corr = np.eye(dim)
    corr[np.triu_indices(dim, 1)[::-1]] = np.sin(np.pi / 2 * taus)
    variances, axes = np.linalg.eigh(corr)
    return np.maximum(variances, 0), axes


def diagonal(matrix: Array, dim: int) -> Array:
    """Return the diagonal of each matrix."""
    return xp.sum(matrix * np.eye(dim), axis=-1)


def log_determinant(cholesky: Array, dim: int) -> Array:
    """Return a matrix's log determinant from its Cholesky factor."""
    return 2 * xp.sum(xp.log(diagonal(cholesky, dim)), axis=-1)


@dataclass(frozen=True)
class CorrelationMatrices(Domain):
    """Positive definite correlation matrices.

    The coordinates are the inverse hyperbolic tangents of the partial correlations of each pair
    given all earlier variables (Lewandowski, Kurowicka and Joe, 2009), in pair order.
    """

    dim: int

    def __str__(self) -> str:
        return "positive definite correlation matrices"

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of one matrix."""
        return (self.dim, self.dim)

    @property
    def axes(self) -> tuple[str, ...]:
        """Rows and columns both run over the variables."""
        return ("variable", "other_variable")

    @property
    def free_shape(self) -> tuple[int, ...]:
        """One coordinate a pair."""
        return (self.dim * (self.dim - 1) // 2,)

    @property
    def levels(self) -> np.ndarray:
        """The number of variables that each partial correlation is conditioned on."""
        return np.triu_indices(self.dim, 1)[0]

    def _has_form(self, value: Array) -> Array:
        asymmetry = xp.abs(value - xp.swapaxes(value, -1, -2))
        error = asymmetry + xp.abs(value - 1) * np.eye(self.dim)
        return xp.all(error < _ROUNDING, axis=(-2, -1))

    def contains(self, value: Array) -> Array:
        """Tell whether each matrix is a correlation matrix."""
        pivots = diagonal(xp.cholesky(value), self.dim)
        return self._has_form(value) & xp.all(pivots > 0, axis=-1)

    def check(self, name: str, value: np.ndarray) -> None:
        """Raise an InputError that says what a matrix lacks."""
        if not np.all(self._has_form(value)):
            raise InputError(f"{name} must be a symmetric matrix with ones on its diagonal.")
        if not np.all(self.contains(value)):
            raise InputError(
                f"{name} must be positive definite, but its smallest eigenvalue is "
                f"{np.linalg.eigvalsh(value).min():.3g}: no variables have these correlations."
            )

    def constrain(self, coordinates: Array) -> Array:
        """Build the matrix from its partial correlations."""
        identity, below = np.eye(self.dim), np.tri(self.dim, k=-1)
        position = np.zeros(self.shape, dtype=int)
        position.T[np.triu_indices(self.dim, 1)] = np.arange(self.free_shape[0])
        spread = xp.take(coordinates, position) * below
        log_remainder = _log_sech(spread) @ below.T
        cholesky = (xp.tanh(spread) + identity) * xp.exp(log_remainder)
        return cholesky @ xp.swapaxes(cholesky, -1, -2) * (1 - identity) + identity

    def unconstrain(self, value: Array) -> Array:
        """Return the coordinates of each matrix."""
        cholesky = xp.cholesky(value)
        length_to_the_right = xp.sqrt(cholesky**2 @ np.tri(self.dim, k=-1))
        columns, rows = np.triu_indices(self.dim, 1)
        return xp.arcsinh(cholesky[..., rows, columns] / length_to_the_right[..., rows, columns])

    def log_jacobian(self, coordinates: Array) -> Array:
        """Return the log volume change from the coordinates to the entries above the diagonal."""
        return xp.sum((self.dim - self.levels) * _log_sech(coordinates), axis=-1)


def _log_sech(x: Array) -> Array:
    return np.log(2) - x - xp.softplus(-2 * x)
