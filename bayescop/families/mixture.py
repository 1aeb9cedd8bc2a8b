"""Finite mixtures of copulas."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from operator import itemgetter
from typing import Any, Self

import numpy as np

from bayescop.errors import InputError
from bayescop.families import derived
from bayescop.families.base import BaseCopula
from bayescop.families.parameters import Parameter, as_numbers
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval, Simplex
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Beta, Uniform
from bayescop.univariate.priors import Prior, Variable

STRONGEST = 0.9
"""A stronger component could collapse onto the few rows whose ranks are equal, and win by that."""
_RULE = 33


class Mixture(BaseCopula):
    """A mixture: each row comes from one of the copulas, with the chances ``weights``.

    Its cdf, density, Spearman's correlation and λ are the weighted means of theirs; its τ is not.
    The first copula's ``theta`` is its parameter ``theta_1``, and so on.

    Parameters
    ----------
    copulas : sequence of copulas
        Two or more, of the same dimension.
    weights : array_like or tensor
        One for each copula, on the last axis. They sum to 1.

    Examples
    --------
    >>> import bayescop as bc
    >>> print(Mixture([bc.Gumbel(2), bc.Clayton(1)], [0.6, 0.4]).lambda_lower())
    0.2
    """

    has_local_maxima = True
    copulas: tuple[BaseCopula, ...]
    weights: Array

    def __init__(self, copulas: Sequence[BaseCopula], weights: Array) -> None:
        are_copulas = isinstance(copulas, list | tuple) and len(copulas) > 1
        if not are_copulas or not all(isinstance(copula, BaseCopula) for copula in copulas):
            raise InputError("A mixture needs a list of two or more copulas.")
        if len(dims := {copula.dim for copula in copulas}) > 1:
            raise InputError(f"The copulas of a mixture need one dimension, not {sorted(dims)}.")
        self._hold(copulas, as_numbers("weights", weights))
        self.__dict__["weights"] = self._checked(self.declared[-1], self.weights)
        if not self.is_symbolic:
            self._broadcast_shape(())

    @classmethod
    def of_templates(cls, templates: Sequence[BaseCopula]) -> Self:
        """Return the mixture of families without values."""
        return object.__new__(cls)._hold(templates, None)

    def _hold(self, copulas: Sequence[BaseCopula], weights: Array) -> Self:
        families = [copula.unrotated for copula in copulas]
        self.__dict__.update(
            copulas=tuple(copulas),
            weights=weights,
            dim=copulas[0].dim,
            cost=sum(family.cost for family in families),
            max_full_dim=min(family.max_full_dim for family in families),
            has_density=all(family.has_density for family in families),
            has_exact_graph=all(family.has_exact_graph for family in families),
        )
        return self

    def __repr__(self) -> str:
        return f"Mixture({list(self.copulas)}, weights={self.weights})"

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare nothing: the parameters depend on the copulas."""
        return ()

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The copulas' parameters, numbered, and the weights with a uniform prior."""
        return _declare(tuple(copula.declared for copula in self.copulas))

    @property
    def parameters(self) -> dict[str, Array]:
        """The values of the parameters, by name."""
        return {
            f"{name}_{number}": value
            for number, copula in enumerate(self.copulas, start=1)
            for name, value in copula.parameters.items()
        } | {"weights": self.weights}

    @property
    def has_quick_cdf(self) -> bool:
        """True if the distribution function of every component is quick."""
        return all(copula.unrotated.has_quick_cdf for copula in self.copulas)

    def with_parameters(self, **values: Array) -> Self:
        """Return a copy with other values, unchecked."""
        values = self.parameters | values
        copulas = tuple(
            copula.with_parameters(**{name: values[f"{name}_{k}"] for name in copula.parameters})
            for k, copula in enumerate(self.copulas, start=1)
        )
        return self._replace(copulas=copulas, weights=values["weights"])

    def with_checked_parameters(self, **values: Any) -> Self:
        """Return a copy with these values of all parameters, if they are in range."""
        return self.with_parameters(
            **{p.name: self._checked(p, values[p.name]) for p in self.declared}
        )

    def _mean(self, of: Callable[[BaseCopula], Array]) -> Array:
        return sum(self.weights[..., k] * of(copula) for k, copula in enumerate(self.copulas))

    def _log_mean(self, terms: list[Array]) -> Array:
        return logs.logsumexp(xp.stack(terms) + logs.log_of_vanishing(self.weights))

    def _logpdf(self, u: Unit) -> Array:
        return self._log_mean([copula._logpdf(u) for copula in self.copulas])

    def _cdf(self, u: Unit) -> Array:
        return self._mean(lambda copula: copula._cdf(u))

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        return self._mean(lambda copula: copula._orthant(u, above))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        parts = [copula._conditional(u, v) for copula in self.copulas]
        below, above = ([getattr(p, form) for p in parts] for form in ("log", "log_complement"))
        return Unit.from_logit(self._log_mean(below) - self._log_mean(above))

    def _margin(self, indices: list[int]) -> Self:
        copulas = tuple(copula._margin(indices) for copula in self.copulas)
        return self._replace(copulas=copulas, dim=len(indices))

    def _share_out(
        self, rng: np.random.Generator, size: tuple[int, ...]
    ) -> Iterator[tuple[BaseCopula, np.ndarray]]:
        """Give each row to a component at random; yield each component with its rows."""
        origins = np.sum(rng.random((*size, 1)) > np.cumsum(self.weights[..., :-1], axis=-1), -1)
        for number, copula in enumerate(self.copulas):
            is_own = origins == number
            yield copula.select(size, is_own) if copula.batch_shape else copula, is_own

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        u = np.empty((*size, self.dim))
        for copula, is_own in self._share_out(rng, size):
            u[is_own] = copula._draw(rng, (int(is_own.sum()),)).value
        return Unit(value=u)

    def _can_draw_given(self, count: int) -> bool:
        return count == 1 and all(copula._can_draw_given(1) for copula in self.copulas)

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        """One variable is uniform in every component, so it leaves the weights as they are."""
        u = np.empty((len(known.value), self.dim - 1))
        for copula, is_own in self._share_out(rng, u.shape[:1]):
            if is_own.any():
                u[is_own] = copula._draw_given(rng, given, known.map(itemgetter(is_own))).value
        return Unit(value=u)

    def _tau(self) -> Array:
        """Return Σ w_i w_j Q(C_i, C_j), where Q is the concordance of two copulas."""
        total = sum(self.weights[..., k] ** 2 * c._tau() for k, c in enumerate(self.copulas))
        for (i, first), (j, second) in combinations(enumerate(self.copulas), 2):
            concordance = derived.concordance(first, second, _RULE)
            total = total + 2 * self.weights[..., i] * self.weights[..., j] * concordance
        return total

    def _spearman(self) -> Array:
        return self._mean(lambda copula: copula._spearman())

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        return self._mean(lambda copula: copula._corner(first_high, second_high))


@lru_cache(maxsize=64)
def _declare(components: tuple[tuple[Parameter, ...], ...]) -> tuple[Parameter, ...]:
    count = len(components)
    numbered = [_numbered(p, k) for k, own in enumerate(components, start=1) for p in own]
    labels = [f"weight {k}" + " as a share of what is left" * (k > 1) for k in range(1, count)]
    shares = (Variable(f"share_{k}", Beta(1, count - k), x) for k, x in enumerate(labels, start=1))
    domain = Simplex(Interval(0, 1, "both"), count, "component")
    return *numbered, Parameter("weights", domain, Prior(tuple(shares), _broken_stick))


def _numbered(parameter: Parameter, number: int) -> Parameter:
    def renamed(variable: Variable) -> Variable:
        distribution: Any = variable.distribution
        if variable.is_strength:
            ends = np.clip(
                [distribution.support.lower, distribution.support.upper], -STRONGEST, STRONGEST
            )
            distribution = Uniform(*ends.tolist())
        return replace(variable, name=f"{variable.name}_{number}", distribution=distribution)

    def numbered(prior: Prior) -> Prior:
        return replace(prior, variables=tuple(map(renamed, prior.variables)))

    return replace(
        parameter,
        name=f"{parameter.name}_{number}",
        prior=numbered(parameter.prior),
        search_range=None,
        equal_prior=parameter.equal_prior and numbered(parameter.equal_prior),
    )


def _broken_stick(*shares: Array) -> Array:
    weights, left = [], 1.0
    for share in shares:
        weights.append(left * share)
        left = left * (1 - share)
    return xp.stack([*weights, left])
