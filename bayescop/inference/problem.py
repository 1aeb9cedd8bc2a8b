"""From observations to the likelihood that they give each family."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from bayescop.classical.fixed_margins import fixed_likelihood
from bayescop.classical.free_margins import JointLikelihood
from bayescop.classical.influence import EstimatedMargins, FirstStage, RankedMargins
from bayescop.classical.likelihood import LIKELIHOODS, Likelihood
from bayescop.classical.rank_likelihood import RankLikelihood
from bayescop.classical.varying import VaryingLikelihood, can_vary
from bayescop.data.observations import Observations
from bayescop.data.treatment import RANK_LIKELIHOOD
from bayescop.errors import InputError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.inference.target import Target


@dataclass(frozen=True, eq=False)
class Problem:
    """Observations and the kind of likelihood, with the work on them that all families share."""

    observations: Observations
    kind: str = "full"
    first_stage: FirstStage | None = None
    _likelihoods: dict[bool, Likelihood] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        treatment = self.observations.treatment
        check_choice("likelihood", self.kind, LIKELIHOODS)
        if self.kind == "pairwise" and (treatment.is_joint or treatment.margins == RANK_LIKELIHOOD):
            raise InputError(
                "The pairwise likelihood needs margins that are fixed first: 'ranks', 'uniform', "
                "or named ones with two_stage=True."
            )
        is_plain = self.kind == "full" and treatment.margins != RANK_LIKELIHOOD
        if self.observations.covariates and not is_plain:
            raise InputError("Covariates take neither the pairwise nor the rank likelihood.")

    @cached_property
    def estimated_margins(self) -> EstimatedMargins | None:
        """The margins that are estimated first and then taken as known, if there are such."""
        if self.observations.treatment.two_stage:
            return self.first_stage or FirstStage.of(self.observations)
        return RankedMargins(self.observations) if self.observations.margins == "ranks" else None

    def likelihood(self, blank: BaseCopula) -> Likelihood:
        """Return the likelihood for a family."""
        observations, is_exact = self.observations, blank.unrotated.has_exact_graph
        covariates = observations.covariates
        if observations.margins == RANK_LIKELIHOOD and not blank.declared:
            # Under independence the order statistics drop out.
            return fixed_likelihood(observations.cells)
        if is_exact not in self._likelihoods:
            if observations.margins == RANK_LIKELIHOOD:
                likelihood: Likelihood = RankLikelihood.of(observations)
            elif observations.treatment.is_joint:
                likelihood = JointLikelihood.of(observations, is_exact)
            else:
                cells = (self.estimated_margins or observations).cells
                likelihood = fixed_likelihood(cells, self.kind, is_exact, bool(covariates))
            self._likelihoods[is_exact] = likelihood
        if not covariates or not blank.declared:
            return self._likelihoods[is_exact]
        if not can_vary(blank):
            raise InputError(
                "Covariates act on τ, so they need a family whose strength one τ sets: one of a "
                "single parameter or, for a pair, the Gaussian or the t."
            )
        count = len(covariates.names)
        return VaryingLikelihood(self._likelihoods[is_exact], covariates.standard, count)

    def target(self, space: ParameterSpace) -> Target:
        """Return the posterior density of a family with its priors."""
        likelihood = self.likelihood(space.blank)
        space = replace(space, nuisance=likelihood.variables)
        return Target(space, likelihood, self.estimated_margins)
