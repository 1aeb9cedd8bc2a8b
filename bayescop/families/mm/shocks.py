"""The two kinds of shock that a pair shares: exponentials with joint survival exp(-ℓ(a, b))."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from bayescop.families.archimedean.gumbel import Gumbel
from bayescop.families.archimedean.stable import log_stable_draws
from bayescop.families.base import BaseCopula
from bayescop.families.extreme_value.galambos import Galambos
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Uniform
from bayescop.univariate.priors import Prior, Variable

LARGEST_DELTA = 10
"""The likelihood is unbounded as δ grows, so priors and maxima stop here."""


class Slopes(NamedTuple):
    """∂ℓ/∂a, ∂ℓ/∂b and log |∂²ℓ/∂a∂b|."""

    first: Array
    second: Array
    log_cross: Array


class Shock(ABC):
    """A function ℓ with a strength δ."""

    domain: Interval
    family: type[BaseCopula]
    """The copula of exp(-a) and exp(-b), whose one parameter is δ."""

    @abstractmethod
    def prior(self, pairs: int) -> Prior:
        """Return the default prior of δ, which is uniform on the shock's own τ or λ."""

    @abstractmethod
    def slopes(self, log_a: Array, log_b: Array, delta: Array) -> Slopes:
        """Return the derivatives of ℓ. They give ℓ too, as it is homogeneous."""

    @abstractmethod
    def log_draws(self, rng: np.random.Generator, delta: np.ndarray) -> np.ndarray:
        """Draw the logs of both exponentials, along a new first axis, for each δ."""

    def log_draws_given(
        self, rng: np.random.Generator, delta: np.ndarray, first: np.ndarray
    ) -> np.ndarray:
        """Draw the log of the second exponential, given the first."""
        template = self.family.template(2)
        pair = template.with_parameters(**dict.fromkeys(template.parameters, delta))
        return pair._draw_given(rng, [0], Unit.from_log(-first[:, None])).log_neg_log[:, 0]


class GumbelShock(Shock):
    """ℓ(a, b) = (a^δ + b^δ)^(1/δ)."""

    domain = Interval(1, closed="lower")
    family = Gumbel

    def prior(self, pairs: int) -> Prior:
        """Return a prior that is uniform on 1 - 1/δ."""
        strength = Uniform(0, 1 - 1 / LARGEST_DELTA)
        return Prior((Variable("shock_tau", strength, "1 - 1/δ", (pairs,), "pair"),), _gumbel_delta)

    def slopes(self, log_a: Array, log_b: Array, delta: Array) -> Slopes:
        """Return the derivatives of ℓ."""
        gap = delta * (log_a - log_b)
        log_share = -xp.softplus(-gap)
        first, second = (1 - 1 / delta) * log_share, (1 - 1 / delta) * (log_share - gap)
        log_cross = logs.log_of_vanishing(delta - 1) + first + second - log_a + log_share / delta
        return Slopes(xp.exp(first), xp.exp(second), log_cross)

    def log_draws(self, rng: np.random.Generator, delta: np.ndarray) -> np.ndarray:
        """Draw through a stable frailty."""
        log_shocks = np.log(rng.standard_exponential((2, *delta.shape)))
        return (log_shocks - log_stable_draws(rng, delta, delta.shape)) / delta


class GalambosShock(Shock):
    """ℓ(a, b) = a + b - (a^-δ + b^-δ)^(-1/δ)."""

    domain = Interval(0)
    family = Galambos

    def prior(self, pairs: int) -> Prior:
        """Return a prior that is uniform on 2^(-1/δ)."""
        strength = Uniform(0, 2 ** (-1 / LARGEST_DELTA))
        variable = Variable("shock_lambda", strength, "2^(-1/δ)", (pairs,), "pair")
        return Prior((variable,), _galambos_delta)

    def slopes(self, log_a: Array, log_b: Array, delta: Array) -> Slopes:
        """Return the derivatives of ℓ."""
        gap = delta * (log_a - log_b)
        log_share = -xp.softplus(gap)
        first, second = (1 + 1 / delta) * log_share, (1 + 1 / delta) * -xp.softplus(-gap)
        log_cross = xp.log1p(delta) + log_share + second - log_a
        return Slopes(-xp.expm1(first), -xp.expm1(second), log_cross)

    def log_draws(self, rng: np.random.Generator, delta: np.ndarray) -> np.ndarray:
        """Draw by extremal functions (Dombry, Engelke and Oesting, 2016)."""
        strength = delta.ravel()

        def log_other(log_own: np.ndarray, strength: np.ndarray) -> np.ndarray:
            """Return when an event that reaches one variable at a given time reaches the other."""
            ratio = rng.standard_gamma(1 + 1 / strength) / rng.standard_exponential(strength.size)
            return log_own + np.log(ratio) / strength

        first = np.log(rng.standard_exponential(strength.size))
        second = log_other(first, strength)
        arrival, waiting = np.zeros(strength.size), np.arange(strength.size)
        while waiting.size:
            arrival[waiting] += rng.standard_exponential(waiting.size)
            waiting = waiting[np.log(arrival[waiting]) < second[waiting]]
            is_new = log_other(np.log(arrival[waiting]), strength[waiting]) > first[waiting]
            second[waiting[is_new]] = np.log(arrival[waiting[is_new]])
            waiting = waiting[~is_new]
        return np.stack([first, second]).reshape(2, *delta.shape)


def _gumbel_delta(tau: Array) -> Array:
    return 1 / (1 - tau)


def _galambos_delta(coefficient: Array) -> Array:
    return -np.log(2) / xp.log(coefficient)
