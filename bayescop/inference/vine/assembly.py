"""From the edges' posteriors to the vine's: its draws, and the criteria that weigh it."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayescop.engines.maximum import Maximum
from bayescop.families.base import BaseCopula
from bayescop.families.quantities import Draws
from bayescop.families.registry import VINE
from bayescop.families.vine.copula import Vine, name_on
from bayescop.families.vine.trees import Edge
from bayescop.inference.criteria import KEYS, Criteria, LeaveOneOut
from bayescop.inference.pairs.edge import EdgeFit
from bayescop.inference.problem import Problem
from bayescop.inference.sampling import Sampler
from bayescop.inference.vine.posterior import VinePosterior, VinePrior, vine_template
from bayescop.inference.vine.selection import ChosenEdge
from bayescop.inference.vine_plan import DEPENDENCE_IN_A_TREE, INDEPENDENCE
from bayescop.priors.draws import PRIOR_SHAPE

_LEAST_DEPENDENCE = 0.1
"""An edge that is less likely than this to be dependent is independent in every draw."""
_LOG_LIKELIHOOD_IN = {"aic": -2, "bic": -2, "p_waic": 0, "log_evidence_error": 0}


def assemble(chosen: Mapping[Edge, ChosenEdge], sampler: Sampler) -> VinePosterior:
    """Return the posterior of the vine with these edges."""
    margins, settings = sampler.problem.margins, sampler.settings
    fits = {edge: one.fit for edge, one in chosen.items()}
    kept = {edge: fit for edge, fit in fits.items() if fit.dependence >= _LEAST_DEPENDENCE}
    weights = {e: fit.weights if e in kept else {INDEPENDENCE: 1.0} for e, fit in fits.items()}
    template, shape = vine_template(weights), (settings.chains, settings.draws)
    rng = settings.stream(VINE)
    orders = _coupled_orders([chosen[edge] for edge in kept], shape, rng)

    def joined(copulas: Sequence[BaseCopula]) -> Draws:
        return {
            name_on(edge, name): values
            for edge, pair in zip(kept, copulas, strict=True)
            for name, values in pair.parameters.items()
        }

    def in_order(copulas: Sequence[BaseCopula]) -> Draws:
        return joined([c.select(shape, order) for c, order in zip(copulas, orders, strict=True)])

    of_margins, first_stage = sampler.first_stage_of_margins
    variables = {**in_order([fit.draws for fit in kept.values()]), **of_margins}
    plain = {**in_order([fit.uncorrected or fit.draws for fit in kept.values()]), **of_margins}
    shuffled = [
        fit.prior.select(PRIOR_SHAPE, (slice(None), rng.permutation(PRIOR_SHAPE[1])))
        for fit in kept.values()
    ]
    best = template.with_parameters(**joined([fit.best for fit in kept.values()]))
    criteria, columns = _criteria(fits, best, sampler.problem), margins.observations.columns
    return VinePosterior(
        margins=margins,
        family=VINE,
        template=template,
        method=" and ".join(sorted({fit.method for fit in fits.values()})),
        priors={
            "dependence on an edge of tree t": f"probability {DEPENDENCE_IN_A_TREE}^t",
            "each edge's families": "as for a pair",
        },
        family_prior=VinePrior(template.with_parameters(**joined(shuffled))),
        view_effect=None,
        likelihood=sampler.problem.kind,
        axes=dict.fromkeys(variables, ()),
        shape=shape,
        variables=variables,
        uncorrected=plain if any(fit.uncorrected for fit in kept.values()) else None,
        sample_stats={},
        maximum=Maximum(best, criteria["max_loglik"]),
        criteria=criteria,
        engine_warnings=(
            *(f"{e.label(columns)}: {text}" for e, fit in kept.items() for text in fit.warnings),
            *first_stage.warnings,
        ),
        edge_weights=weights,
    )


def _coupled_orders(
    edges: Sequence[ChosenEdge], shape: tuple[int, int], rng: np.random.Generator
) -> list[tuple[np.ndarray, ...]]:
    """Return an order of each edge's draws, so that their τ are correlated as their estimates are.

    The edges are fitted apart, but to the same rows. This is the method of Iman and Conover (1982).
    """
    if not edges:
        return []
    influence = np.array([edge.influence for edge in edges])
    covariance = np.atleast_2d(np.cov(np.nan_to_num(influence)))
    normals = rng.multivariate_normal(
        np.zeros(len(edges)), covariance, np.prod(shape), check_valid="ignore", method="eigh"
    )
    orders = []
    for edge, scores in zip(edges, normals.T, strict=True):
        by_tau = np.argsort(edge.fit.draws.tau(), axis=None)
        orders.append(np.unravel_index(by_tau[scores.argsort().argsort()].reshape(shape), shape))
    return orders


def _criteria(fits: Mapping[Edge, EdgeFit], best: Vine, problem: Problem) -> Criteria:
    """Add up the edges' criteria.

    Where rows are boxes, the edges' likelihoods do not multiply to the vine's. So that is computed
    as any other family's is, and the difference goes into every criterion.
    """
    sums = {key: sum(fit.criteria[key] for fit in fits.values()) for key in KEYS}
    errors = [fit.criteria["log_evidence_error"] for fit in fits.values()]
    sums["log_evidence_error"] = float(np.linalg.norm(errors))
    surplus = float(problem.likelihood(best).total(best)) - sums["max_loglik"]
    values = {key: total + _LOG_LIKELIHOOD_IN.get(key, 1) * surplus for key, total in sums.items()}
    by_row = np.sum([fit.leave_one_out.elpd for fit in fits.values()], axis=0)
    unreliable = max(fit.leave_one_out.unreliable_rows for fit in fits.values())
    return Criteria(values, LeaveOneOut(by_row + surplus / np.size(by_row), unreliable))
