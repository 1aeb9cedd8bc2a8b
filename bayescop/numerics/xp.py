"""The array namespace that every formula is written against.

Each function runs at once in NumPy when its arguments are numbers, and builds a PyTensor graph
when any is a tensor. So the parts of a formula that depend on data alone never enter a graph.
"""

import functools
import sys
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from scipy import special

Array: TypeAlias = Any
"""A number, a NumPy array or a PyTensor tensor."""

_PLAIN_TYPES = frozenset([np.ndarray, np.float64, float, int])
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_BELOW_ALL_ROUNDING = 3.14e-301
"""Added to a number, it changes only 0."""


def is_tensor(*values: Any) -> bool:
    """Tell whether any value is a PyTensor variable, without importing PyTensor."""
    for value in values:
        if type(value) not in _PLAIN_TYPES:
            graph = sys.modules.get("pytensor.graph.basic")
            if graph is not None and isinstance(value, graph.Variable):
                return True
    return False


def quiet(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Silence NumPy's floating-point warnings: formulas in logs pass through infinities."""

    @functools.wraps(function)
    def silenced(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return silenced


def _tensor_function(name: str) -> Callable[..., Array]:
    from bayescop.numerics import tensor_ops

    return tensor_ops.lookup(name)


def _either(numeric: Callable[..., Array], name: str = "") -> Callable[..., Array]:
    def dispatch(*args: Any, **kwargs: Any) -> Array:
        chosen = _tensor_function(name or numeric.__name__) if is_tensor(*args) else numeric
        return chosen(*args, **kwargs)

    return dispatch


def _log1mexp(x: Array) -> Array:
    """Take log(1 - e), and where e is small add back what rounding took from 1 - e."""
    rest = -np.expm1(x)
    return np.log(rest) + np.where(x < -0.693, (1 - rest - np.exp(x)) / rest, 0.0)


def _softplus(x: Array) -> Array:
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def _exprel(x: Array) -> Array:
    x = x + _BELOW_ALL_ROUNDING
    return np.expm1(x) / x


def _log1prel(x: Array) -> Array:
    """Divide by what 1 + x really holds of x, so that its rounding cancels (Goldberg, 1991)."""
    total = 1 + x
    return (np.log(total) + _BELOW_ALL_ROUNDING) / (total - 1 + _BELOW_ALL_ROUNDING)


def _sum_by(x: Array, groups: np.ndarray) -> Array:
    return np.add.reduceat(x, np.flatnonzero(np.diff(groups, prepend=-1)), axis=-1)


def _cholesky(matrices: Array) -> Array:
    """Factorise each matrix; one that is not positive definite gives NaN, as in a graph."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        if matrices.ndim == 2:
            return np.full_like(matrices, np.nan)
        return np.stack([_cholesky(matrix) for matrix in matrices])


abs = _either(np.abs, "abs")
all = _either(np.all)
arccos = _either(np.arccos)
arcsin = _either(np.arcsin)
arcsinh = _either(np.arcsinh)
arctan = _either(np.arctan)
betainc = _either(special.betainc)
cholesky = _either(_cholesky, "cholesky")
clip = _either(np.clip)
cos = _either(np.cos)
cumsum = _either(np.cumsum)
digamma = _either(special.digamma, "psi")
exp = _either(np.exp)
expm1 = _either(np.expm1)
exprel = _either(_exprel, "exprel")
"""(exp(x) - 1) / x, with its limit at 0."""
floor_index = _either(lambda x: np.floor(x).astype(int), "floor_index")
gammainc = _either(special.gammainc)
gammaincc = _either(special.gammaincc)
gammaln = _either(special.gammaln)
invert_lower = _either(np.linalg.inv, "invert_lower")
"""Inverse of a lower triangular matrix."""
log = _either(np.log)
log1mexp = _either(_log1mexp, "log1mexp")
"""log(1 - exp(x)) for x <= 0."""
log1p = _either(np.log1p)
log1prel = _either(_log1prel, "log1prel")
"""log(1 + x) / x, with its limit at 0."""
log_ndtr = _either(special.log_ndtr)
max = _either(np.max)
maximum = _either(np.maximum)
min = _either(np.min)
minimum = _either(np.minimum)
ndtri_exp = _either(special.ndtri_exp)
prod = _either(np.prod)
sigmoid = _either(special.expit, "sigmoid")
sin = _either(np.sin)
sinh = _either(np.sinh)
softplus = _either(_softplus, "softplus")
sqrt = _either(np.sqrt)
stdtr = _either(special.stdtr)
stdtrit = _either(special.stdtrit)
sum = _either(np.sum)
sum_by = _either(_sum_by, "sum_by")
"""Sum the last axis within groups, which are numbered 0, 1, ... in order, without gaps."""
swapaxes = _either(np.swapaxes)
tanh = _either(np.tanh)
where = _either(np.where)
without_gradient = _either(np.asarray, "without_gradient")


def as_array(value: Any) -> Array:
    """Return a float64 tensor for a tensor or a list that holds one, and else a float array."""
    if is_tensor(value):
        return value.astype("float64")
    if isinstance(value, list | tuple) and _holds_tensor(value):
        return stack([as_array(item) for item in value], axis=0)
    return np.asarray(value, dtype=float)


def _holds_tensor(items: Sequence[Any]) -> bool:
    return is_tensor(*items) or any(_holds_tensor(i) for i in items if isinstance(i, list | tuple))


def expand(x: Array, axes: int = 1) -> Array:
    """Add trailing axes of length one."""
    return as_array(x)[(..., *[None] * axes)]


def take(x: Array, indices: Any) -> Array:
    """Index the last axis, where either the array or the indices may be a tensor."""
    if is_tensor(x, indices):
        return _tensor_function("as_tensor")(x)[..., indices]
    return np.take(x, indices, axis=-1)


def stack(arrays: Sequence[Array], axis: int = -1) -> Array:
    """Broadcast arrays against each other and join them along a new axis."""
    if is_tensor(*arrays):
        return _tensor_function("stack")(_tensor_function("broadcast_arrays")(*arrays), axis=axis)
    if len(arrays) == 1 and axis == -1:
        return np.asarray(arrays[0])[..., None]
    # NumPy is far quicker when a short axis is the slowest in memory.
    return np.moveaxis(np.stack(np.broadcast_arrays(*arrays)), 0, axis)


def branch(condition: Array, if_true: Callable[[], Array], if_false: Callable[[], Array]) -> Array:
    """Choose elementwise like ``where``, skipping a side that no element takes."""
    if not is_tensor(condition):
        count = np.count_nonzero(condition)
        if count == np.size(condition):
            return if_true()
        if not count:
            return if_false()
    return where(condition, if_true(), if_false())


def in_order(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the larger and the smaller. Where they are equal, the gradient still reaches both."""
    if is_tensor(a, b):
        return where(a > b, a, b), where(a > b, b, a)
    return np.maximum(a, b), np.minimum(a, b)


def concatenate(arrays: Sequence[Array], axis: int) -> Array:
    """Join arrays along an axis."""
    join = _tensor_function("concatenate") if is_tensor(*arrays) else np.concatenate
    return join(arrays, axis=axis)


def static_shape(x: Array) -> tuple[int | None, ...]:
    """Return a shape as far as it is known before a graph runs."""
    return x.type.shape if is_tensor(x) else x.shape


def transform(matrix: Array, x: Array) -> Array:
    """Multiply each point by its matrix, as one matrix product where the rows share a matrix."""
    if matrix.ndim == 2:
        return x @ matrix.T
    if not is_tensor(matrix, x) and matrix.shape[-3] == 1 and x.ndim > 1:
        return x @ np.swapaxes(matrix[..., 0, :, :], -1, -2)
    return (matrix @ x[..., None])[..., 0]
