"""From the margins to the posterior density of each family."""

from dataclasses import dataclass, field, replace

from bayescop.combinations import Feature, check_combination, present
from bayescop.engines.target import Target
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.likelihoods.base import FULL, Kind, Likelihood
from bayescop.likelihoods.varying import VaryingLikelihood, can_vary
from bayescop.margins.base import Margins


@dataclass(frozen=True, eq=False)
class Problem:
    """The data and the kind of likelihood, with the work on them that all families share."""

    margins: Margins
    kind: Kind = FULL
    _likelihoods: dict[tuple[bool, bool], Likelihood] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        check_combination(self.features)

    @property
    def features(self) -> set[Feature]:
        """Whatever of this may not combine with other options."""
        return self.margins.features | present({Feature.PAIRWISE: self.kind.has_overlap})

    def likelihood(self, template: BaseCopula) -> Likelihood:
        """Return the likelihood for a family."""
        key = template.unrotated.has_exact_graph, bool(template.declared)
        if key not in self._likelihoods:
            self._likelihoods[key] = self.margins.likelihood(self.kind, *key)
        covariates = self.margins.observations.covariates
        if not covariates or not template.declared:
            return self._likelihoods[key]
        if not can_vary(template):
            raise InputError(
                "Covariates act on τ, so they need a family whose strength one τ sets: one of a "
                "single parameter or, for a pair, the Gaussian or the t."
            )
        return VaryingLikelihood(self._likelihoods[key], covariates.standard, len(covariates.names))

    def target(self, space: ParameterSpace) -> Target:
        """Return the posterior density of a family with its priors."""
        likelihood = self.likelihood(space.template)
        space = replace(space, nuisance=likelihood.variables)
        return Target(space, likelihood, self.margins.estimated)
