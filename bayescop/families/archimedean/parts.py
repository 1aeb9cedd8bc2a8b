"""The generators of Clayton and Joe, of which the BB families are composed, and their priors."""

import numpy as np

from bayescop.families.archimedean.clayton import Clayton
from bayescop.families.archimedean.gumbel import Gumbel
from bayescop.families.archimedean.joe import log_one_minus_power
from bayescop.families.archimedean.pair import Derivatives, Generated
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Beta, Distribution, Uniform
from bayescop.univariate.priors import Prior, Variable

# Two parts that are each uniform would together be much stronger than uniform.
ONE_OF_TWO = Beta(1, 2)
ALONE = Uniform(0, 1)


def clayton_part(name: str) -> Parameter:
    """Declare a Clayton's θ, with a prior on the τ that it gives alone."""
    variable = Variable("clayton_tau", ONE_OF_TWO, "τ of the Clayton part", is_strength=True)
    return Parameter(name, Interval(0), Prior((variable,), _clayton_at))


def gumbel_part(name: str, distribution: Distribution = ONE_OF_TWO) -> Parameter:
    """Declare a Gumbel's θ, with a prior on the τ that it gives alone."""
    variable = Variable("gumbel_tau", distribution, "τ of the Gumbel part", is_strength=True)
    return Parameter(name, Gumbel.theta_range(2), Prior((variable,), _gumbel_at))


def joe_part(name: str, distribution: Distribution) -> Parameter:
    """Declare a Joe's θ, with a prior on the λ upper that it gives alone."""
    variable = Variable("joe_lambda", distribution, "λ upper of the Joe part", is_strength=True)
    return Parameter(name, Gumbel.theta_range(2), Prior((variable,), _joe_at))


def _clayton_at(tau: Array) -> Array:
    return Clayton._theta_at(tau, 2)


def _gumbel_at(tau: Array) -> Array:
    return Gumbel._theta_at(tau, 2)


def _joe_at(tail: Array) -> Array:
    return np.log(2) / xp.log1p(1 - tail)


def clayton_generated(theta: Array, log_u: Array, log_neg_log_u: Array) -> Generated:
    """Return φ(u) = (u^-θ - 1) / θ."""
    return Generated(log_neg_log_u + logs.log_exprel(-theta * log_u), -(1 + theta) * log_u)


def joe_generated(theta: Array, u: Unit) -> Generated:
    """Return φ(u) = -log(1 - (1 - u)^θ)."""
    log_power = theta * u.log_complement
    inner = Unit(log=log_one_minus_power(theta, u), log_complement=log_power)
    return Generated(inner.log_neg_log, xp.log(theta) + log_power - u.log_complement - inner.log)


def joe_inverse(theta: Array, log_t: Array) -> Array:
    """Return ψ(t) = 1 - (1 - exp(-t))^(1/θ)."""
    return -xp.expm1(logs.inverse_cloglog(log_t) / theta)


def joe_derivatives(theta: Array, log_t: Array) -> Derivatives:
    """Return the derivatives of that ψ."""
    t, log_base, excess = xp.exp(log_t), logs.inverse_cloglog(log_t), 1 - 1 / theta
    log_decay = xp.softplus(logs.log_of_vanishing(excess) - t - log_base)
    return Derivatives(-excess * log_base - t - xp.log(theta), log_decay)
