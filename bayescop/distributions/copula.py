"""Any copula as a PyMC distribution."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logcdf, _logprob
from pymc.logprob.transforms import LogOddsTransform
from pytensor.tensor.random.op import RandomVariable

from bayescop.distributions.variable import make_variable, signature
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.numerics import xp
from bayescop.numerics.unit import Sample


class CopulaRV(RandomVariable):
    """The random op of every family: the family is a property, and its parameters are inputs."""

    name = "copula"
    dtype = "float64"
    _print_name = ("Copula", r"\operatorname{Copula}")
    __props__ = (*RandomVariable.__props__, "template")

    def __init__(self, template: BaseCopula, **kwargs: Any) -> None:
        self.template = template
        shapes = [parameter.shape for parameter in template.declared]
        super().__init__(**kwargs | {"signature": signature(shapes, (template.dim,))})

    def copula(self, values: Any) -> BaseCopula:
        """Return the family with these values of its parameters."""
        return self.template.with_parameters(
            **dict(zip(self.template.parameters, values, strict=True))
        )

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> np.ndarray:
        """Draw in NumPy."""
        *values, size = arguments
        copula = self.copula([np.asarray(value, dtype=float) for value in values])
        for parameter in copula.declared:
            parameter.domain.check(parameter.name, copula.parameters[parameter.name])
        return np.ascontiguousarray(
            copula.rvs(copula.batch_shape if size is None else tuple(size), rng)
        )


class Copula(pm.Distribution):
    """A copula as a PyMC distribution on the unit cube, with one log-probability a row.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    copula : BaseCopula
        Any copula. Its parameters may be model variables, and may differ by row.
    **kwargs
        As for any PyMC distribution: ``observed``, ``dims``, ``shape`` and so on. Observed
        values must lie strictly between 0 and 1.

    Examples
    --------
    >>> import bayescop as bc
    >>> import pymc as pm
    >>> u = bc.Gumbel(2.0).rvs(100, seed=1)
    >>> with pm.Model() as model:
    ...     theta = 1 + pm.Exponential("excess", 1)
    ...     _ = bc.Copula("u", bc.Gumbel(theta), observed=u)
    >>> model.observed_RVs
    [u]
    """

    rv_type = CopulaRV

    def __new__(cls, name: str, copula: BaseCopula, *, observed: Any = None, **kwargs: Any) -> Any:
        """Add the variable to the current model."""
        check_copula(copula)
        if observed is not None:
            _check_observed(name, observed, copula.dim)
        return super().__new__(cls, name, copula, observed=observed, **kwargs)

    @classmethod
    def dist(cls, copula: BaseCopula, **kwargs: Any) -> Any:
        """Return the distribution without adding it to a model."""
        check_copula(copula)
        values = copula.parameters
        template = copula.with_parameters(**dict.fromkeys(values))
        return super().dist([template, *map(pt.as_tensor, values.values())], **kwargs)

    @classmethod
    def rv_op(cls, template: BaseCopula, *values: Any, size: Any = None, rng: Any = None) -> Any:
        """Build the random variable."""
        return make_variable(CopulaRV(template), values, size, rng)

    def support_point(rv: Any, size: Any, *values: Any) -> Any:
        """Start samplers at the centre of the cube."""
        return pt.full_like(rv, 0.5)


class RowLogit(LogOddsTransform):
    """The logit of each entry, with one Jacobian term a row."""

    ndim_supp = 1

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """Return the log Jacobian of each row."""
        return -(pt.softplus(value) + pt.softplus(-value)).sum(axis=-1)


@_default_transform.register(CopulaRV)
def _transform(op: CopulaRV, rv: Any) -> RowLogit:
    return RowLogit()


@_logprob.register(CopulaRV)
def _logp(op: CopulaRV, values: Any, rng: Any, size: Any, *parameters: Any, **kwargs: Any) -> Any:
    copula, (u,) = op.copula(parameters), values
    # What depends on fixed data alone is computed here, once, instead of in every gradient.
    if isinstance(u, pt.TensorConstant):
        u = np.asarray(u.data, dtype=float)
        if u.ndim == 2 and u.shape[1] == copula.dim and np.all((u > 0) & (u < 1)):
            u = Sample(value=u)
    return guarded(copula.logpdf(u), copula)


@_logcdf.register(CopulaRV)
def _log_cdf(op: CopulaRV, u: Any, rng: Any, size: Any, *parameters: Any, **kwargs: Any) -> Any:
    copula = op.copula(parameters)
    return guarded(pt.log(copula.cdf(u)), copula)


def guarded(result: Any, copula: BaseCopula) -> Any:
    """Make a log-probability check that the copula's parameters are in range."""
    ranges = "; ".join(f"{p.name} in {p.domain}" for p in copula.declared)
    return check_parameters(pt.as_tensor(result), pt.as_tensor(copula.is_valid()), msg=ranges)


def check_copula(copula: object) -> None:
    """Refuse anything but a copula."""
    if not isinstance(copula, BaseCopula):
        raise InputError(f"This needs a copula, such as bc.Gumbel(theta), not {copula!r}.")


def observed_rows(name: str, observed: Any, dim: int) -> np.ndarray | None:
    """Return observed data as rows of the right width, unless it has no value yet."""
    if hasattr(observed, "get_value"):
        observed = observed.get_value()
    if xp.is_tensor(observed):
        return None
    u: np.ndarray = np.ma.filled(np.ma.asarray(observed, dtype=float), np.nan)
    if u.shape[-1:] != (dim,):
        raise InputError(f"The data of {name!r} needs {dim} columns, but has shape {u.shape}.")
    return u.reshape(-1, dim)


def _check_observed(name: str, observed: Any, dim: int) -> None:
    if (rows := observed_rows(name, observed, dim)) is None:
        return
    outside = np.argwhere(~((rows > 0) & (rows < 1)))
    if len(outside):
        row, column = outside[0]
        raise InputError(
            f"The data of {name!r} holds {rows[row, column]:g} in row {row}, column {column}. "
            "Copula data lies strictly between 0 and 1: drop incomplete rows, and use "
            "ranks / (rows + 1)."
        )
