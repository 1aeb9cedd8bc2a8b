"""Changes to a graph that make it quicker to compile.

The gradient of an elliptical density has six triangular solves with one Cholesky factor. Numba
compiles LAPACK's wrappers anew for each layout of their arguments, so one inverse replaces them.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key


def _invert_lower(lower: np.ndarray) -> np.ndarray:
    size = len(lower)
    inverse = np.empty((size, size))
    for row in range(size):
        for column in range(size):
            rest = 1.0 if row == column else 0.0
            for k in range(column, row):
                rest -= lower[row, k] * inverse[k, column]
            inverse[row, column] = rest / lower[row, row]
    return inverse


class _LowerInverse(Op):
    __props__ = ()

    def make_node(self, lower: Any) -> Apply:
        return Apply(self, [lower], [lower.type()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = _invert_lower(inputs[0])


@register_funcify_and_cache_key(_LowerInverse)
def _compile_lower_inverse(op: _LowerInverse, **context: Any) -> tuple[Any, str]:
    # Numba's cache knows the code by this key alone, so a change to the code needs a new key.
    return numba_njit(_invert_lower), "bayescop-lower-inverse-1"


def without_solves(inputs: list[Any], outputs: list[Any]) -> list[Any]:
    """Return the outputs with each triangular solve of one matrix as a product with its inverse."""
    graph = FunctionGraph(inputs, outputs, copy_inputs=False)
    solver = pt.linalg.solve_triangular(pt.matrix(), pt.matrix()).owner.op.core_op
    for node in graph.toposort():
        op, old = getattr(node.op, "core_op", node.op), node.outputs[0]
        if isinstance(op, type(solver)) and op.b_ndim == old.ndim and not op.unit_diagonal:
            matrix, right = node.inputs
            inverse = _LowerInverse()(matrix) if op.lower else _LowerInverse()(matrix.T).T
            graph.replace(old, pt.dot(inverse, right))
    return graph.outputs
