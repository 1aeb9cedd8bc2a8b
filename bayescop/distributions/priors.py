"""Priors in both directions: a user's PyMC distribution for the grid, and ours for PyMC."""

import warnings
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import MeasurableOp
from pytensor.graph.traversal import ancestors
from scipy.integrate import cumulative_trapezoid

from bayescop.distributions.correlation import Correlation, CorrelationRV
from bayescop.errors import InputError, NoMassError
from bayescop.numerics import xp
from bayescop.numerics.correlation import CorrelationMatrices
from bayescop.numerics.domains import Domain, Interval, Vectors
from bayescop.univariate.distributions import LKJ, Distribution, Standard
from bayescop.univariate.priors import Variable

_UNCOMPILED = "FAST_COMPILE"
_SCAN = np.sinh(np.linspace(-6.5, 6.5, 8001))
_SMALL_PART = 1e-3
_DEEPEST_VALLEY = 1e-4


@dataclass(frozen=True)
class FromPyMC(Distribution):
    """A user's scalar PyMC distribution, truncated to a parameter's range if it reaches beyond."""

    given: Any
    interval: Interval
    is_truncated: bool = field(compare=False)

    def __str__(self) -> str:
        # PyMC keeps its own parameters, not those typed (Gamma's rate becomes a scale), so
        # quantiles are the record that cannot mislead.
        median, lower, upper = (f"{x:z.3g}" for x in self.ppf(np.array([0.5, 0.05, 0.95])).round(9))
        truncation = f", truncated to {self.interval}," if self.is_truncated else ""
        return (
            f"{_name(self.given)}{truncation} with median {median} and 90% from {lower} to {upper}"
        )

    @cached_property
    @xp.quiet
    def _density(self) -> np.ndarray:
        """The density before any truncation, of the unconstrained value at each of ``_SCAN``."""
        values = self.interval.constrain(_SCAN)
        inside = self.interval.contains(values)
        density = np.zeros(len(_SCAN))
        density[inside] = np.exp(
            _log_density(self.given)(values[inside]) + self.interval.log_jacobian(_SCAN[inside])
        )
        return np.nan_to_num(density)

    @cached_property
    def _cumulative_mass(self) -> np.ndarray:
        return cumulative_trapezoid(self._density, _SCAN, initial=0)

    @property
    def has_separate_parts(self) -> bool:
        """Whether next to no density lies somewhere between two parts of the mass."""
        levels = self._cumulative_mass[-1] * np.array([_SMALL_PART, 1 - _SMALL_PART])
        first, last = np.searchsorted(self._cumulative_mass, levels)
        inner = self._density[first : last + 1]
        peaks = np.minimum(np.maximum.accumulate(inner), np.maximum.accumulate(inner[::-1])[::-1])
        return bool(np.any(inner < _DEEPEST_VALLEY * peaks))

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
        bounds = [float(end) if np.isfinite(end) else None for end in ends]
        try:
            truncated = pm.Truncated.dist(self.given, *bounds)
            pm.logp(truncated, truncated.type())
        except NotImplementedError:
            return self._truncated_by_table(bounds)
        return truncated

    def _truncated_by_table(self, bounds: list[float | None]) -> Any:
        """Truncate what PyMC cannot, such as a mixture."""
        lower, upper = self.interval.lower, self.interval.upper
        log_mass = np.log(self._cumulative_mass[-1])

        def logp(x: Any) -> Any:
            return pt.where((lower <= x) & (x <= upper), pm.logp(self.given, x) - log_mass, -np.inf)

        dist = pm.CustomDist.dist(
            logp=logp,
            random=lambda rng, size: self.ppf(rng.random(size)),
            support_point=lambda rv, size: pt.full_like(rv, self.ppf(np.array(0.5))),
        )
        _default_transform.register(type(dist.owner.op), lambda *_: transforms.Interval(*bounds))
        return dist

    @cached_property
    def _logp(self) -> Any:
        return _log_density(self.dist)

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return PyMC's log density."""
        return self._logp(np.ravel(value)).reshape(np.shape(value))

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles, from a table of the density."""
        cumulative = self._cumulative_mass
        return self.interval.constrain(np.interp(levels * cumulative[-1], cumulative, _SCAN))


@xp.quiet
def from_pymc(name: str, given: Any, allowed: Domain) -> Distribution:
    """Check a user's prior for ``name``, and restrict it to the values that are allowed."""
    if not is_random(given):
        raise InputError(
            f"The prior of {name} must be a PyMC distribution made with .dist(), such as "
            f"pm.Gamma.dist(2, 0.1), not {given!r}. To bound one, use pm.Truncated.dist."
        )
    op = given.owner.op
    if given.name or any(map(is_random, ancestors([pm.logp(given, given.type())]))):
        raise InputError(
            f"The prior of {name} must come from .dist() with fixed numbers. For priors that have "
            "priors, write the whole model with bc.Copula."
        )
    if _name(given) in ("Flat", "HalfFlat"):
        raise InputError(f"The prior of {name} must be a proper distribution. Use a wide one.")
    if isinstance(allowed, CorrelationMatrices):
        if not isinstance(op, CorrelationRV) or op.dim != allowed.dim:
            raise InputError(
                f"The prior of {name} must be bc.Correlation.dist({allowed.dim}, eta)."
            )
        return LKJ(op.dim, float(_evaluate(given.owner.inputs[-1])))
    allowed = allowed.entries if isinstance(allowed, Vectors) else allowed
    assert isinstance(allowed, Interval)
    if given.ndim or not given.dtype.startswith("float"):
        raise InputError(f"The prior of {name} must be a continuous distribution of one number.")

    lower, upper = _support(given)
    interval = Interval(max(lower, allowed.lower), min(upper, allowed.upper))
    if interval.lower >= interval.upper:
        raise NoMassError(f"The prior of {name} has no mass in {allowed}.")
    prior = FromPyMC(given, interval, interval != Interval(lower, upper))
    try:
        prior.logpdf(interval.constrain(np.zeros(1)))
    except (NotImplementedError, ValueError) as error:
        raise InputError(
            f"The prior of {name} cannot be evaluated on {allowed}: {error}"
        ) from error
    if prior.has_separate_parts:
        raise InputError(
            f"The prior of {name} has separate parts with next to nothing between them, and a fit "
            "could miss one. Let the parts overlap, or fit with each in turn."
        )
    return prior


def as_pymc(variable: Variable) -> Any:
    """Return a variable's prior as a PyMC distribution that belongs to no model yet."""
    distribution = variable.distribution
    if isinstance(distribution, LKJ):
        return Correlation.dist(distribution.dim, distribution.eta)
    if isinstance(distribution, FromPyMC):
        return change_dist_size(distribution.dist, variable.shape)
    assert isinstance(distribution, Standard)
    settings = {key: np.float64(value) for key, value in asdict(distribution).items()}
    return getattr(pm, type(distribution).__name__).dist(**settings, shape=variable.shape)


def is_random(x: Any) -> bool:
    """Tell whether something is a random variable of PyMC."""
    return xp.is_tensor(x) and x.owner is not None and isinstance(x.owner.op, MeasurableOp)


def _log_density(dist: Any) -> Any:
    value = pt.dvector()
    return pytensor.function([value], pm.logp(dist, value), mode=_UNCOMPILED)


def _evaluate(expression: Any) -> np.ndarray:
    return pytensor.function([], expression, mode=_UNCOMPILED)()


def _support(given: Any) -> tuple[float, float]:
    """Read the ends of the support off the transform that PyMC would sample through."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No safe default transform")
        transform = _default_transform(given.owner.op, given)
    ends = np.array([-1e300, 1e300])
    if transform is not None:
        ends = _evaluate(transform.backward(pt.as_tensor(ends), *given.owner.inputs))
    lower, upper = np.where(np.abs(ends) > 1e200, ends * np.inf, ends)
    return float(lower), float(upper)


def _name(given: Any) -> str:
    return getattr(given.owner.op, "_print_name", ("distribution",))[0]
