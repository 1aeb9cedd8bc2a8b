"""Series whose dependence is known."""

import numpy as np
from scipy import signal, special, stats

import bayescop as bc

GAUSSIAN = bc.Gaussian.from_tau(0.5)
GJR = {"mu": 0.03, "phi": 0.1, "omega": 0.02, "alpha": 0.04, "gamma": 0.1, "beta": 0.89}
SYMMETRIC = GJR | {"phi": 0, "alpha": 0.09, "gamma": 0}
_BURN_IN = 300


def independent(rows, rng, copula=GAUSSIAN):
    return special.ndtri(copula.rvs(rows, rng))


def autocorrelated(rows, rng, rho=0.7):
    """Each row has the Gaussian copula too, as a sum of normal rows."""
    return signal.lfilter([1], [1, -rho], independent(rows + _BURN_IN, rng), axis=0)[_BURN_IN:]


def common_volatility(rows, rng):
    """One slow volatility scales both columns. The rows are elliptical, so their τ stays 0.5."""
    shocks = rng.standard_normal((rows + _BURN_IN, 1)) * 0.5 * np.sqrt(1 - 0.97**2)
    return independent(rows, rng) * np.exp(signal.lfilter([1], [1, -0.97], shocks, 0)[_BURN_IN:])


def garch(rows, rng, copula=GAUSSIAN, parameters=GJR):
    """Return a series, its t innovations, and the next period's mean and volatility."""
    z = stats.t.ppf(copula.rvs(rows + _BURN_IN, rng), 6) * np.sqrt(4 / 6)
    mu, phi, omega, alpha, gamma, beta = parameters.values()
    x, mean, variance = np.empty_like(z), np.zeros(z.shape[1]), np.ones(z.shape[1])
    for t, innovation in enumerate(z):
        shock = np.sqrt(variance) * innovation
        x[t] = mean + shock
        mean, variance = (
            mu + phi * x[t],
            omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance,
        )
    return x[_BURN_IN:], z[_BURN_IN:], mean, np.sqrt(variance)
