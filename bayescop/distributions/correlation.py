"""The LKJ distribution of correlation matrices.

PyMC's own ``LKJCorr`` returns different things in versions 5 and 6, and in 5 its transform
reaches matrices that are not positive definite.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from bayescop.distributions.variable import make_variable, signature
from bayescop.errors import MOST_VARIABLES, check_count
from bayescop.families.parameters import as_numbers
from bayescop.numerics import xp
from bayescop.numerics.correlation import CorrelationMatrices
from bayescop.numerics.domains import Interval
from bayescop.univariate.distributions import LKJ


class CorrelationRV(RandomVariable):
    """The random op of ``Correlation``."""

    name = "correlation"
    dtype = "float64"
    _print_name = ("Correlation", r"\operatorname{Correlation}")
    __props__ = (*RandomVariable.__props__, "dim")

    def __init__(self, dim: int, **kwargs: Any) -> None:
        self.dim = dim
        super().__init__(**kwargs | {"signature": signature([()], (dim, dim))})

    def rng_fn(self, rng: np.random.Generator, eta: np.ndarray, size: Any) -> np.ndarray:
        """Draw in NumPy."""
        return LKJ(self.dim, eta).rvs(rng, np.shape(eta) if size is None else tuple(size))


class Correlation(pm.Distribution):
    """A correlation matrix with the LKJ density, proportional to det^(eta - 1).

    Parameters
    ----------
    name : str
        The variable's name in the model.
    dim : int
        The number of rows and columns.
    eta : float or tensor
        Positive. 1 is uniform over correlation matrices, and more favours weak correlations.
    **kwargs
        As for any PyMC distribution.

    Examples
    --------
    >>> import bayescop as bc
    >>> import pymc as pm
    >>> with pm.Model():
    ...     corr = bc.Correlation("corr", 3)
    >>> bc.Gaussian(corr).dim
    3
    """

    rv_type = CorrelationRV

    @classmethod
    def dist(cls, dim: int, eta: Any = 1, **kwargs: Any) -> Any:
        """Return the distribution without adding it to a model."""
        eta = as_numbers("eta", eta)
        if not xp.is_tensor(eta):
            Interval(0).check("eta", eta)
        return super().dist(
            [check_count("dim", dim, 2, MOST_VARIABLES), pt.as_tensor(eta)], **kwargs
        )

    @classmethod
    def rv_op(cls, dim: int, eta: Any, size: Any = None, rng: Any = None) -> Any:
        """Build the random variable."""
        return make_variable(CorrelationRV(dim), [eta], size, rng)

    def support_point(rv: Any, size: Any, eta: Any) -> Any:
        """Start samplers at the identity."""
        return pt.zeros_like(rv) + np.eye(rv.owner.op.dim)


class PartialCorrelations(Transform):
    """Every real vector gives a positive definite matrix, and every such matrix has one."""

    name = "partial"
    ndim_supp = 2

    def __init__(self, dim: int) -> None:
        self.matrices = CorrelationMatrices(dim)

    def forward(self, value: Any, *inputs: Any) -> Any:
        """Return a matrix's coordinates."""
        return self.matrices.unconstrain(pt.as_tensor(value))

    def backward(self, value: Any, *inputs: Any) -> Any:
        """Return the matrix."""
        matrix = self.matrices.constrain(pt.as_tensor(value))
        return pt.specify_shape(matrix, (*[None] * (matrix.ndim - 2), *self.matrices.shape))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return the log Jacobian of ``backward``."""
        return self.matrices.log_jacobian(pt.as_tensor(value))


@_default_transform.register(CorrelationRV)
def _transform(op: CorrelationRV, rv: Any) -> PartialCorrelations:
    return PartialCorrelations(op.dim)


@_logprob.register(CorrelationRV)
def _logp(op: CorrelationRV, values: Any, rng: Any, size: Any, eta: Any, **kwargs: Any) -> Any:
    (matrix,), prior = values, LKJ(op.dim, eta)
    log_density = pt.where(prior.support.contains(matrix), prior.logpdf(matrix), -np.inf)
    return check_parameters(log_density, eta > 0, msg="eta > 0")
