"""Point estimates with their standard errors and intervals."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescop.classical.matching import MATCHERS, Match
from bayescop.classical.profile import profile_interval
from bayescop.data.labels import scalar_entries
from bayescop.data.observations import Observations
from bayescop.engines.maximum import EDGE, curvature
from bayescop.errors import check_choice, check_probability
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.likelihoods.base import Likelihood
from bayescop.likelihoods.sandwich import excess_variance
from bayescop.margins.base import Margins
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval, Vectors
from bayescop.numerics.floating import methods_with_numpy_defaults

_STEP = 1e-4
_JACKKNIFE_GROUPS = 50


@methods_with_numpy_defaults
@dataclass(frozen=True, eq=False, repr=False)
class Estimate(ABC):
    """A point estimate, as ``bayescop.estimate`` returns it.

    Attributes
    ----------
    family, method : str
        What was fitted, and how.
    copula : BaseCopula
        The fitted copula.
    params, stderr : dict
        Each parameter, and its standard error in the same shape: NaN for one on a bound. A named
        margin's parameters have names such as ``"loss.scale"``.
    loglik : float
        The likelihood that was maximised, or NaN if the method is not one of likelihood.
    aic, bic : float
        Those of a full likelihood, and else NaN.
    distance : float
        What ``"sse"``, ``"tail"`` or ``"kendall-function"`` leaves between the sample and the
        copula, and else NaN.
    scores : mapping
        If several families were given, the AIC or the distance of each.
    warnings : tuple of str
        Whatever weakens the estimate.
    """

    family: str
    method: str
    copula: BaseCopula
    margins: Margins
    space: ParameterSpace
    warnings: tuple[str, ...]
    loglik: float
    distance: float
    scores: Mapping[str, float]

    @property
    def observations(self) -> Observations:
        """The data."""
        return self.margins.observations

    @property
    def params(self) -> dict[str, Any]:
        """Each parameter's value."""
        return _plain(self.copula.parameters)

    @property
    @abstractmethod
    def stderr(self) -> dict[str, Any]:
        """Each parameter's standard error."""

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * self.space.unknowns - 2 * self.loglik if self.method == "mle" else np.nan

    @property
    def bic(self) -> float:
        """Schwarz's criterion."""
        return self.aic + self.space.unknowns * (float(np.log(self.observations.rows)) - 2)

    def interval(self, name: str, prob: float = 0.9) -> tuple[float, float]:
        """Return a confidence interval: by the profile for a likelihood, and else a normal one.

        Parameters
        ----------
        name : str
            A single number among the parameters, such as ``"theta"`` or ``"corr[a|b]"``.
        prob : float
            The confidence.
        """
        check_choice("parameter", name, self._entries(self.params))
        return self._interval(name, float(special.ndtri((1 + check_probability("prob", prob)) / 2)))

    @abstractmethod
    def _interval(self, name: str, deviate: float) -> tuple[float, float]:
        """Return the interval that reaches so many standard errors to either side."""

    def _entries(self, values: Mapping[str, Any]) -> dict[str, Any]:
        own = scalar_entries(self.space.template, self.observations.columns, values)
        return own | {name: x for name, x in values.items() if name not in self.copula.parameters}

    def _domain(self, name: str) -> Interval:
        for parameter in self.copula.declared:
            if name == parameter.name or name.startswith(f"{parameter.name}["):
                domain = parameter.domain
                domain = domain.entries if isinstance(domain, Vectors) else domain
                return domain if isinstance(domain, Interval) else Interval(-1, 1)
        return Interval()

    def table(self) -> pd.DataFrame:
        """Return a row for each single number among the parameters, with its standard error."""
        columns = {"estimate": self._entries(self.params), "stderr": self._entries(self.stderr)}
        return pd.DataFrame(columns, dtype=float).rename_axis("parameter")

    def __repr__(self) -> str:
        figures = {"log-likelihood": self.loglik, "AIC": self.aic, "distance": self.distance}
        lines = [f"Estimate of {self.family} by {self.method} on {self.observations.rows:,} rows"]
        lines += [f"{name}: {x:.4f}" for name, x in self._entries(self.params).items()]
        lines += [f"{name}: {x:.6g}" for name, x in figures.items() if not np.isnan(x)]
        return "\n".join([*lines, *(f"Warning: {sentence}" for sentence in self.warnings)])


@methods_with_numpy_defaults
@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodEstimate(Estimate):
    """A maximum at ``coordinates``. With ``calibrate``, its variance allows for the margins."""

    likelihood: Likelihood
    coordinates: np.ndarray
    calibrate: bool

    def _values(self, coordinates: np.ndarray) -> dict[str, Any]:
        copula, values = self.space.at(np.clip(coordinates, -EDGE, EDGE))
        held = self.margins.estimated.held_values if self.margins.estimated else {}
        return copula.parameters | self.margins.parameters(held | values)

    def _loglik(self, coordinates: np.ndarray) -> np.ndarray:
        return self.likelihood.total(*self.space.at(np.clip(coordinates, -EDGE, EDGE)))

    @property
    def params(self) -> dict[str, Any]:
        """Each parameter's value."""
        return _plain(self._values(self.coordinates))

    @cached_property
    @xp.quiet
    def _errors(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The standard errors by the curvature alone, and by the sandwich."""
        size, observations = len(self.coordinates), self.observations
        inside = np.ix_(*[np.abs(self.coordinates) < EDGE] * 2)
        plain, wider = np.zeros((2, size, size))
        if inside[0].size:
            plain[inside] = np.linalg.pinv(curvature(self._loglik, self.coordinates)[inside])
            estimated = self.margins.estimated if self.calibrate else None
            serial = observations.treatment.block, observations.input_order
            excess = excess_variance(
                self.space, self.likelihood, self.coordinates, estimated, *serial
            )
            wider[inside] = plain[inside] + plain[inside] @ excess[inside] @ plain[inside]
        moves = self._values(
            self.coordinates[:, None, None] + _STEP * np.eye(size)[:, None] * [[1], [-1]]
        )

        def errors(covariance: np.ndarray) -> dict[str, Any]:
            found = {}
            for name, value in self.params.items():
                above, below = np.broadcast_to(moves[name], (2, size, *np.shape(value)))
                slopes = (above - below) / (2 * _STEP)
                variance = np.einsum("i...,ij,j...->...", slopes, covariance, slopes)
                found[name] = np.sqrt(np.where(variance > 0, variance, np.nan))
            return _plain(found)

        return errors(plain), errors(wider)

    @property
    def stderr(self) -> dict[str, Any]:
        """Each parameter's standard error, by the sandwich."""
        return self._errors[1]

    def _interval(self, name: str, deviate: float) -> tuple[float, float]:
        if self.margins.is_two_stage:
            check_choice(
                "parameter of the second stage", name, self._entries(self.copula.parameters)
            )
        plain, wider = (self._entries(errors)[name] for errors in self._errors)
        # The likelihood ratio is too large by the factor by which the variance is too small.
        drop = deviate**2 / 2 * np.nan_to_num((wider / plain) ** 2, nan=1.0)

        def value(coordinates: np.ndarray) -> np.ndarray:
            return self._entries(self._values(coordinates))[name]

        return profile_interval(
            self._loglik, self.coordinates, value, self._domain(name), plain, drop
        )


@methods_with_numpy_defaults
@dataclass(frozen=True, eq=False, repr=False)
class MatchedEstimate(Estimate):
    """An estimate that matches a feature of the sample."""

    match: Match

    @cached_property
    def stderr(self) -> dict[str, Any]:
        """Each parameter's standard error, by a jackknife that ranks each subsample afresh."""
        observations, block = self.observations, self.observations.treatment.block
        rows = observations.rows
        order = observations.input_order if block else np.random.default_rng(0).permutation(rows)
        count, repeats = min(_JACKKNIFE_GROUPS, rows // (block or 1)), []
        for group in np.array_split(order, count):
            rest = replace(
                self.margins, observations=observations.take(np.delete(np.arange(rows), group))
            )
            match = MATCHERS[self.method](self.space, rest, self.match.coordinates)
            repeats.append(match.copula.parameters)
        spreads = {name: np.std([one[name] for one in repeats], axis=0) for name in self.params}
        spreads |= {name: 0.0 for name in self.match.on_edge if not np.ndim(spreads[name])}
        return _plain(
            {
                name: np.where(x > 1e-9, x, np.nan) * np.sqrt(count - 1)
                for name, x in spreads.items()
            }
        )

    def _interval(self, name: str, deviate: float) -> tuple[float, float]:
        value, error = (self._entries(values)[name] for values in (self.params, self.stderr))
        domain = self._domain(name)
        lower, upper = np.clip(
            value + deviate * error * np.array([-1, 1]), domain.lower, domain.upper
        )
        return float(lower), float(upper)


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.array(x) if np.ndim(x) else float(x) for name, x in values.items()}
