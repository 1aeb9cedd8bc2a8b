"""One column's AR(1) mean and GJR-GARCH(1,1) variance, fitted by the package arch."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescop.errors import FitError, InputError

FEWEST_ROWS = 250
PARAMETERS = ("mu", "phi", "omega", "alpha", "gamma", "beta")
_NAMES_IN_ARCH = {
    "Const": "mu",
    "y[1]": "phi",
    "omega": "omega",
    "alpha[1]": "alpha",
    "gamma[1]": "gamma",
    "beta[1]": "beta",
}
# The likelihood often has two peaks: one of short memory, which a single crash can raise, and one
# of long. So the search also starts from each of these, for a series of variance 1.
_STARTS = (
    {"omega": 0.02, "alpha": 0.05, "beta": 0.93},
    {"omega": 0.3, "alpha": 0.2, "beta": 0.5},
)


@dataclass(frozen=True, eq=False)
class Filter:
    """A series x = m + σ z, with the mean m and the volatility σ that its past gives each period.

    With the shock e = x - m, and primes for the period before::

        m  = mu + phi x'
        σ² = omega + (alpha + gamma [e' < 0]) e'² + beta σ'²

    Attributes
    ----------
    values
        The series, from its oldest value.
    parameters
        By name, in the series' own units.
    means, volatilities
        m and σ of each period, and last those of the period after the series ends.
    """

    values: np.ndarray
    parameters: Mapping[str, float]
    means: np.ndarray
    volatilities: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, parameters: Mapping[str, float]) -> "Filter":
        """Run through a series, starting from its own mean and variance."""
        means = parameters["mu"] + parameters["phi"] * np.append(values.mean(), values)
        shocks = values - means[:-1]
        first = parameters["omega"] + _persistence(parameters) * np.mean(shocks**2)
        return cls(values, parameters, means, _volatilities(parameters, first, shocks))

    def continued(self, later: np.ndarray) -> "Filter":
        """Return the filter of the values that follow these, under the same parameters."""
        means = np.append(self.means[-1], self.parameters["mu"] + self.parameters["phi"] * later)
        volatilities = _volatilities(
            self.parameters, self.volatilities[-1] ** 2, later - means[:-1]
        )
        return Filter(later, self.parameters, means, volatilities)

    @property
    def residuals(self) -> np.ndarray:
        """Each period's z."""
        return (self.values - self.means[:-1]) / self.volatilities[:-1]

    @property
    def restated(self) -> np.ndarray:
        """What each period's z would bring about in the next one (Hull and White, 1998)."""
        return self.means[-1] + self.volatilities[-1] * self.residuals

    @property
    def persistence(self) -> float:
        """The share of a rise in the variance that is left one period later."""
        return _persistence(self.parameters)

    @cached_property
    def forecast_error(self) -> float:
        """The standard error of the log of the next σ, relative to the mean of the past ones.

        That ratio scales the restated values. Its error is by the delta method, with the variance
        of a Gaussian quasi-likelihood's estimates, which grows with the residuals' kurtosis.
        """
        shocks, variances = self.values - self.means[:-1], self.volatilities**2
        causes = np.array(
            [np.ones(len(shocks)), shocks**2, (shocks < 0) * shocks**2, variances[:-1]]
        )
        slopes = _remembered(causes, self.parameters["beta"]) / variances[1:]
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
        past, change = slopes[:, :-1], slopes[:, -1] - slopes[:, :-1].mean(axis=1)
        leverage = change @ np.linalg.pinv(past @ past.T, hermitian=True) @ change
        return float(np.sqrt(np.var(self.residuals**2) * leverage) / 2)


def _persistence(parameters: Mapping[str, float]) -> float:
    return parameters["alpha"] + parameters["gamma"] / 2 + parameters["beta"]


def _volatilities(parameters: Mapping[str, float], first: float, shocks: np.ndarray) -> np.ndarray:
    """Return the volatility before each shock and after the last, from the first variance."""
    slopes = parameters["alpha"] + parameters["gamma"] * (shocks < 0)
    news = np.append(first, parameters["omega"] + slopes * shocks**2)
    return np.sqrt(_remembered(news, parameters["beta"]))


def _remembered(news: np.ndarray, beta: float) -> np.ndarray:
    """Return y with y[t] = news[t] + beta y[t - 1]."""
    from scipy.signal import lfilter

    return lfilter([1], [1, -beta], news)


def fit_filter(name: str, values: np.ndarray, *, is_plain: bool = False) -> Filter:
    """Maximise the Gaussian quasi-likelihood, which holds whatever the distribution of z.

    ``is_plain`` sets phi and gamma to 0, which is the GARCH(1,1) of the published benchmark.
    """
    centre, unit = values.mean(), values.std()
    standard = (values - centre) / unit
    # The mean stands before the first value, so that the autoregression costs no row.
    model = _arch_model(standard if is_plain else np.append(0.0, standard), is_plain)
    with warnings.catch_warnings(action="ignore"):
        options = {"disp": "off", "show_warning": False}
        fits = [model.fit(**options)]
        names = [_NAMES_IN_ARCH[key] for key in fits[0].params.index]
        for start in _STARTS:
            fits.append(model.fit(starting_values=[start.get(x, 0.0) for x in names], **options))
    converged = [x for x in fits if not x.convergence_flag and np.isfinite(x.loglikelihood)]
    if not converged:
        raise FitError(
            f"The volatility filter of {name!r} did not converge. Look in that column for a wrong "
            "value or a long run of equal ones, or use block='auto' (--block auto) instead."
        )
    best = max(converged, key=lambda fit: fit.loglikelihood)
    found = dict.fromkeys(PARAMETERS, 0.0) | dict(zip(names, map(float, best.params), strict=True))
    found["mu"] = float(centre * (1 - found["phi"]) + unit * found["mu"])
    found["omega"] *= float(unit**2)
    # The optimiser may overstep this bound by a rounding error, and a variance must stay positive.
    found["gamma"] = max(found["gamma"], -found["alpha"])
    return Filter.of(values, found)


def _arch_model(series: np.ndarray, is_plain: bool) -> Any:
    try:
        from arch.univariate import ARX, GARCH
    except ImportError:
        raise InputError(
            "volatility='garch' needs the package arch. Install it with: pip install arch "
            "(or install bayescop with its extra 'volatility')."
        ) from None

    class FromSampleVariance(GARCH):
        """Start from the shocks' mean square, as Fiorentini, Calzolari and Panattoni (1996) do."""

        def compute_variance(
            self, parameters: Any, resids: Any, sigma2: Any, backcast: Any, var_bounds: Any
        ) -> Any:
            start = resids @ resids / len(resids)
            return super().compute_variance(parameters, resids, sigma2, start, var_bounds)

    extra_terms = 0 if is_plain else 1
    return ARX(
        series, lags=extra_terms, volatility=FromSampleVariance(o=extra_terms), rescale=False
    )
