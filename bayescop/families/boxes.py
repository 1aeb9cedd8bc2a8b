"""The copula's likelihood of rows in which some values are known only to lie in an interval.

Ties, censoring, gaps and discrete margins all make a row a box. Its term is the log of the mean
density over the box, which is 0 under independence and the usual one for a point. Add
``log_between`` of each interval to get a probability.

A ``BoxRule`` is planned once, from numbers. Its nodes are fixed as shares of each interval, so it
can then be placed on ends that move with a margin's parameters, as numbers or as tensors::

    rule = plan_boxes(lower, upper)
    terms = rule.terms(copula, rule.place(lower, upper))
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.box_nodes import (
    Aim,
    Nodes,
    nodes_along_one_side,
    nodes_for_any_ends,
    nodes_throughout,
)
from bayescop.numerics import logs, xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

FACE = -1e30
"""Stands for the log of 0 at an end that lies on a face of the cube, and keeps gradients finite."""


class Placed(NamedTuple):
    """Where a rule evaluates: the density, and the conditional cdf given each of a pair."""

    density: Unit | None
    given: tuple[Unit | None, ...]


@dataclass(frozen=True, eq=False)
class _Strips:
    """Nodes in one variable of a pair, at each of which the other is integrated exactly.

    ``ends`` has a point for each end that is not on a face; ``below`` and ``above`` say which
    point each node takes, or hold -1 for a face.
    """

    ends: Nodes
    below: np.ndarray
    above: np.ndarray
    boxes: Array
    log_weights: Array


@dataclass(frozen=True, eq=False)
class BoxRule:
    """A quadrature rule over every row.

    Attributes
    ----------
    density
        The nodes at which the density is needed.
    strips
        For a pair, the nodes given the first and given the second variable.
    order
        Each row's position among the results of those, or -1 for a row that says nothing.
    """

    density: Nodes | None
    strips: tuple[_Strips | None, ...]
    order: np.ndarray

    @property
    def size(self) -> int:
        """The number of points at which the copula is evaluated."""
        parts = [self.density, *(strips and strips.ends for strips in self.strips)]
        return sum(len(part.rows) for part in parts if part)

    @xp.quiet
    def place(self, lower: Unit, upper: Unit) -> Placed:
        """Put the nodes between ends of shape (..., rows, variables)."""
        lower, upper = _off_the_faces(lower), _off_the_faces(upper)
        return Placed(
            _between(lower, upper, self.density) if self.density else None,
            tuple(_between(lower, upper, one.ends) if one else None for one in self.strips),
        )

    @xp.quiet
    def terms(self, copula: BaseCopula, placed: Placed) -> Array:
        """Return each row's term. The copula's last batch axis is of length 1, or the rows."""
        parts = []
        if self.density and placed.density:
            log_c = _at_rows(copula, self.density.rows).logpdf(placed.density)
            parts.append(_log_sums(log_c, self.density.log_weights, self.density.boxes))
        for known, (strips, ends) in enumerate(zip(self.strips, placed.given, strict=True)):
            if strips and ends:
                pair = _at_rows(copula, strips.ends.rows)._margin([known, 1 - known])
                other = ends[1 - known]
                log_ratio = _log_across(pair._conditional(ends[known], other), strips)
                log_ratio = log_ratio - _log_across(other, strips)
                parts.append(_log_sums(log_ratio, strips.log_weights, strips.boxes))
        joined = parts[0] if len(parts) == 1 else xp.concatenate(parts, axis=-1)
        return xp.where(self.order < 0, 0.0, xp.take(joined, self.order))


@xp.quiet
def plan_boxes(
    lower: Unit,
    upper: Unit,
    *,
    counts: Array = 1,
    use_conditional: bool = True,
    follow_rows: bool = True,
    aim: Aim | None = None,
) -> BoxRule:
    """Choose the nodes for rows whose cells run from ``lower`` to ``upper``.

    Parameters
    ----------
    lower, upper : Unit
        Numbers of shape (rows, variables). A cell whose ends are equal is a point. If the ends
        will move, rough values serve, but each must be on a face exactly when the real one is.
    counts : array_like
        How often each row occurs. Its error counts as often, so it gets more nodes.
    use_conditional : bool
        Let a pair use its conditional cdf, which is exact where one value is an interval.
    follow_rows : bool
        Crowd the other nodes where the rows' own dependence puts the mass, which saves many.
    aim : Aim, optional
        Another dependence for them to follow, and how many there are to be.
    """
    rows, dim = lower.value.shape
    is_interval = lower.logit < upper.logit
    is_unknown = (lower.value == 0) & (upper.complement == 0)
    says_something = (~is_unknown).sum(axis=1) > 1
    strips: list[_Strips | None] = []
    members = [np.flatnonzero(says_something)]
    if dim == 2 and use_conditional:
        widths = np.where(is_interval, upper.value - lower.value, -1.0)
        is_box = says_something & is_interval.any(axis=1)
        members = [np.flatnonzero(says_something & ~is_box)]
        for known in (0, 1):
            members.append(np.flatnonzero(is_box & (widths.argmin(axis=1) == known)))
            strips.append(_strips(lower, upper, members[-1], known) if len(members[-1]) else None)
    density = None
    if len(members[0]) and not follow_rows:
        density = nodes_for_any_ends(is_interval, members[0])
    elif len(members[0]):
        density = nodes_throughout(lower, upper, members[0], np.broadcast_to(counts, rows), aim)
    order, listed = np.full(rows, -1), np.concatenate(members)
    order[listed] = np.arange(len(listed))
    return BoxRule(density, tuple(strips), order)


def log_between(lower: Unit, upper: Unit) -> Array:
    """Return log(upper - lower), from whichever tail keeps the digits."""
    is_low = lower.log < -np.log(2)
    larger = xp.maximum(xp.where(is_low, upper.log, lower.log_complement), FACE)
    smaller = xp.maximum(xp.where(is_low, lower.log, upper.log_complement), FACE)
    return larger + xp.log1mexp(xp.minimum(smaller - larger, -logs.TINY))


def _strips(lower: Unit, upper: Unit, rows: np.ndarray, known: int) -> _Strips:
    nodes, other = nodes_along_one_side(lower, upper, rows, known), 1 - known
    assert nodes.logits is not None
    is_inside = np.stack([lower.value[nodes.rows, other], upper.complement[nodes.rows, other]]) > 0
    side, node = np.nonzero(is_inside)
    logits = nodes.logits[node]
    logits[:, other] = np.where(side, -FACE, FACE)
    below, above = np.where(is_inside, np.cumsum(is_inside).reshape(2, -1) - 1, -1)
    return _Strips(Nodes(nodes.rows[node], logits), below, above, nodes.boxes, nodes.log_weights)


def _log_across(at_ends: Unit, strips: _Strips) -> Array:
    """Return the log of the rise, across each strip, of a cdf that is given at the ends."""

    def end(index: np.ndarray, log: float, log_complement: float) -> Unit:
        return Unit(
            log=xp.where(index < 0, log, xp.take(at_ends.log, index)),
            log_complement=xp.where(
                index < 0, log_complement, xp.take(at_ends.log_complement, index)
            ),
        )

    return log_between(end(strips.below, FACE, 0.0), end(strips.above, 0.0, FACE))


def _off_the_faces(u: Unit) -> Unit:
    return Unit(log=xp.maximum(u.log, FACE), log_complement=xp.maximum(u.log_complement, FACE))


def _between(lower: Unit, upper: Unit, nodes: Nodes) -> Unit:
    def at_nodes(form: Array) -> Array:
        return xp.swapaxes(xp.take(xp.swapaxes(form, -1, -2), nodes.rows), -1, -2)

    if nodes.logits is None:
        return lower.map(at_nodes)
    start, end, share = lower.map(at_nodes), upper.map(at_nodes), Unit.from_logit(nodes.logits)
    log, log_complement = (
        logs.logaddexp(getattr(start, form) + share.log_complement, getattr(end, form) + share.log)
        for form in ("log", "log_complement")
    )
    return Unit.from_logit(log - log_complement)


def _log_sums(log_values: Array, log_weights: Array | None, boxes: Array) -> Array:
    if log_weights is None:
        return log_values
    values = xp.exp(xp.minimum(log_values + log_weights, 700.0))
    return logs.log_of_vanishing(xp.sum_by(values, boxes))


def _at_rows(copula: BaseCopula, rows: np.ndarray) -> BaseCopula:
    """Give each node the parameters of its row, where they differ by row."""
    by_row = {}
    for parameter in copula.declared:
        value, core = xp.as_array(copula.parameters[parameter.name]), len(parameter.shape)
        if value.ndim > core and xp.static_shape(value)[-1 - core] != 1:
            by_row[parameter.name] = value[(..., rows, *[slice(None)] * core)]
    return copula.with_parameters(**by_row)
