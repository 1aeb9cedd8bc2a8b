"""The part of an analysis that is made of pairs: each pair alone, and the vine."""

from typing import NamedTuple

from bayescop.families.registry import VINE
from bayescop.inference.effort import attempt
from bayescop.inference.pairs.fitting import PairFitter
from bayescop.inference.pairs_alone import PairsAlone
from bayescop.inference.posterior import Posterior
from bayescop.inference.sampling import Sampler
from bayescop.inference.vine.assembly import assemble
from bayescop.inference.vine.selection import Selection
from bayescop.inference.vine_plan import VinePlan


class FromPairs(NamedTuple):
    """The pairs' own averages; and by name the vine's posterior, or else why it failed."""

    pairs_alone: PairsAlone | None
    posteriors: dict[str, Posterior]
    failures: dict[str, Exception]


def fit_from_pairs(plan: VinePlan | None, sampler: Sampler, fitter: PairFitter) -> FromPairs:
    """Fit the pairs, and the vine if there is a plan for one. Its first tree reuses their fits."""
    progress = sampler.progress
    selection = Selection(sampler.problem, plan, fitter, progress) if plan else None
    alone, edges = fitter.pairs_alone(selection.shared_pairs if selection else (), progress)
    if selection is None:
        return FromPairs(alone, {}, {})
    progress.begin(VINE)
    outcome = attempt(VINE, lambda: assemble(selection.edges(edges), sampler))
    if isinstance(outcome, Exception):
        return FromPairs(alone, {}, {VINE: outcome})
    return FromPairs(alone, {VINE: outcome}, {})
