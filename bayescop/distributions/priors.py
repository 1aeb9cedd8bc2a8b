"""Priors in both directions: a user's PyMC distribution for the grid, and ours for PyMC."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import MeasurableOp
from pymc.printing import str_for_dist
from pytensor.graph.traversal import ancestors

from bayescop.distributions.correlation import Correlation, CorrelationRV
from bayescop.errors import InputError
from bayescop.numerics import xp
from bayescop.numerics.correlation import CorrelationMatrices
from bayescop.numerics.domains import Domain, Interval
from bayescop.univariate.distributions import LKJ, Distribution, Standard
from bayescop.univariate.priors import Variable

_UNCOMPILED = "FAST_COMPILE"


@dataclass(frozen=True)
class FromPyMC(Distribution):
    """A user's scalar PyMC distribution, truncated to a parameter's range if it reaches beyond."""

    given: Any
    interval: Interval
    is_truncated: bool = field(compare=False)

    def __str__(self) -> str:
        return _describe(self.given) + (f" within {self.interval}" if self.is_truncated else "")

    @property
    def support(self) -> Interval:
        """The values that both the distribution and the parameter allow."""
        return self.interval

    @cached_property
    def dist(self) -> Any:
        """The PyMC distribution after any truncation."""
        if not self.is_truncated:
            return self.given
        ends = (self.interval.lower, self.interval.upper)
        return pm.Truncated.dist(self.given, *(float(e) if np.isfinite(e) else None for e in ends))

    @cached_property
    def _logp(self) -> Any:
        value = pt.dvector()
        return pytensor.function([value], pm.logp(self.dist, value), mode=_UNCOMPILED)

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return PyMC's log density."""
        return self._logp(np.ravel(value)).reshape(np.shape(value))


@xp.quiet
def from_pymc(name: str, given: Any, allowed: Domain) -> Distribution:
    """Check a user's prior for ``name``, and restrict it to the values that are allowed."""
    if not _is_random(given):
        raise InputError(
            f"The prior of {name} must be a PyMC distribution made with .dist(), such as "
            f"pm.Gamma.dist(2, 0.1), not {given!r}. To bound one, use pm.Truncated.dist."
        )
    op = given.owner.op
    if any(_is_random(x) and x.name for x in ancestors([given])):
        raise InputError(
            f"The prior of {name} involves a variable of a model. Use .dist() with fixed numbers, "
            "or write the whole model with bc.Copula."
        )
    if isinstance(allowed, CorrelationMatrices):
        if not isinstance(op, CorrelationRV) or op.dim != allowed.dim:
            raise InputError(
                f"The prior of {name} must be bc.Correlation.dist({allowed.dim}, eta)."
            )
        return LKJ(op.dim, float(_evaluate(given.owner.inputs[-1])))
    assert isinstance(allowed, Interval)
    if given.ndim or not given.dtype.startswith("float"):
        raise InputError(f"The prior of {name} must be a continuous distribution of one number.")

    lower, upper = _support(given)
    interval = Interval(max(lower, allowed.lower), min(upper, allowed.upper))
    if interval.lower >= interval.upper:
        raise InputError(f"The prior of {name}, {_describe(given)}, has no mass in {allowed}.")
    prior = FromPyMC(given, interval, interval != Interval(lower, upper))
    try:
        prior.logpdf(interval.constrain(np.zeros(1)))
    except (NotImplementedError, ValueError) as error:
        raise InputError(
            f"The prior of {name}, {_describe(given)}, cannot be evaluated on {allowed}: {error}"
        ) from error
    return prior


def add_to_model(variable: Variable) -> Any:
    """Create a variable in the current PyMC model."""
    name, distribution = variable.name, variable.distribution
    if isinstance(distribution, LKJ):
        return Correlation(name, distribution.dim, distribution.eta)
    if isinstance(distribution, FromPyMC):
        copy = change_dist_size(distribution.dist, variable.shape)
        return pm.modelcontext(None).register_rv(copy, name)
    assert isinstance(distribution, Standard)
    settings = {key: np.float64(value) for key, value in asdict(distribution).items()}
    return getattr(pm, type(distribution).__name__)(name, **settings, shape=variable.shape)


def _is_random(x: Any) -> bool:
    return xp.is_tensor(x) and x.owner is not None and isinstance(x.owner.op, MeasurableOp)


def _evaluate(expression: Any) -> np.ndarray:
    return pytensor.function([], expression, mode=_UNCOMPILED)()


def _support(given: Any) -> tuple[float, float]:
    """Read the ends of the support off the transform that PyMC would sample through."""
    transform = _default_transform(given.owner.op, given)
    ends = np.array([-1e300, 1e300])
    if transform is not None:
        ends = _evaluate(transform.backward(pt.as_tensor(ends), *given.owner.inputs))
    lower, upper = np.where(np.abs(ends) > 1e200, ends * np.inf, ends)
    return float(lower), float(upper)


def _describe(given: Any) -> str:
    return str_for_dist(given).rpartition("~ ")[2]
