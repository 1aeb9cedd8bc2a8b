"""The special functions that JAX lacks, or differentiates badly.

Importing this teaches PyTensor to translate them.
"""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.scalar.math import Erfcx, Log1mexp, Softplus
from scipy import special

Slopes = Callable[..., Sequence[Any]]
"""From a function, its value and its inputs to its derivative in each input."""


def register(op_type: type, function: Callable[..., np.ndarray], slopes: Slopes) -> None:
    """Let JAX evaluate an elementwise op by calling SciPy, and differentiate it by ``slopes``."""

    @jax.custom_jvp
    def evaluate(*inputs: Any) -> Any:
        result = jax.ShapeDtypeStruct(inputs[0].shape, inputs[0].dtype)
        return jax.pure_callback(
            lambda *x: np.asarray(function(*map(np.asarray, x)), result.dtype),
            result,
            *inputs,
            vmap_method="broadcast_all",
        )

    @evaluate.defjvp
    def differentiate(inputs: Any, steps: Any) -> tuple[Any, Any]:
        value = evaluate(*inputs)
        by_input = zip(slopes(evaluate, value, *inputs), steps, strict=True)
        return value, sum(slope * step for slope, step in by_input)

    def translated(*inputs: Any) -> Any:
        return evaluate(*jnp.broadcast_arrays(*(jnp.asarray(x, float) for x in inputs)))

    jax_funcify.register(op_type, lambda *_, **__: translated)


ELEMENTARY = SimpleNamespace(exp=jnp.exp, log=jnp.log, log1p=jnp.log1p, gammaln=gammaln)
"""The functions in which slopes are written."""

if not find_spec("tensorflow_probability"):
    # PyTensor would ask for that whole package, for this one function.
    register(Erfcx, special.erfcx, lambda _, value, x: [2 * x * value - 2 / np.sqrt(np.pi)])


def _log1mexp(x: Any) -> Any:
    is_far = x < -np.log(2)
    far, near = jnp.where(is_far, x, -1.0), jnp.where(is_far, -1.0, x)
    return jnp.where(is_far, jnp.log1p(-jnp.exp(far)), jnp.log(-jnp.expm1(near)))


# PyTensor's own translations of these two overflow in a branch that is not taken, as at the open
# end of a censored value. JAX then gives the whole gradient as NaN.
jax_funcify.register(Log1mexp, lambda *_, **__: _log1mexp)
jax_funcify.register(Softplus, lambda *_, **__: jax.nn.softplus)
