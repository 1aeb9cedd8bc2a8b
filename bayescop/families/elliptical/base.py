"""What the Gaussian and the t copula share: a correlation matrix."""

from abc import abstractmethod
from functools import partial
from operator import itemgetter
from typing import Any, Self

import numpy as np

from bayescop.errors import MOST_VARIABLES, InputError, check_count
from bayescop.families import derived
from bayescop.families.base import BaseCopula
from bayescop.families.parameters import Parameter, as_numbers
from bayescop.numerics import xp
from bayescop.numerics.correlation import (
    CorrelationMatrices,
    equicorrelation,
    log_determinant,
    lowest_common_tau,
)
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import LKJ, Uniform
from bayescop.univariate.priors import Prior, Variable


class Elliptical(BaseCopula):
    """A copula with correlations ``corr``: one number for a pair, and else a matrix."""

    corr: Array

    def __init__(self, corr: Array, dim: int | None = None, **values: Array) -> None:
        corr = as_numbers("corr", corr)
        size = _matrix_size(corr, dim)
        if size is None:
            dim = 2 if dim is None else check_count("dim", dim, 2, MOST_VARIABLES)
            if dim > 2 and not xp.is_tensor(corr):
                Interval(-1 / (dim - 1), 1).check(f"A correlation common to {dim} variables", corr)
            corr = corr if dim == 2 else equicorrelation(corr, dim)
        elif size == 2:
            if not xp.is_tensor(corr):
                CorrelationMatrices(2).check("corr", corr)
            corr = corr[..., 0, 1]
        super().__init__(size or dim or 2, corr=corr, **values)

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``corr``: uniform on τ for a pair, and uniform over matrices for more."""
        if dim == 2:
            return (Parameter("corr", Interval(-1, 1), Prior.on_tau(Uniform(-1, 1), _corr_at)),)
        prior = Prior((Variable("corr", LKJ(dim)),))
        lowest = lowest_common_tau(dim)
        equal = Prior.on_tau(Uniform(lowest, 1), partial(_equal_correlations_at, dim=dim))
        return (Parameter("corr", CorrelationMatrices(dim), prior, equal_prior=equal),)

    @abstractmethod
    def _point_cdf(self, u: Unit) -> float:
        """The distribution function of one copula at one point."""

    @classmethod
    def _from_tau(cls, tau: Array, **settings: Any) -> Self:
        if not xp.is_tensor(tau):
            Interval(-1, 1, "both" if tau.ndim > 1 else "neither").check("τ", tau)
        return cls(_corr_at(tau), **settings)

    @property
    def has_quick_cdf(self) -> bool:
        """True only for a pair whose cdf is one integral."""
        return self.dim == 2 and self.has_exact_graph

    @property
    def _matrix(self) -> Array:
        return equicorrelation(self.corr, 2) if self.dim == 2 else self.corr

    def _mahalanobis(self, x: Array) -> tuple[Array, Array]:
        """Return xᵀR⁻¹x for each point, and log det R."""
        if self.dim == 2:
            determinant = (1 - self.corr) * (1 + self.corr)
            residual = x[..., 1] - self.corr * x[..., 0]
            return x[..., 0] ** 2 + residual**2 / determinant, xp.log(determinant)
        cholesky = xp.cholesky(self.corr)
        whitened = xp.transform(xp.invert_lower(cholesky), x)
        return xp.sum(whitened**2, axis=-1), log_determinant(cholesky, self.dim)

    def _correlated_normals(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        return xp.transform(xp.cholesky(self._matrix), rng.standard_normal((*size, self.dim)))

    def _can_draw_given(self, count: int) -> bool:
        return True

    def _normals_given(
        self, given: list[int], x: np.ndarray, normals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Given some correlated normals, return the others' means, their noise, and xᵀR⁻¹x.

        The noise is made of the independent ``normals``.
        """
        order, count = [*given, *self._others(given)], len(given)
        cholesky = xp.cholesky(self._matrix[..., order, :][..., order])
        whitened = np.array(x)
        for k in range(1, count):
            explained = np.sum(cholesky[..., k, :k] * whitened[:, :k], axis=-1)
            whitened[:, k] = (x[:, k] - explained) / cholesky[..., k, k]
        return (
            xp.transform(cholesky[..., count:, :count], whitened),
            xp.transform(cholesky[..., count:, count:], normals),
            np.sum(whitened**2, axis=-1),
        )

    def _cdf(self, u: Unit) -> Array:
        derived.require_numbers(self, "The distribution function", u)
        shape = self._broadcast_shape(u.value.shape[:-1])
        points = u.map(lambda form: np.broadcast_to(form, (*shape, self.dim)))
        probability = np.empty(shape)
        for index in np.ndindex(shape):
            point = points.map(itemgetter(index))
            is_missing = np.isnan(point.value).any()
            probability[index] = (
                np.nan if is_missing else self.select(shape, index)._point_cdf(point)
            )
        return probability

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        signs = np.outer(*[np.where(above, -1.0, 1.0)] * 2)
        mirrored = self._replace(corr=self.corr * (signs[0, 1] if self.dim == 2 else signs))
        return mirrored._cdf(u.flip(above))

    def _corr_of(self, indices: list[int]) -> Array:
        if self.dim == 2:
            return self.corr
        if len(indices) == 2:
            return self.corr[..., indices[0], indices[1]]
        return self.corr[..., indices, :][..., indices]

    def _margin(self, indices: list[int]) -> BaseCopula:
        return self._replace(dim=len(indices), corr=self._corr_of(indices))

    def _tau(self) -> Array:
        return 2 / np.pi * xp.arcsin(self.corr)


def _corr_at(tau: Array) -> Array:
    return xp.sin(np.pi / 2 * tau)


def _equal_correlations_at(tau: Array, dim: int) -> Array:
    return equicorrelation(_corr_at(tau), dim)


def _matrix_size(corr: Array, dim: int | None) -> int | None:
    """Return the size of the matrices in ``corr``, or None if it holds single correlations."""
    shape = xp.static_shape(corr)
    if len(shape) < 2 or 1 in shape[-2:]:
        return None
    sizes = {size for size in (*shape[-2:], dim) if size is not None}
    if not sizes:
        raise InputError("The size of this correlation matrix is not known yet: give dim.")
    if len(sizes) == 1:
        return sizes.pop()
    if dim is not None and shape[-1] != shape[-2]:
        return None
    raise InputError(
        f"corr has shape {shape}, but must be a square matrix with a row for each variable. "
        "For an array of single correlations, give dim."
    )
