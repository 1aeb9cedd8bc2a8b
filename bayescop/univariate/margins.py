"""The distributions that can be named as margins.

Each sees its column as z = (x - shift) / unit, so that one weak prior suits data in any unit.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import ClassVar

import numpy as np
from scipy import special

from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate import distributions as priors
from bayescop.univariate import skew_t
from bayescop.univariate.priors import Variable

_LOCATION = Variable("mu", priors.Normal(0, 3))
_SCALE = Variable("sigma", priors.LogNormal(0, 2))
_NU = Variable("nu", priors.LogNormal(2, 1.2))


@dataclass(frozen=True)
class Margin(ABC):
    """A family of distributions, with priors for its parameters on the standard scale.

    The parameters of each method are the ``variables``, by name, and broadcast against the points.
    """

    name: ClassVar[str]
    variables: ClassVar[tuple[Variable, ...]]
    support: ClassVar[Interval] = Interval(0)

    def standardise(self, x: np.ndarray) -> tuple[float, float]:
        """Return the shift and the unit."""
        if self.support.lower == 0:
            return 0.0, float(np.median(x))
        lower, median, upper = np.quantile(x, [0.16, 0.5, 0.84])
        return median, (upper - lower) / 2 or x.std()

    @abstractmethod
    def logpdf(self, z: Array, **p: Array) -> Array:
        """Return the log density."""

    @abstractmethod
    def cdf(self, z: Array, **p: Array) -> Unit:
        """Return the distribution function, accurate in both tails."""

    @abstractmethod
    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        """Return the quantile function, of numbers."""

    @abstractmethod
    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        """Return the usual parameters, in the data's own unit."""

    def tail_index(self, **p: Array) -> Array:
        """Return the order from which moments are infinite."""
        return np.inf


class _LocationScale(Margin):
    support = Interval()

    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        return p | {"mu": shift + unit * p["mu"], "sigma": unit * p["sigma"]}

    def tail_index(self, **p: Array) -> Array:
        return p.get("nu", np.inf)


class _Normal(_LocationScale):
    name, variables = "normal", (_LOCATION, _SCALE)

    def logpdf(self, z: Array, **p: Array) -> Array:
        return -(((z - p["mu"]) / p["sigma"]) ** 2 + np.log(2 * np.pi)) / 2 - xp.log(p["sigma"])

    def cdf(self, z: Array, **p: Array) -> Unit:
        return Unit.from_normal_score((z - p["mu"]) / p["sigma"])

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return p["mu"] + p["sigma"] * u.normal_score


class _StudentT(_LocationScale):
    name, variables = "t", (_LOCATION, _SCALE, _NU)

    def logpdf(self, z: Array, **p: Array) -> Array:
        return skew_t.t_logpdf((z - p["mu"]) / p["sigma"], p["nu"]) - xp.log(p["sigma"])

    def cdf(self, z: Array, **p: Array) -> Unit:
        return Unit.from_t_score(p["nu"], (z - p["mu"]) / p["sigma"])

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        capped, excess = u.t_scores(np.asarray(p["nu"]))
        return p["mu"] + p["sigma"] * capped * np.exp(0.0 if excess is None else excess)


class _SkewT(_LocationScale):
    name, variables = "skew_t", (_LOCATION, _SCALE, Variable("alpha", priors.Normal(0, 5)), _NU)

    def logpdf(self, z: Array, **p: Array) -> Array:
        return skew_t.logpdf((z - p["mu"]) / p["sigma"], p["alpha"], p["nu"]) - xp.log(p["sigma"])

    def cdf(self, z: Array, **p: Array) -> Unit:
        return skew_t.cdf((z - p["mu"]) / p["sigma"], p["alpha"], p["nu"])

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return p["mu"] + p["sigma"] * skew_t.ppf(u, p["alpha"], p["nu"])


class _LogNormal(Margin):
    name, variables = "lognormal", (_LOCATION, _SCALE)

    def logpdf(self, z: Array, **p: Array) -> Array:
        return _Normal().logpdf(xp.log(z), **p) - xp.log(z)

    def cdf(self, z: Array, **p: Array) -> Unit:
        return _Normal().cdf(xp.log(z), **p)

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return np.exp(_Normal().ppf(u, **p))

    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        return p | {"mu": p["mu"] + np.log(unit)}


class _Exponential(Margin):
    name, variables = "exponential", (Variable("rate", priors.LogNormal(0, 3)),)

    def logpdf(self, z: Array, **p: Array) -> Array:
        return xp.log(p["rate"]) - p["rate"] * z

    def cdf(self, z: Array, **p: Array) -> Unit:
        return Unit.from_log(-p["rate"] * z).flip()

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return -u.log_complement / p["rate"]

    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        return {"rate": p["rate"] / unit}


class _Gamma(Margin):
    name = "gamma"
    variables = (
        Variable("shape", priors.LogNormal(0.5, 3)),
        Variable("mean", priors.LogNormal(0, 3)),
    )

    def logpdf(self, z: Array, **p: Array) -> Array:
        shape, x = p["shape"], p["shape"] / p["mean"] * z
        return shape * xp.log(x) - x - xp.gammaln(shape) - xp.log(z)

    def cdf(self, z: Array, **p: Array) -> Unit:
        return gamma_cdf(p["shape"], p["shape"] / p["mean"] * z)

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        shape = p["shape"]
        below, above = (
            special.gammaincinv(shape, u.value),
            special.gammainccinv(shape, u.complement),
        )
        return np.where(u.value < 0.5, below, above) * p["mean"] / shape

    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        return {"shape": p["shape"], "rate": p["shape"] / (p["mean"] * unit)}


class _ShapeAndScale(Margin):
    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        return p | {"scale": unit * p["scale"]}


class _Weibull(_ShapeAndScale):
    name = "weibull"
    variables = Variable("shape", priors.LogNormal(0, 2)), Variable("scale", priors.LogNormal(0, 3))

    def logpdf(self, z: Array, **p: Array) -> Array:
        log_hazard = p["shape"] * xp.log(z / p["scale"])
        return xp.log(p["shape"] / z) + log_hazard - xp.exp(log_hazard)

    def cdf(self, z: Array, **p: Array) -> Unit:
        log_hazard = p["shape"] * xp.log(z / p["scale"])
        return Unit(log=logs.inverse_cloglog(log_hazard), log_complement=-xp.exp(log_hazard))

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return p["scale"] * (-u.log_complement) ** (1 / p["shape"])


class _Lomax(_ShapeAndScale):
    name = "lomax"
    variables = (
        Variable("shape", priors.LogNormal(1, 1.5)),
        Variable("scale", priors.LogNormal(1, 3)),
    )

    def logpdf(self, z: Array, **p: Array) -> Array:
        return xp.log(p["shape"] / p["scale"]) - (p["shape"] + 1) * xp.log1p(z / p["scale"])

    def cdf(self, z: Array, **p: Array) -> Unit:
        return Unit.from_log(-p["shape"] * xp.log1p(z / p["scale"])).flip()

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return p["scale"] * np.expm1(-u.log_complement / p["shape"])

    def tail_index(self, **p: Array) -> Array:
        return p["shape"]


class _Beta(Margin):
    name, support = "beta", Interval(0, 1)
    variables = Variable("alpha", priors.LogNormal(1, 3)), Variable("beta", priors.LogNormal(1, 3))

    def standardise(self, x: np.ndarray) -> tuple[float, float]:
        return 0.0, 1.0

    def logpdf(self, z: Array, **p: Array) -> Array:
        a, b = p["alpha"], p["beta"]
        constant = xp.gammaln(a + b) - xp.gammaln(a) - xp.gammaln(b)
        return (a - 1) * xp.log(z) + (b - 1) * xp.log1p(-z) + constant

    def cdf(self, z: Array, **p: Array) -> Unit:
        return beta_cdf(p["alpha"], p["beta"], z)

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return special.betaincinv(p["alpha"], p["beta"], u.value)

    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        return p


class _Flat(Margin):
    """Uniform from 0 to a top, which is the largest value times 1 + ``excess``."""

    name, variables = "flat", (Variable("excess", priors.Exponential(1)),)

    def standardise(self, x: np.ndarray) -> tuple[float, float]:
        return 0.0, x.max()

    def logpdf(self, z: Array, **p: Array) -> Array:
        return 0 * z - xp.log1p(p["excess"])

    def cdf(self, z: Array, **p: Array) -> Unit:
        log_top = xp.log1p(p["excess"])
        # The upper end of a censored value's interval may lie beyond the top.
        rest = logs.log_of_vanishing(1 - z + p["excess"])
        return Unit(log=xp.minimum(xp.log(z) - log_top, 0.0), log_complement=rest - log_top)

    def ppf(self, u: Unit, **p: Array) -> np.ndarray:
        return u.value * (1 + p["excess"])

    def on_data_scale(self, shift: float, unit: float, **p: Array) -> dict[str, Array]:
        return {"top": unit * (1 + p["excess"])}


def gamma_cdf(shape: Array, x: Array) -> Unit:
    """Return the standard gamma distribution function, with each tail from its own formula."""
    return _from_tails(xp.gammainc(shape, x), xp.gammaincc(shape, x))


def beta_cdf(a: Array, b: Array, x: Array) -> Unit:
    """Return the beta distribution function, with each tail from its own formula."""
    return _from_tails(xp.betainc(a, b, x), xp.betainc(b, a, 1 - x))


def _from_tails(below: Array, above: Array) -> Unit:
    return Unit.from_logit(logs.log_of_vanishing(below) - logs.log_of_vanishing(above))


MARGINS: Mapping[str, Margin] = MappingProxyType(
    {
        margin.name: margin
        for margin in (
            *(_Normal(), _StudentT(), _SkewT(), _Exponential(), _Gamma()),
            *(_LogNormal(), _Weibull(), _Lomax(), _Beta(), _Flat()),
        )
    }
)
