"""The rows as each tree of a vine sees them: conditional cdfs, given the trees below.

A row with a tied, censored or missing value is a box, and stands as weighted nodes inside it. The
trees so far reweight those nodes, so an edge's likelihood is what it adds to the box's probability.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from bayescop.data.cells import Cells
from bayescop.data.observations import Observations
from bayescop.families.base import BaseCopula
from bayescop.families.box_nodes import Nodes
from bayescop.families.boxes import Placed
from bayescop.families.vine.conditionals import kept_finite
from bayescop.families.vine.trees import Edge
from bayescop.likelihoods.base import Kind, Likelihood
from bayescop.likelihoods.fixed import BoxLikelihood
from bayescop.likelihoods.influence import EstimatedMargins
from bayescop.margins.ranks import RankMargins
from bayescop.numerics import xp
from bayescop.numerics.unit import Sample, Unit

_NODES_FOR_AN_EDGE = 8000
_FEWEST_NODES, _MOST_NODES = 8, 64
"""For each row that is a box."""


@dataclass(frozen=True, eq=False)
class ConditionalMargins(RankMargins):
    """The conditional cdfs at the two ends of an edge.

    They are estimates, as ranks are, and the correction treats them as if they were ranks. For
    Gaussian edges that gives the exact large-sample variance of a partial correlation.

    Attributes
    ----------
    boxes
        The likelihood, if some rows are boxes. Then ``observations`` holds one draw in each.
    """

    given: Sample | None = None
    boxes: BoxLikelihood | None = None

    @cached_property
    def cells(self) -> Cells:
        """The conditional cdfs themselves."""
        assert self.given
        return Cells(self.given, self.given)

    def likelihood(self, kind: Kind, use_conditional: bool, has_parameters: bool) -> Likelihood:
        """Return the rows' likelihood."""
        return self.boxes or super().likelihood(kind, use_conditional, has_parameters)

    @property
    def estimated(self) -> EstimatedMargins | None:
        """The margins, unless the rows are boxes, whose nodes cannot be moved."""
        return None if self.boxes else self


@dataclass(frozen=True, eq=False)
class TreeRows:
    """The inputs of one tree.

    Attributes
    ----------
    observations
        The data.
    cdfs
        By a variable and the set of it and those given: its conditional cdf at every node.
    boxes
        The data's likelihood, if some rows are boxes. Otherwise each row is one node.
    log_density
        That of the trees so far, at every node.
    seed
        Of the choice among a box's nodes.
    """

    observations: Observations
    cdfs: Mapping[tuple[int, frozenset[int]], Unit]
    boxes: BoxLikelihood | None
    log_density: np.ndarray
    seed: int

    @classmethod
    def of(cls, observations: Observations, likelihood: Likelihood, seed: int) -> "TreeRows":
        """Return the inputs of the first tree, from the likelihood of all the columns."""
        points = likelihood.fixed_points
        assert points
        cdfs = {(k, frozenset([k])): points[k] for k in range(observations.dim)}
        boxes = likelihood if isinstance(likelihood, BoxLikelihood) else None
        return cls(observations, cdfs, boxes, np.zeros(points.shape[0]), seed)

    def _ends(self, edge: Edge) -> list[Unit]:
        return [self.cdfs[end, edge.below(end)] for end in edge.ends]

    @xp.quiet
    def above(self, copulas: Mapping[Edge, BaseCopula]) -> "TreeRows":
        """Return the inputs of the next tree, given a copula for each edge of this one."""
        cdfs, log_density = {}, self.log_density
        for edge, copula in copulas.items():
            first, second = self._ends(edge)
            swapped = copula._margin([1, 0])
            cdfs[edge.first, edge.variables] = kept_finite(swapped._conditional(second, first))
            cdfs[edge.second, edge.variables] = kept_finite(copula._conditional(first, second))
            if self.boxes:
                log_density = log_density + copula._logpdf(Unit.stack([first, second]))
        return replace(self, cdfs=cdfs, log_density=log_density)

    @cached_property
    def _thinned(self) -> tuple[Nodes, np.ndarray]:
        """A few nodes for each box, chosen evenly by weight, and their positions among all."""
        assert self.boxes
        nodes, order = self.boxes.rule.density, self.boxes.rule.order
        assert nodes
        if nodes.boxes is None:
            return nodes, np.arange(len(nodes.rows))
        starts = np.flatnonzero(np.diff(nodes.boxes, prepend=-1))
        logs = self.log_density + nodes.log_weights
        weights = np.exp(logs - np.maximum.reduceat(logs, starts)[nodes.boxes])
        weights /= np.add.reduceat(weights, starts)[nodes.boxes]
        repeats = np.bincount(self.boxes.box_of_row, minlength=len(order))[nodes.rows[starts]]
        sizes = np.diff(starts, append=len(weights))
        each = _NODES_FOR_AN_EDGE // max(repeats[sizes > 1].sum(), 1)
        counts = np.clip(each, _FEWEST_NODES, _MOST_NODES) * repeats
        owner = np.repeat(np.arange(len(starts)), counts)
        within = np.arange(len(owner)) - np.searchsorted(owner, owner)
        # A shuffle within each box keeps the choice from falling in step with the nodes' pattern.
        rng = np.random.default_rng(self.seed)
        shuffled = np.lexsort([rng.random(len(weights)), nodes.boxes])
        levels = owner + (within + rng.random(len(starts))[owner]) / counts[owner]
        places = np.searchsorted(np.cumsum(weights[shuffled]), levels)
        places = np.clip(places, starts[owner], (starts + sizes - 1)[owner])
        shares = np.bincount(shuffled[places], 1 / counts[owner], len(weights))
        shares = np.where((sizes <= counts)[nodes.boxes], weights, shares)
        kept = np.flatnonzero(shares > 1e-6 / sizes[nodes.boxes])
        return Nodes(nodes.rows[kept], None, nodes.boxes[kept], np.log(shares[kept])), kept

    @cached_property
    def _node_of_row(self) -> np.ndarray:
        """One node for each row, drawn by weight. A row that says nothing borrows one."""
        if not self.boxes:
            return np.arange(self.observations.rows)
        (nodes, kept), rng = self._thinned, np.random.default_rng(self.seed)
        box = self.boxes.rule.order[self.boxes.box_of_row]
        box = np.where(box < 0, rng.integers(box.max() + 1, size=len(box)), box)
        if nodes.log_weights is None:
            return kept[box]
        places = np.searchsorted(np.cumsum(np.exp(nodes.log_weights)), box + rng.random(len(box)))
        return kept[np.minimum(places, len(kept) - 1)]

    def _at(self, edge: Edge, nodes: np.ndarray, tabulate: bool = True) -> Sample:
        points = Unit.stack(self._ends(edge))
        return Sample(tabulate, value=points.value[nodes], complement=points.complement[nodes])

    def tau(self, edge: Edge) -> float:
        """Return the sample's Kendall's τ of an edge's two ends."""
        return float(stats.kendalltau(*(u.logit[self._node_of_row] for u in self._ends(edge)))[0])

    def margins(self, edge: Edge) -> ConditionalMargins:
        """Return what the edge's families are fitted to."""
        points, rows = self._at(edge, self._node_of_row), self.observations
        observations = replace(
            Observations.of_points(points.logit),
            input_rows=rows.input_rows,
            dates=rows.dates,
            treatment=replace(rows.treatment, ties="average", tail=None, threshold=None),
        )
        if not self.boxes:
            return ConditionalMargins(observations, given=points)
        nodes, kept = self._thinned
        rule, placed = replace(self.boxes.rule, density=nodes), Placed(self._at(edge, kept), ())
        boxes = replace(self.boxes, rule=rule, placed=placed, refine=None)
        return ConditionalMargins(observations, given=points, boxes=boxes)

    def scores(self, edge: Edge) -> np.ndarray:
        """Return each row's scores at independence, of shape (4, rows).

        They are for a correlation, for either asymmetry and for heavy tails: the products of the
        first two Hermite polynomials of the normal scores.
        """
        x, y = ([u.normal_score, (u.normal_score**2 - 1) / np.sqrt(2)] for u in self._ends(edge))
        products = np.array([first * second for first in x for second in y])
        if not self.boxes:
            return products
        nodes, kept = self._thinned
        by_box = products[:, kept]
        if nodes.log_weights is not None:
            by_box = xp.sum_by(by_box * np.exp(nodes.log_weights), nodes.boxes)
        box = self.boxes.rule.order[self.boxes.box_of_row]
        return np.where(box < 0, 0.0, by_box[:, box])

    def influence(self, edge: Edge, rows: np.ndarray) -> np.ndarray:
        """Return how some rows move the edge's correlation of normal scores."""
        x, y = (u.normal_score[self._node_of_row] for u in self._ends(edge))
        return (x * y - np.corrcoef(x, y)[0, 1] * (x * x + y * y) / 2)[rows]
