"""What a vine keeps of one edge's average."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from bayescop.families.vine.one_of import OneOf
from bayescop.inference.criteria import LeaveOneOut
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record
from bayescop.inference.summaries import origins_of
from bayescop.inference.vine_plan import INDEPENDENCE, edge_priors
from bayescop.inference.weights import WEIGHTINGS
from bayescop.priors.draws import PRIOR_SHAPE

_AVERAGED = ("aic", "bic", "evidence")
_OF_THE_BEST = ("max_loglik", "elpd_waic", "p_waic", "elpd_loo", "log_evidence_error")
_NOTABLE_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class EdgeFit:
    """One edge's posterior, small enough to keep for each of a thousand edges.

    Attributes
    ----------
    weights
        Each family's weight.
    draws, uncorrected, prior
        Draws of the family and its parameters: after the correction, before it, and from the prior.
    best
        The likeliest member of the heaviest dependent family, or independence if that outweighs
        them all together.
    criteria
        AIC, BIC and the evidence of the average, and the other criteria of the best family.
    leave_one_out
        That family's terms by row.
    method
        Its engine.
    warnings
        What the engines could not do well.
    """

    weights: Mapping[str, float]
    draws: OneOf
    uncorrected: OneOf | None
    prior: OneOf
    best: OneOf
    criteria: Mapping[str, float]
    leave_one_out: LeaveOneOut
    method: str
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, record: Record, tree: int) -> "EdgeFit":
        """Weigh a pair's families again, under the prior of an edge in this tree."""
        given = record.model_priors or dict.fromkeys(record.posteriors, 1.0)
        priors = edge_priors({name: given[name] for name in record.posteriors}, tree)
        takes_priors = record.weighting_rule and record.weighting_rule.factor
        weighting = record.weighting if takes_priors else "bic"
        record = replace(record, weighting=weighting, model_priors=priors)
        weights, fits = record.weights.to_dict(), list(record.posteriors.values())
        best = _best(record)
        assert best.maximum
        template, number = OneOf.of_names(list(weights)), list(weights).index(best.family)
        drawn = {k: fits[k] for k in np.unique(record.origins)}
        corrected = {k: fit.copulas(fit.variables) for k, fit in drawn.items()}
        plain = {k: fit.copulas(fit.uncorrected or fit.variables) for k, fit in drawn.items()}
        is_corrected = any(fit.uncorrected for fit in drawn.values())
        return cls(
            weights,
            template.holding(record.origins, corrected),
            template.holding(record.origins, plain) if is_corrected else None,
            template.holding(
                origins_of(list(priors.values()), PRIOR_SHAPE, record.seed),
                {k: fit.family_prior.copulas for k, fit in enumerate(fits)},
            ),
            template.holding(np.array(number), {number: best.maximum.copula}),
            _averaged_criteria(record, priors) | {key: best.criteria[key] for key in _OF_THE_BEST},
            best.criteria.leave_one_out,
            best.method,
            tuple(
                f"{fit.family}: {sentence}"
                for weight, fit in record.components
                if weight >= _NOTABLE_WEIGHT
                for sentence in fit.engine_warnings
            ),
        )

    @property
    def dependence(self) -> float:
        """The posterior probability that the edge is not independent."""
        return 1 - self.weights.get(INDEPENDENCE, 0.0)


def _best(record: Record) -> Posterior:
    if record.weights.get(INDEPENDENCE, 0.0) >= 0.5:
        return record.posteriors[INDEPENDENCE]
    return next(fit for _, fit in record.components if fit.family != INDEPENDENCE).whole


def _averaged_criteria(record: Record, priors: Mapping[str, float]) -> dict[str, float]:
    """Average the evidence that each criterion stands for, so that the choice is paid for."""
    found = {}
    for rule in (WEIGHTINGS[kind] for kind in _AVERAGED):
        assert rule.factor
        # A family that was left rough adds next to nothing, and its evidence would finish it.
        fits = [x for x in record.posteriors.values() if rule.needs_only_maxima or not x.unfinished]
        logs = [rule.factor * fit.criteria[rule.criterion] for fit in fits]
        total = logsumexp(logs, b=[priors[fit.family] for fit in fits])
        found[rule.criterion] = float(total) / rule.factor
    return found
