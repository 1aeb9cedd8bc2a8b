"""Draws of whole vines, put together from the draws of their edges."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayescop.families.base import BaseCopula
from bayescop.families.independence import Independence
from bayescop.families.quantities import QUANTITIES, Draws
from bayescop.families.vine.all_pairs import simulated_quantities, with_exact_edges
from bayescop.families.vine.copula import Vine, name_on
from bayescop.families.vine.one_of import OneOf
from bayescop.families.vine.trees import Edge
from bayescop.inference.posterior import Posterior
from bayescop.inference.summaries import Summarised
from bayescop.inference.vine_plan import INDEPENDENCE
from bayescop.priors.draws import PRIOR_SHAPE, FamilyPrior

EdgeWeights = Mapping[Edge, Mapping[str, float]]
"""The weight of each family on each edge."""

_POWER = 9
"""A probability under each draw takes 2^9 points, whose error is far below the draws' spread."""
_FEWEST_SPREAD = 48


def vine_template(weights: EdgeWeights) -> Vine:
    """Return the vine whose edges may each be of any of their families."""
    edges = {
        edge: Independence() if list(own) == [INDEPENDENCE] else OneOf.of_names(list(own))
        for edge, own in weights.items()
    }
    return Vine.of_templates(edges, _POWER)


class VinePrior(FamilyPrior):
    """Draws of every edge's prior, on the trees that were chosen."""

    @cached_property
    def quantities(self) -> Draws:
        """Before the data, any pair may be in the first tree, so each has an edge's prior."""
        assert isinstance(self.copulas, Vine)
        edge, count = self.copulas.pairs[0][1], self.copulas.dim * (self.copulas.dim - 1) // 2
        return {
            name: np.broadcast_to(
                np.asarray(getattr(edge, name)())[..., None], (*PRIOR_SHAPE, count)
            )
            for name in QUANTITIES
        }


@dataclass(frozen=True, eq=False, repr=False)
class VinePosterior(Posterior):
    """The posterior of a vine. Each draw has its own family and parameters on every edge.

    Attributes
    ----------
    edge_weights
        The weights of the families on every edge of the trees that were fitted.
    simulated
        τ and both λ of the first draws, ``"corrected"`` and ``"uncorrected"``, once computed.
    """

    has_one_formula = False

    edge_weights: EdgeWeights = field(default_factory=dict)
    simulated: dict[str, Draws] = field(default_factory=dict)

    def copulas(self, variables: Draws) -> Vine:
        """Return the batch of vines that draws of the variables give."""
        vines = super().copulas(variables)
        assert isinstance(vines, Vine)
        return vines

    def simulation(self, kind: str) -> Draws:
        """Return the entry of ``simulated``."""
        if kind not in self.simulated:
            variables = self.variables if kind == "corrected" else self.uncorrected
            assert variables is not None
            self.simulated[kind] = simulated_quantities(self.copulas(variables), self.shape)
        return self.simulated[kind]

    def quantities_of(self, variables: Draws) -> Draws:
        """Return τ and both λ. Outside the first tree, those of the first draws are repeated."""
        simulated = self.simulation("corrected" if variables is self.variables else "uncorrected")
        return with_exact_edges(self.copulas(variables), self.shape, simulated)

    def spread(self, variables: list[int], count: int) -> BaseCopula:
        """Return draws of some variables' copula, evenly spaced in the strength of its edges."""
        vines = self.copulas(self.variables)
        inside = vines.wiring.trees.smallest_holding(variables).variables
        strength = sum(
            (
                sum(draws.values())
                for edge, draws in self._of_edges.items()
                if edge.variables <= inside
            ),
            np.zeros(self.shape),
        )
        count = max(count, _FEWEST_SPREAD)
        return self._spread_by(strength, count).margin(variables)

    @cached_property
    def _of_edges(self) -> dict[Edge, Draws]:
        """Each edge's own τ and both λ, which above the first tree are conditional."""
        return {
            edge: {name: np.broadcast_to(getattr(pair, name)(), self.shape) for name in QUANTITIES}
            for edge, pair in self.copulas(self.variables).pairs
        }

    @property
    def scalar_parameters(self) -> Draws:
        """Draws of each dependent edge's τ, as ``tau[a|c given b]``: the families share no more."""
        taus = {
            f"tau[{edge.label(self.columns)}]": draws["tau"]
            for edge, draws in self._of_edges.items()
            if draws["tau"].any()
        }
        return {**taus, **self.margin_parameters}

    def named_draws(self) -> Mapping[str, Draws]:
        """Return τ, both λ and each edge's τ, by name and then by label."""
        own = {name: {"": draws} for name, draws in self.scalar_parameters.items()}
        return {**Summarised.named_draws(self), **own}

    def shown_variables(self, variables: Draws) -> Draws:
        """Return each edge's τ, as ``tau_0_2``, in place of values whose meaning varies."""
        vines = self.copulas(variables)
        taus = {name_on(edge, "tau"): pair.tau() for edge, pair in vines.pairs if pair.declared}
        return taus | {name: variables[name] for name in variables.keys() - vines.parameters.keys()}

    def edges(self) -> pd.DataFrame:
        """Return a row for each edge; see ``Fit.edges``."""
        rows, weights = {}, {}
        for edge, draws in self._of_edges.items():
            own, label = self.edge_weights[edge], edge.label(self.columns)
            weights[label] = own
            rows[label] = {
                "tree": edge.tree,
                "first": self.columns[edge.first],
                "second": self.columns[edge.second],
                "given": tuple(self.columns[k] for k in edge.given),
                "family": max(own, key=own.__getitem__),
                "weight": max(own.values()),
                **{name: float(x.mean()) for name, x in draws.items()},
            }
        by_family = pd.DataFrame(list(weights.values()), list(weights)).fillna(0.0)
        return pd.DataFrame(list(rows.values()), list(rows)).join(by_family).rename_axis("edge")
