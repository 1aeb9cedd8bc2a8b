"""A target's log density as a PyTensor graph, which takes the data as inputs to be reusable."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import explicit_graph_inputs

from bayescop.distributions.priors import as_pymc
from bayescop.engines.nuts.data_inputs import DataInputs, Reader, structure
from bayescop.engines.nuts.rewrites import without_solves
from bayescop.engines.target import Target
from bayescop.likelihoods.base import Likelihood


@dataclass(frozen=True, eq=False)
class Graph:
    """The log density and its gradient, from the coordinates and then one array for each reader."""

    inputs: list[Any]
    outputs: list[Any]
    readers: list[Reader]

    @classmethod
    def of(cls, target: Target) -> "Graph":
        """Add PyMC's log-probabilities of the priors to the likelihood's own formula."""
        space, data = target.space, DataInputs(target.likelihood, _can_use_t_table(target))
        coordinates, values, log_prior = pt.vector("coordinates", shape=(space.size,)), {}, 0.0
        for variable, block in space.by_variable(coordinates):
            support = variable.distribution.support
            values[variable.name] = value = support.constrain(block)
            log_prior += pt.sum(pm.logp(as_pymc(variable), value) + support.log_jacobian(block))
        logp = log_prior + pt.sum(data.likelihood.terms(space.copula_of(values), values))
        used = set(explicit_graph_inputs([logp]))
        tensors = [tensor for tensor in data.readers if tensor in used]
        inputs = [coordinates, *tensors]
        outputs = without_solves(inputs, [logp, pt.grad(logp, coordinates)])
        return cls(inputs, outputs, [data.readers[x] for x in tensors])

    def data_of(self, likelihood: Likelihood) -> list[np.ndarray]:
        """Return the arrays of a likelihood, all in the one layout that is compiled for."""
        return [np.array(read(likelihood), order="C") for read in self.readers]


def graph_key(target: Target) -> Hashable:
    """Return what is equal for two targets that have the same graph."""
    space = target.space
    return space.template, space.variables, structure(target.likelihood), _can_use_t_table(target)


def _can_use_t_table(target: Target) -> bool:
    """Tell whether the prior keeps ν at 1 or more, and the table holds at every point."""
    points = target.likelihood.fixed_points
    extremes = target.space.copula(np.tile([-50.0, 50.0], (target.space.size, 1))).parameters
    nus = [extremes[p.name] for p in target.space.template.declared if p.is_degrees_of_freedom]
    stays_above_one = bool(nus) and all(nu.min() >= 1 for nu in nus)
    return stays_above_one and points is not None and points.t_table is not None
