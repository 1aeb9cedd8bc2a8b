"""Posteriors of one family and of an average, as records of draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayescop.classical.maximum import Maximum
from bayescop.data.observations import Observations
from bayescop.errors import InputError, check_choice, check_probability
from bayescop.families.base import BaseCopula
from bayescop.inference.criteria import Criteria
from bayescop.inference.weights import WEIGHTINGS, model_weights

QUANTITIES = ("tau", "lambda_upper", "lambda_lower")

Draws = Mapping[str, np.ndarray]
"""Arrays by name, whose first two axes are chains and draws."""


@dataclass(frozen=True, eq=False, repr=False)
class Record(ABC):
    """A posterior of τ and both λ, as a mixture of the posteriors of one or more families.

    Attributes
    ----------
    observations
        The data.
    seed
        The seed that reproduces the result, whether it was given or chosen.
    """

    observations: Observations
    seed: int

    @property
    @abstractmethod
    def components(self) -> list[tuple[float, "Posterior"]]:
        """Each family's weight and posterior, the heaviest first."""

    @property
    @abstractmethod
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """Summarise τ and both tail coefficients for each pair of columns.

        Parameters
        ----------
        prob : float
            The probability inside the interval, which has equal tails.

        Returns
        -------
        DataFrame
            Indexed by quantity and pair, with the columns ``mean``, ``sd``, ``lower``, ``upper``
            and ``p_zero``, the probability that the quantity is exactly 0.
        """
        parts = [(weight, part.quantities) for weight, part in self.components if weight > 0]
        rows = {
            (name, pair): summarise([(w, draws[name][..., k]) for w, draws in parts], prob)
            for name in QUANTITIES
            for k, pair in enumerate(self.observations.pairs)
        }
        index = pd.MultiIndex.from_tuples(rows, names=["quantity", "pair"])
        return pd.DataFrame(list(rows.values()), index=index)

    def draws(self, name: str, pair: str | int | tuple[str, str] | None = None) -> np.ndarray:
        """Return the posterior draws of a quantity as a flat array.

        Parameters
        ----------
        name : str
            ``"tau"``, ``"lambda_upper"``, ``"lambda_lower"``, or a parameter of a single fit.
        pair : str or tuple of str, optional
            ``"loss|alae"`` or ``("loss", "alae")``. It may be left out if there is one pair.
            For a parameter that has a value for each column or group, give its name or number.
        """
        available = self._named_draws()
        entries = available[check_choice("quantity", name, available)]
        if pair is None and len(entries) > 1:
            raise InputError(
                f"Name one of the {len(entries)} entries of {name}: {', '.join(entries)}."
            )
        if pair is None or "" in entries:
            return next(iter(entries.values())).flatten()
        label = "|".join(map(str, pair)) if isinstance(pair, tuple | list) else str(pair)
        columns, pairs = self.observations.columns, self.observations.pairs
        if label not in entries:
            backwards = {f"{columns[j]}|{columns[i]}": known for known, (i, j) in pairs.items()}
            label = backwards.get(label, label)
        kind = "pair" if entries.keys() == pairs.keys() else "entry"
        return entries[check_choice(kind, label, entries)].flatten()

    def _named_draws(self) -> Mapping[str, Draws]:
        """Draws by name and then by label, which is empty for a single number."""
        return {
            name: dict(zip(self.observations.pairs, np.moveaxis(draws, -1, 0), strict=True))
            for name, draws in self.quantities.items()
        }

    def labels(self, axis: str) -> list[str]:
        """Return the labels along an axis of pairs or of variables."""
        return list(self.observations.pairs if axis == "pair" else self.observations.columns)


def summarise(parts: list[tuple[float, np.ndarray]], prob: float) -> dict[str, float]:
    """Summarise a mixture from the weight and the draws of each of its parts."""
    outside = (1 - check_probability("prob", prob)) / 2
    values = np.concatenate([draws.ravel() for _, draws in parts])
    weights = np.concatenate([np.full(draws.size, weight / draws.size) for weight, draws in parts])
    mean = np.average(values, weights=weights)
    bounds = np.quantile(values, [outside, 1 - outside], weights=weights, method="inverted_cdf")
    # Only a family without the tail counts: the t's λ is positive even where it underflows.
    at_zero = sum(weight for weight, draws in parts if not draws.any())
    return {
        "mean": float(mean),
        "sd": float(np.sqrt(np.average((values - mean) ** 2, weights=weights))),
        "lower": float(bounds[0]),
        "upper": float(bounds[1]),
        "p_zero": at_zero / sum(weight for weight, _ in parts),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Record):
    """The posterior of one family.

    Attributes
    ----------
    family
        Its name.
    method
        The engine: ``"grid"`` or ``"nuts"``.
    priors
        Each parameter's prior, in words.
    likelihood
        ``"full"`` or ``"pairwise"``.
    axes
        What the further axes of each of ``variables`` run over.
    shape
        The numbers of chains and of draws in each.
    variables
        Draws of the parameters and of the variables under their priors.
    uncorrected
        The same before the correction for estimated margins, if that was made.
    sample_stats
        The sampler's statistics.
    maximum
        The maximum of the likelihood.
    criteria
        The information criteria.
    engine_warnings
        What the engine could not do well.
    """

    family: str
    method: str
    priors: Mapping[str, str]
    likelihood: str
    axes: Mapping[str, tuple[str, ...]]
    shape: tuple[int, int]
    variables: Draws
    uncorrected: Draws | None
    sample_stats: Draws
    maximum: Maximum
    criteria: Criteria
    engine_warnings: tuple[str, ...]

    @property
    def components(self) -> list[tuple[float, "Posterior"]]:
        """The family alone."""
        return [(1.0, self)]

    def copulas(self, variables: Draws) -> BaseCopula:
        """Return the batch of copulas that draws of the variables give."""
        return self.maximum.copula.with_parameters(**{p: variables[p] for p in self.priors})

    def quantities_of(self, variables: Draws) -> Draws:
        """Return τ and both λ for draws of the variables."""
        copulas, pairs = self.copulas(variables), self.observations.pairs.values()
        return {
            name: np.stack(
                [np.broadcast_to(getattr(copulas, name)(*pair), self.shape) for pair in pairs], -1
            )
            for name in QUANTITIES
        }

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        return self.quantities_of(self.variables)

    @property
    def scalar_parameters(self) -> Draws:
        """Draws of each single number among the parameters, such as ``corr[a|b]``."""
        return {
            f"{name}[{label}]" if label else name: draws
            for name in self.priors
            for label, draws in self._entries(name).items()
        }

    def labels(self, axis: str) -> list[str]:
        """Return the labels along an axis of pairs, variables or groups."""
        if axis != "group":
            return super().labels(axis)
        groups = self.maximum.copula.unrotated.settings["groups"]
        return [str(group) for group in range(max(groups) + 1)]

    def _entries(self, name: str) -> Draws:
        draws, axes = self.variables[name], self.axes[name]
        if len(axes) == 2:
            return {label: draws[..., i, j] for label, (i, j) in self.observations.pairs.items()}
        if not axes:
            return {"": draws}
        return dict(zip(self.labels(axes[0]), np.moveaxis(draws, -1, 0), strict=True))

    def _named_draws(self) -> Mapping[str, Draws]:
        return {**super()._named_draws(), **{name: self._entries(name) for name in self.priors}}


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Record):
    """The average of several families' posteriors.

    Attributes
    ----------
    fits
        Each family's posterior, by name.
    weighting
        The kind of weights.
    model_priors
        Each family's prior weight, unless they are equal.
    failures
        The reason why each family that was left out failed.
    """

    fits: Mapping[str, Posterior]
    weighting: str
    model_priors: Mapping[str, float] | None
    failures: Mapping[str, str]

    @cached_property
    def _weights(self) -> pd.Series:
        if len(self.fits) == 1:
            return pd.Series(1.0, pd.Index(self.fits, name="family"), name="weight")
        criterion = WEIGHTINGS[self.weighting].criterion
        scores = {
            name: fit.criteria.leave_one_out.elpd
            if self.weighting == "stacking"
            else fit.criteria[criterion]
            for name, fit in self.fits.items()
        }
        priors = self.model_priors and {name: self.model_priors[name] for name in self.fits}
        return model_weights(scores, self.weighting, priors).rename_axis("family")

    @property
    def weights(self) -> pd.Series:
        """Each family's weight, in the order in which the families were given."""
        return self._weights.copy()

    @property
    def components(self) -> list[tuple[float, Posterior]]:
        """Each family's weight and posterior, the heaviest first."""
        ranked = self._weights.sort_values(ascending=False, kind="stable")
        return [(float(weight), self.fits[name]) for name, weight in ranked.items()]

    @cached_property
    def origins(self) -> np.ndarray:
        """The position in ``fits`` of the family behind each draw; counts follow the weights."""
        shape, rng = next(iter(self.fits.values())).shape, np.random.default_rng(self.seed)
        levels = (rng.permutation(shape[0] * shape[1]) + rng.random()) / (shape[0] * shape[1])
        cumulative = np.cumsum(self._weights.to_numpy())
        return np.searchsorted(cumulative, levels * cumulative[-1]).reshape(shape)

    def mix(self, by_family: list[Draws]) -> Draws:
        """Take each draw of τ and both λ from the family that ``origins`` names."""
        chain, draw = np.indices(self.origins.shape)
        return {
            name: np.stack([draws[name] for draws in by_family])[self.origins, chain, draw]
            for name in QUANTITIES
        }

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ from the mixture, with the pairs on the last axis."""
        return self.mix([fit.quantities for fit in self.fits.values()])
