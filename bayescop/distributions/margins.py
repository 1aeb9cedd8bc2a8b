"""What a joint distribution needs of a PyMC margin: both tails of its cdf, and its quantiles."""

from collections.abc import Callable
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayescop.families.boxes import FACE
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit
from bayescop.univariate.margins import beta_cdf, gamma_cdf

_NEGLIGIBLE = 36.0
"""A step of the logit that reaches 0 or 1 to rounding, while gradients stay finite."""
_LOG_OF_UNDERFLOW = -700.0
_BISECTIONS = 64

# By the name of PyMC's random op, the margins whose own logcdf or logccdf loses a tail.
_ACCURATE: dict[str, Callable[..., Unit]] = {
    "normal": lambda x, mu, sigma: Unit.from_normal_score((x - mu) / sigma),
    "lognormal": lambda x, mu, sigma: Unit.from_normal_score((pt.log(x) - mu) / sigma),
    "studentt": lambda x, nu, mu, sigma: Unit.from_t_score(nu, (x - mu) / sigma),
    "t": lambda x, nu, mu, sigma: Unit.from_t_score(nu, (x - mu) / sigma),
    "gamma": lambda x, shape, scale: gamma_cdf(shape, x / scale),
    "beta": lambda x, alpha, beta: beta_cdf(alpha, beta, x),
}


def is_discrete(margin: Any) -> bool:
    """Tell whether a margin takes whole numbers."""
    return not margin.dtype.startswith("float")


def cdf_of(margin: Any, x: Any) -> Unit:
    """Return a margin's distribution function, never quite 0 or 1."""
    op = margin.owner.op
    if formula := _ACCURATE.get(getattr(op, "name", "")):
        return formula(x, *(p.astype("float64") for p in op.dist_params(margin.owner)))
    # Where PyMC's tail underflows, the density stands in: far out, their logs are nearly equal.
    far = xp.clip(pm.logp(margin, x), FACE, _LOG_OF_UNDERFLOW)
    tails = pm.logcdf(margin, x), pm.logccdf(margin, x)
    log, log_complement = (pt.where(pt.isneginf(tail), far, pt.minimum(tail, 0)) for tail in tails)
    return Unit.from_logit(log - log_complement)


def steps_of(margin: Any, x: Any) -> tuple[Unit, Unit]:
    """Return a discrete margin's distribution function just below x, and at x."""
    is_first = pt.isneginf(disconnected_grad(pm.logcdf(margin, x - 1)))
    is_last = pt.eq(disconnected_grad(pm.logcdf(margin, x)), 0)
    # At an end of the support the formula is evaluated elsewhere, to keep its gradient finite.
    below = cdf_of(margin, pt.where(is_first, x, x - 1)).logit
    through = cdf_of(margin, pt.where(is_last, x - 1, x)).logit
    start, end = pt.minimum(through, 0) - _NEGLIGIBLE, pt.maximum(below, 0) + _NEGLIGIBLE
    return (
        Unit.from_logit(pt.where(is_first, disconnected_grad(start), below)),
        Unit.from_logit(pt.where(is_last, disconnected_grad(end), through)),
    )


def quantile_of(margin: Any, u: Any) -> Any:
    """Return PyMC's quantile function or, for a margin that has none, invert the cdf."""
    try:
        return pm.icdf(margin, u).astype("float64")
    except NotImplementedError:
        pass

    def as_value(t: Any) -> Any:
        return pt.floor(pt.sinh(t)) if is_discrete(margin) else pt.sinh(t)

    def halve(step: Any, upper: Any, *_: Any) -> Any:
        is_reached = pm.logcdf(margin, as_value(upper - step)) >= pt.log(u)
        return pt.where(is_reached, upper - step, upper)

    reach = 40.0 if is_discrete(margin) else 128.0
    steps = pt.as_tensor([reach / 2**k for k in range(_BISECTIONS)], dtype="float64")
    # Whatever is not named as fixed would be drawn anew inside the loop.
    fixed = [u, *(x for x in margin.owner.inputs if isinstance(x, pt.TensorVariable))]
    uppers = pytensor.scan(halve, [steps], [pt.zeros_like(u) + reach], fixed, return_updates=False)
    return as_value(uppers[-1])
