"""What a joint distribution needs of a PyMC margin: its cdf, its jumps and its quantiles."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.censored import CensoredRV
from pymc.distributions.mixture import _BaseMixtureRV, _HurdleRV
from pymc.distributions.truncated import TruncatedRV
from pytensor.gradient import disconnected_grad

from bayescop.families.boxes import FACE
from bayescop.numerics import logs, xp
from bayescop.numerics.unit import Unit
from bayescop.univariate.margins import beta_cdf, gamma_cdf

_NEGLIGIBLE = 36.0
"""A step of the logit that reaches 0 or 1 to rounding, while gradients stay finite."""
_LOG_OF_UNDERFLOW = -700.0
_BISECTIONS = 64
_JUST_BELOW = 1e-12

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
    """Tell whether a margin takes whole numbers, apart from any floor or cap."""
    if isinstance(margin.owner.op, CensoredRV):
        return is_discrete(margin.owner.inputs[0])
    return not margin.dtype.startswith("float")


def point_masses(margin: Any) -> list[Any] | None:
    """Return the values that have a probability of their own, or None if they cannot be listed."""
    op, inputs = margin.owner.op, margin.owner.inputs
    if is_discrete(margin):
        return None
    if isinstance(op, CensoredRV):
        parts, own = inputs[:1], inputs[1:]
    elif isinstance(op, _BaseMixtureRV):
        parts, own = inputs[2:], []
    elif isinstance(op, pm.DiracDelta):
        parts, own = [], inputs[-1:]
    else:
        is_continuous = isinstance(
            op.base_rv_op if isinstance(op, TruncatedRV) else op, pm.Continuous
        )
        return [] if is_continuous else None
    inner = list(map(point_masses, parts))
    return None if None in inner else [*own, *(x for masses in inner for x in masses or ())]


def cdf_of(margin: Any, x: Any) -> Unit:
    """Return a margin's distribution function, never quite 0 or 1, where it does not jump."""
    op = margin.owner.op
    if formula := _ACCURATE.get(getattr(op, "name", "")):
        return formula(x, *(p.astype("float64") for p in op.dist_params(margin.owner)))
    # Where PyMC's tail underflows, the density stands in: far out, their logs are nearly equal.
    far = xp.clip(pm.logp(margin, x), FACE, _LOG_OF_UNDERFLOW)
    tails = pm.logcdf(margin, x), pm.logccdf(margin, x)
    log, log_complement = (pt.where(pt.isneginf(tail), far, pt.minimum(tail, 0)) for tail in tails)
    return Unit.from_logit(log - log_complement)


def steps_of(margin: Any, x: Any) -> tuple[Any, Any]:
    """Return the logit of any margin's distribution function just below x, and at x."""
    op, inputs = margin.owner.op, margin.owner.inputs
    if isinstance(op, CensoredRV):
        below, through = steps_of(inputs[0], x)
        return to_the_ends(below, through, x <= inputs[1], x >= inputs[2])
    if is_discrete(margin):
        return _steps_by_differences(margin, x, x - 1)
    if point_masses(margin) == []:
        return (cdf_of(margin, x).logit,) * 2
    if isinstance(op, _HurdleRV) and point_masses(inputs[-1]) == []:
        return _steps_of_hurdle(inputs[1], inputs[-1], x)
    return _steps_by_differences(margin, x, x - _JUST_BELOW * pt.abs(x) - np.float64(logs.TINY))


def _steps_by_differences(margin: Any, x: Any, previous: Any) -> tuple[Any, Any]:
    is_first = pt.isneginf(disconnected_grad(pm.logcdf(margin, previous)))
    is_last = disconnected_grad(pm.logcdf(margin, x)) >= 0
    # At an end of the support the formula is evaluated elsewhere, to keep its gradient finite.
    below = cdf_of(margin, pt.where(is_first, x, previous)).logit
    through = cdf_of(margin, pt.where(is_last, previous, x)).logit
    return to_the_ends(below, through, is_first, is_last)


def _steps_of_hurdle(weights: Any, amounts: Any, x: Any) -> tuple[Any, Any]:
    """Keep the amounts' formula away from 0, where PyMC's own logcdf has no gradient."""
    of_zero, of_amount = (pt.log(weights[..., k].astype("float64")) for k in (0, 1))
    u = cdf_of(amounts, pt.where(x > 0, x, 1.0))
    beyond = logs.logaddexp(of_zero, of_amount + u.log) - of_amount - u.log_complement
    through = pt.where(x > 0, beyond, of_zero - of_amount)
    return to_the_ends(through, through, x <= 0, np.array(False))


def to_the_ends(below: Any, through: Any, is_first: Any, is_last: Any) -> tuple[Any, Any]:
    """Move the logit ``below`` to 0 where ``is_first``, and ``through`` to 1 where ``is_last``."""
    start, end = pt.minimum(through, 0) - _NEGLIGIBLE, pt.maximum(below, 0) + _NEGLIGIBLE
    return (
        pt.where(is_first, disconnected_grad(start), below),
        pt.where(is_last, disconnected_grad(end), through),
    )


def quantile_of(margin: Any, u: Any) -> Any:
    """Return PyMC's quantile function or, for a margin that has none, invert the cdf."""
    if isinstance(margin.owner.op, CensoredRV):
        uncensored, floor, cap = margin.owner.inputs
        return pt.clip(quantile_of(uncensored, u), floor, cap)
    if isinstance(margin.owner.op, _HurdleRV) and not is_discrete(margin):
        _, weights, _, amounts = margin.owner.inputs
        beyond = (u - weights[..., 0]) / (1 - weights[..., 0])
        return pt.where(beyond > 0, quantile_of(amounts, pt.where(beyond > 0, beyond, 0.5)), 0.0)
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
