"""Choosing a vine's trees one after another, and averaging over the families on each edge."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescop.engines.progress import Progress
from bayescop.families.sets import default_families
from bayescop.families.vine.trees import Edge, possible_edges, spanning_tree
from bayescop.inference.pairs.edge import EdgeFit
from bayescop.inference.pairs.fitting import PairFitter, PairTask, fit_pairs
from bayescop.inference.pairs.options import families_of_a_pair
from bayescop.inference.problem import Problem
from bayescop.inference.vine.rows import TreeRows
from bayescop.inference.vine_plan import INDEPENDENCE, VinePlan

_WEAK = 0.15
"""Below this |τ| a higher edge does without the correction for ranks, which vanishes at 0, and
without the families that only refine two others. They would take most of its time."""
_TWO_TAILED = ("bb1", "bb7")
_NO_SIGN_BELOW = 2.0
"""With every score within so many standard errors of 0, no family could outweigh independence."""
_WITHOUT_A_SIGN = ("gaussian", INDEPENDENCE)
_MOST_ROWS_OF_INFLUENCE = 5000


class ChosenEdge(NamedTuple):
    """An edge's posterior, and how each of some rows moves its strength."""

    fit: EdgeFit
    influence: np.ndarray


@dataclass(frozen=True, eq=False)
class Selection:
    """The method of Dißmann et al. (2013), with an average on each edge in place of one family."""

    problem: Problem
    plan: VinePlan
    fitter: PairFitter
    progress: Progress

    @cached_property
    def first_tree(self) -> list[Edge]:
        """The edges that join all columns with the greatest sum of |τ|."""
        rows = self.problem.margins.observations
        taus = dict(zip(rows.pairs.values(), np.nan_to_num(list(rows.taus.values())), strict=True))
        return self._tree(1, [], lambda edge: taus[edge.ends])

    @property
    def shared_pairs(self) -> list[tuple[int, int]]:
        """The pairs whose own averages can serve as edges of the first tree."""
        if families_of_a_pair(self.fitter.model) is not None:
            return []
        return [
            edge.ends
            for edge in self.first_tree
            if edge.first < edge.second and not self.plan.families_on(edge)
        ]

    def _tree(self, number: int, below: list[Edge], tau: Callable[[Edge], float]) -> list[Edge]:
        if number <= len(self.plan.fixed_trees):
            return list(self.plan.fixed_trees[number - 1])
        edges = possible_edges(below, self.problem.margins.observations.dim)
        return spanning_tree(edges, lambda edge: abs(tau(edge)))

    def edges(self, known: Mapping[tuple[int, int], EdgeFit]) -> dict[Edge, ChosenEdge]:
        """Fit tree after tree, until one has no edge that is more likely dependent than not.

        ``known`` holds the edges of the first tree that are fitted already.
        """
        observations, rng = self.problem.margins.observations, self.fitter.run.stream("trees")
        likelihood = self.problem.margins.likelihood(self.problem.kind, False, True)
        rows = TreeRows.of(observations, likelihood, int(rng.integers(2**32)))
        sampled = rng.permutation(observations.rows)[:_MOST_ROWS_OF_INFLUENCE]
        tree, chosen = self.first_tree, dict[Edge, ChosenEdge]()
        fits = {edge: known[edge.ends] for edge in tree if edge.ends in known}
        for number in range(1, self.plan.depth + 1):
            if number > 1:
                rows = rows.above({edge: fit.best.member() for edge, fit in fits.items()})
                tree, fits = self._tree(number, tree, rows.tau), {}
            waiting = [edge for edge in tree if edge not in fits]
            tasks = [self._task(edge, rows) for edge in waiting]
            found = fit_pairs(tasks, self.progress, f"tree {number} of the vine")
            fits |= {edge: one.edge for edge, one in zip(waiting, found, strict=True) if one.edge}
            chosen |= {e: ChosenEdge(fits[e], rows.influence(e, sampled)) for e in tree}
            is_spent = all(fit.dependence <= 0.5 for fit in fits.values())
            if is_spent and number > len(self.plan.fixed_trees):
                break
        return chosen

    def _task(self, edge: Edge, rows: TreeRows) -> PairTask:
        families = self.plan.families_on(edge)
        if edge.tree == 1:
            return self.fitter.of_columns(edge.ends, families, 1)
        margins, tau = rows.margins(edge), rows.tau(edge)
        if abs(tau) >= _WEAK:
            return self.fitter.of_conditionals(margins, families, edge.tree)
        if families is None and not _has_a_sign(rows.scores(edge)):
            # So near to independence the families hardly differ, and one can stand for all.
            families = _WITHOUT_A_SIGN
        elif families is None:
            families = tuple(x for x in default_families(2, tau < 0) if x not in _TWO_TAILED)
        task = self.fitter.of_conditionals(margins, families, edge.tree)
        return task._replace(run=replace(task.run, calibrate=False))


def _has_a_sign(scores: np.ndarray) -> bool:
    """Tell whether any score of dependence is far from 0, by its variance under independence."""
    spread = np.minimum(scores.std(axis=1), 1.0) * np.sqrt(scores.shape[1])
    return bool(np.any(np.abs(scores.sum(axis=1)) > _NO_SIGN_BELOW * spread))
