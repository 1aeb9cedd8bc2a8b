"""Summaries of τ and both λ under a mixture of families, before the data or after it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np
import pandas as pd

from bayescop.data.labels import pair_label, pairs_of
from bayescop.errors import InputError, check_choice, check_probability
from bayescop.families.quantities import QUANTITIES, Draws
from bayescop.numerics.floating import methods_with_numpy_defaults
from bayescop.numerics.repeats import runs_of

Parts = list[tuple[float, np.ndarray]]


@methods_with_numpy_defaults
class Summarised(ABC):
    """A distribution of τ and both λ, as a mixture over one or more families."""

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]:
        """The variables' names."""

    @cached_property
    def pairs(self) -> dict[str, tuple[int, int]]:
        """The positions of each pair of columns, by the pair's label."""
        return pairs_of(self.columns)

    @property
    @abstractmethod
    def components(self) -> Sequence[tuple[float, Any]]:
        """Each family's weight and its own ``quantities``, the heaviest first."""

    @property
    @abstractmethod
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""

    def parts(self, name: str, pair: str) -> Parts:
        """Return τ or a λ of the pair with this label, as the weights and draws of a mixture."""
        k = self._positions[pair]
        return [(w, part.quantities[name][..., k]) for w, part in self.components if w > 0]

    def figures(self, name: str, pair: str, prob: float) -> dict[str, float]:
        """Return one row of ``summary``."""
        return summarise(self.parts(name, pair), prob)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {pair: k for k, pair in enumerate(self.pairs)}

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
        rows = {
            (name, pair): self.figures(name, pair, prob)
            for name in QUANTITIES
            for pair in self.pairs
        }
        index = pd.MultiIndex.from_tuples(rows, names=["quantity", "pair"])
        return pd.DataFrame(list(rows.values()), index=index)

    def draws(self, name: str, pair: str | int | tuple[str, str] | None = None) -> np.ndarray:
        """Return the draws of a quantity as a flat array.

        Parameters
        ----------
        name : str
            ``"tau"``, ``"lambda_upper"``, ``"lambda_lower"``, or a parameter of a single fit.
        pair : str or tuple of str, optional
            ``"loss|alae"`` or ``("loss", "alae")``. It may be left out if there is one pair.
            For a parameter that has a value for each column or group, give its name or number.
        """
        available = self.named_draws()
        entries = available[check_choice("quantity", name, available)]
        if pair is None and len(entries) > 1:
            raise InputError(
                f"Name one of the {len(entries)} entries of {name}: {', '.join(entries)}."
            )
        if pair is None or "" in entries:
            return next(iter(entries.values())).flatten()
        label = str(pair) if str(pair) in entries else pair_label(pair, self.columns)
        kind = "pair" if entries.keys() == self.pairs.keys() else "entry"
        return entries[check_choice(kind, label, entries)].flatten()

    def named_draws(self) -> Mapping[str, Draws]:
        """Return the draws by name and then by label, which is empty for a single number."""
        return {
            name: dict(zip(self.pairs, np.moveaxis(draws, -1, 0), strict=True))
            for name, draws in self.quantities.items()
        }


def summarise(parts: Parts, prob: float) -> dict[str, float]:
    """Summarise a mixture from the weight and the draws of each of its parts."""
    figures = summarise_at(parts, np.array(check_probability("prob", prob)))
    return {name: float(value) for name, value in figures.items()}


def summarise_at(parts: Parts, probs: np.ndarray) -> dict[str, Any]:
    """Do the same, with an interval for each of several probabilities."""
    outside = (1 - probs) / 2
    values, weights = map(np.concatenate, zip(*starmap(_weighted, parts), strict=True))
    mean = np.average(values, weights=weights)
    bounds = np.quantile(values, [outside, 1 - outside], weights=weights, method="inverted_cdf")
    # Only a family without the tail counts: the t's λ is positive even where it underflows.
    at_zero = sum(weight for weight, draws in parts if not draws.any())
    return {
        "mean": float(mean),
        "sd": float(np.sqrt(np.average((values - mean) ** 2, weights=weights))),
        "lower": bounds[0],
        "upper": bounds[1],
        "p_zero": at_zero / sum(weight for weight, _ in parts),
    }


def _weighted(weight: float, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Share a weight among draws. If most are repeats, sorting is quicker with each listed once."""
    starts, lengths = runs_of(draws.ravel())
    if len(starts) > draws.size / 10:
        return draws.ravel(), np.full(draws.size, weight / draws.size)
    return draws.ravel()[starts], lengths * (weight / draws.size)


def origins_of(weights: Sequence[float], shape: tuple[int, ...], seed: Any) -> np.ndarray:
    """Assign each draw to a part of a mixture, at random but in counts that follow the weights."""
    rng, count, cumulative = np.random.default_rng(seed), np.prod(shape), np.cumsum(weights)
    levels = (rng.permutation(count) + rng.random()) / count
    return np.searchsorted(cumulative, levels * cumulative[-1]).reshape(shape)


def mix(parts: Sequence[Draws], origins: np.ndarray) -> Draws:
    """Take each draw of τ and both λ from the part that ``origins`` names."""
    chain, draw = np.indices(origins.shape)
    return {
        name: np.stack([draws[name] for draws in parts])[origins, chain, draw]
        for name in QUANTITIES
    }
