"""The vine as one candidate of an average."""

from bayescop.families.registry import VINE
from bayescop.inference.effort import attempt
from bayescop.inference.pairs.fitting import PairFitter
from bayescop.inference.posterior import Posterior
from bayescop.inference.sampling import Sampler
from bayescop.inference.vine.assembly import assemble
from bayescop.inference.vine.selection import Selection
from bayescop.inference.vine_plan import VinePlan


def fit_vine(
    plan: VinePlan | None, sampler: Sampler, fitter: PairFitter
) -> tuple[dict[str, Posterior], dict[str, Exception]]:
    """Return by name the vine's posterior, or else why it failed. Without a plan, neither."""
    if plan is None:
        return {}, {}
    sampler.progress.begin(VINE)
    selection = Selection(sampler.problem, plan, fitter)
    outcome = attempt(VINE, lambda: assemble(selection.edges({}), sampler))
    return ({}, {VINE: outcome}) if isinstance(outcome, Exception) else ({VINE: outcome}, {})
