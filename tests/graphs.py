"""Evaluating PyTensor graphs without waiting for a compiler."""

from pytensor.compile.mode import Mode

from bayescop.engines.nuts.graph import Graph
from bayescop.numerics.tensor_ops import interpreted as function

INTERPRETED = Mode(linker="py", optimizer="merge")


def evaluate(expression):
    return function([], expression)()


def sampled_density(target, coordinates):
    """Return the log density that NUTS would see."""
    graph = Graph.of(target)
    return function(graph.inputs, graph.outputs[0])(coordinates, *graph.data_of(target.likelihood))


def model_density(model, target, coordinates):
    """Return a PyMC model's log density at the same coordinates."""
    blocks = [block for _, block in target.space.by_variable(coordinates)]
    point = dict(zip([variable.name for variable in model.value_vars], blocks, strict=True))
    return model.compile_logp(mode=INTERPRETED)(point)
