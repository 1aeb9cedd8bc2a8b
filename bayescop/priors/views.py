"""An expert's view of τ or λ, as a reweighting of the prior over families and parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import logsumexp

from bayescop.data.labels import pair_label, pairs_of
from bayescop.errors import InputError, check_choice, check_probability
from bayescop.families.base import BaseCopula
from bayescop.families.quantities import QUANTITIES, Draws
from bayescop.families.space import ParameterSpace

PRIOR_POWER = 13
"""The prior's mass in a range comes from 2^13 quasi-random draws."""
_FEWEST_DRAWS_INSIDE = 8
_PASSES = 500


@dataclass(frozen=True)
class Between:
    """A view, as ``between`` returns it."""

    lower: float
    upper: float
    prob: float
    pair: str | tuple[str, str] | None


def between(
    lower: float, upper: float, prob: float = 0.9, pair: str | tuple[str, str] | None = None
) -> Between:
    """State how sure an expert is that τ or a tail coefficient lies in a range.

    The prior over families and parameters is reweighted so that the range has this probability.
    Inside the range, and outside it, the prior keeps its shape. So families whose λ is 0 share
    what is left outside, and the data can still choose them.

    Parameters
    ----------
    lower, upper : float
        The range, with its ends.
    prob : float
        Its probability before the data is seen, strictly between 0 and 1.
    pair : str or tuple of str, optional
        ``"loss|alae"`` or ``("loss", "alae")``. It may be left out if there is one pair.

    Returns
    -------
    Between
        For ``priors``, under ``"tau"``, ``"lambda_upper"`` or ``"lambda_lower"``. A list holds
        views of several pairs.

    Examples
    --------
    >>> import bayescop as bc
    >>> prior = bc.prior_predictive(priors={"lambda_upper": bc.between(0.2, 0.5, prob=0.8)})
    >>> draws = prior.draws("lambda_upper")
    >>> print(((0.2 <= draws) & (draws <= 0.5)).mean().round(1))
    0.8
    """
    if not (isinstance(lower, Real) and isinstance(upper, Real) and -1 <= lower < upper <= 1):
        raise InputError(
            f"A view needs two numbers with -1 ≤ lower < upper ≤ 1, not {lower!r} and {upper!r}."
        )
    return Between(float(lower), float(upper), check_probability("prob", prob), pair)


@dataclass(frozen=True)
class ExpertView:
    """A view of one quantity of one pair."""

    quantity: str
    pair: str
    ends: tuple[int, int]
    given: Between

    def __str__(self) -> str:
        return f"{self.given.prob:.0%} between {self.given.lower:g} and {self.given.upper:g}"

    @property
    def name(self) -> str:
        """What it is a view of."""
        return f"{self.quantity}[{self.pair}]"

    def holds(self, copulas: BaseCopula) -> np.ndarray:
        """Tell which members of a batch lie in the range."""
        return self.contains(getattr(copulas, self.quantity)(*self.ends))

    def contains(self, value: np.ndarray) -> np.ndarray:
        """Tell which values of the quantity lie in the range."""
        return (value >= self.given.lower) & (value <= self.given.upper)


def views_in(prior: Any) -> list[Between]:
    """Return the views that one entry of a user's priors consists of, if it does."""
    listed = list(prior) if isinstance(prior, list | tuple) else [prior]
    return listed if all(isinstance(given, Between) for given in listed) else []


def split_views(priors: Mapping[str, Any], columns: Sequence[str]) -> tuple[list[ExpertView], dict]:
    """Return the views among a user's priors, and the other priors."""
    views, others, pairs = [], {}, pairs_of(columns)
    for name, prior in priors.items():
        if not (listed := views_in(prior)):
            others[name] = prior
            continue
        check_choice("quantity for a view", name, QUANTITIES)
        for given in listed:
            if given.pair is None and len(pairs) > 1:
                raise InputError(
                    f"With {len(pairs)} pairs, a view must name its own: "
                    f"bc.between(..., pair={next(iter(pairs))!r})."
                )
            label = next(iter(pairs)) if given.pair is None else pair_label(given.pair, columns)
            views.append(ExpertView(name, label, pairs[check_choice("pair", label, pairs)], given))
    return views, others


@dataclass(frozen=True)
class ViewWeights:
    """Views, each with the log of the factor by which it raises the prior inside its range."""

    views: tuple[ExpertView, ...]
    log_factors: tuple[float, ...]

    @classmethod
    def of(
        cls, views: Sequence[ExpertView], spaces: Sequence[ParameterSpace], weights: Sequence[float]
    ) -> "ViewWeights":
        """Find the factors by proportional fitting, over families that have these prior weights."""
        shape = (2**PRIOR_POWER,)
        copulas = [space.copula_of(space.prior_draws(PRIOR_POWER)) for space in spaces]
        inside = np.array([[np.broadcast_to(v.holds(c), shape) for c in copulas] for v in views])
        inside = inside.reshape(len(views), -1)
        mass, log_factors = np.repeat(np.asarray(weights, float), shape[0]), np.zeros(len(views))
        for view, holds in zip(views, inside[:, mass > 0], strict=True):
            if min(holds.sum(), (~holds).sum()) < _FEWEST_DRAWS_INSIDE:
                raise InputError(
                    f"The families and their priors put {'all' if holds.mean() > 0.5 else 'none'} "
                    f"of the mass of {view.name} between {view.given.lower:g} and "
                    f"{view.given.upper:g}, so no view can move it. Change the range or the "
                    "families."
                )
        for _ in range(_PASSES):
            before = log_factors.copy()
            for k, (view, holds) in enumerate(zip(views, inside, strict=True)):
                odds = view.given.prob / (1 - view.given.prob)
                step = odds * mass[~holds].sum() / mass[holds].sum()
                mass = np.where(holds, step, 1.0) * mass / mass.sum()
                log_factors[k] += np.log(step)
            if np.abs(log_factors - before).max() < 1e-4:
                return cls(tuple(views), tuple(log_factors.tolist()))
        raise InputError("Under these families the views contradict each other. Loosen one.")

    def log_weights(self, copulas: BaseCopula) -> Any:
        """Return the log of the factor on each member of a batch, which may be a tensor."""
        return sum(f * v.holds(copulas) for v, f in zip(self.views, self.log_factors, strict=True))


@dataclass(frozen=True, eq=False)
class ViewEffect:
    """What views did to one family.

    Attributes
    ----------
    log_factor
        The log of their mean factor under the family's posterior.
    without
        Draws of τ and both λ without the views.
    """

    log_factor: float
    without: Draws


def resample(
    log_weights: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Choose ``count`` of each chain's draws by weight, in order; give the log mean weight."""
    running = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    levels = (np.arange(count) + rng.random()) / count
    chosen = np.array([np.searchsorted(chain, levels * chain[-1]) for chain in running])
    return chosen, float(logsumexp(log_weights) - np.log(log_weights.size))
