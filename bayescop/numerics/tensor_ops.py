"""The PyTensor side of the array namespace: the special functions that PyTensor lacks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.mode import Mode, optdb
from pytensor.gradient import disconnected_grad
from pytensor.graph.rewriting.basic import graph_rewriter
from pytensor.tensor.elemwise import Elemwise
from scipy import special

_SERIES_BELOW = 1e-3
_RELATIVE_STEP = 1e-5
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class _SciPyFunction(ps.ScalarOp):
    """A function of ``scipy.special``, which the numba backend finds through ``nfunc_spec``."""

    nfunc_spec: tuple[str, int, int]

    def slopes(self, math: Any, function: Any, value: Any, *inputs: Any) -> list[Any]:
        """Return the derivatives, from a backend's ``math`` and its form of this function."""
        raise NotImplementedError

    def impl(self, *inputs: Any) -> Any:
        return getattr(special, self.nfunc_spec[0].rpartition(".")[2])(*inputs)

    def c_code(self, *args: Any, **kwargs: Any) -> str:
        raise NotImplementedError

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], grads: Any) -> list[Any]:
        return [grads[0] * slope for slope in self.slopes(ps, self, outputs[0], *inputs)]

    def resolve_dtypes(self, dtypes: Sequence[str]) -> tuple[tuple[str, ...], tuple[str]]:
        return ("float64",) * len(dtypes), ("float64",)

    # PyTensor 2 knows the two methods above by these names.
    L_op = pullback

    def output_types_preference(self, *types: Any) -> list[Any]:
        return [ps.float64]


class _StudentFunction(_SciPyFunction):
    nin = 2

    @staticmethod
    def slope_in_nu(function: Any, nu: Any, x: Any) -> Any:
        """Differentiate numerically: neither function has a closed derivative in ν."""
        step = nu * np.float64(_RELATIVE_STEP)
        return (function(nu + step, x) - function(nu - step, x)) / (2 * step)

    @staticmethod
    def density(math: Any, nu: Any, x: Any) -> Any:
        constant = math.gammaln((nu + 1) / 2) - math.gammaln(nu / 2) - math.log(nu * np.pi) / 2
        return math.exp(constant - (nu + 1) / 2 * math.log1p(x * x / nu))


class _StudentQuantile(_StudentFunction):
    nfunc_spec = ("scipy.special.stdtrit", 2, 1)

    def slopes(self, math: Any, function: Any, value: Any, *inputs: Any) -> list[Any]:
        return [self.slope_in_nu(function, *inputs), 1 / self.density(math, inputs[0], value)]


class _StudentCdf(_StudentFunction):
    nfunc_spec = ("scipy.special.stdtr", 2, 1)

    def slopes(self, math: Any, function: Any, value: Any, *inputs: Any) -> list[Any]:
        return [self.slope_in_nu(function, *inputs), self.density(math, *inputs)]


class _NormalQuantileOfLog(_SciPyFunction):
    nin = 1
    nfunc_spec = ("scipy.special.ndtri_exp", 1, 1)

    def slopes(self, math: Any, function: Any, value: Any, *inputs: Any) -> list[Any]:
        return [math.exp(inputs[0] + value * value / 2 + _LOG_ROOT_TWO_PI)]


@graph_rewriter
def _teach_jax(graph: Any) -> None:
    """Change nothing: PyTensor runs this just before it needs JAX, which is slow to import."""
    from bayescop.numerics import jax_ops

    for op in (_StudentQuantile(), _StudentCdf(), _NormalQuantileOfLog()):
        jax_ops.register(type(op), op.impl, partial(op.slopes, jax_ops.ELEMENTARY))


optdb.register(
    "bayescop_special_functions", _teach_jax, "jax", position=100, overwrite_existing=True
)


def _in_double_precision(op: _SciPyFunction) -> Callable[..., Any]:
    elementwise = Elemwise(op)
    return lambda *inputs: elementwise(*(pt.as_tensor(x).astype("float64") for x in inputs))


def _over_argument(function: Callable[[Any], Any], series: Sequence[float]) -> Callable[..., Any]:
    """Build f(x) / x, by its series near 0, where the gradient of the quotient cancels."""

    def quotient(x: Any) -> Any:
        is_small = pt.abs(x) < _SERIES_BELOW
        near, far = pt.where(is_small, x, 0.0), pt.where(is_small, 1.0, x)
        polynomial = series[-1]
        for coefficient in series[-2::-1]:
            polynomial = polynomial * near + coefficient
        return pt.where(is_small, polynomial, function(far) / far)

    return quotient


def _log_ndtr(x: Any) -> Any:
    below, above = pt.minimum(x, 0.0) / np.sqrt(2), pt.maximum(x, 0.0) / np.sqrt(2)
    return pt.where(x < 0, pt.log(pt.erfcx(-below) / 2) - below**2, pt.log1p(-pt.erfc(above) / 2))


def _cholesky(matrix: Any) -> Any:
    return pt.linalg.cholesky(matrix, check_finite=False)


def _invert_lower(lower: Any) -> Any:
    identity = pt.eye(lower.type.shape[-1] or lower.shape[-1])
    return pt.linalg.solve_triangular(lower, identity, lower=True, b_ndim=2, check_finite=False)


def _sum_by(x: Any, groups: Any) -> Any:
    groups = pt.as_tensor(groups)
    return pt.inc_subtensor(pt.zeros((*x.shape[:-1], groups[-1] + 1))[..., groups], x)


_OWN: dict[str, Callable[..., Any]] = {
    "cholesky": _cholesky,
    "exprel": _over_argument(pt.expm1, [1, 1 / 2, 1 / 6, 1 / 24, 1 / 120]),
    "floor_index": lambda x: pt.floor(x).astype("int64"),
    "invert_lower": _invert_lower,
    "log1prel": _over_argument(pt.log1p, [1, -1 / 2, 1 / 3, -1 / 4, 1 / 5]),
    "log_ndtr": _log_ndtr,
    "ndtri_exp": _in_double_precision(_NormalQuantileOfLog()),
    "stdtr": _in_double_precision(_StudentCdf()),
    "stdtrit": _in_double_precision(_StudentQuantile()),
    "sum_by": _sum_by,
    "without_gradient": disconnected_grad,
}


def interpreted(inputs: list[Any], outputs: Any) -> Any:
    """Return a graph as a function that NumPy runs node by node, with no wait for a compiler."""
    mode = Mode(linker="py", optimizer="merge")
    return pytensor.function(inputs, outputs, mode=mode, on_unused_input="ignore")


def lookup(name: str) -> Callable[..., Any]:
    """Return the PyTensor function of this name."""
    return _OWN.get(name) or getattr(pt, name)
