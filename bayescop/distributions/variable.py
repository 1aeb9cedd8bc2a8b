"""What the package's PyMC distributions share."""

from typing import Any

import numpy as np
import pytensor
from pytensor.tensor.random.op import RandomVariable


def make_variable(op: RandomVariable, parameters: Any, size: Any, rng: Any) -> Any:
    """Apply a random op. Calling the op itself would raise a warning on PyMC 6."""
    rng = pytensor.shared(np.random.default_rng()) if rng is None else rng
    return op.make_node(rng, size, *parameters).outputs[1]


def signature(inputs: list[tuple[int, ...]], output: tuple[int, ...]) -> str:
    """Write core shapes as a gufunc signature."""

    def spell(shape: tuple[int, ...]) -> str:
        return f"({','.join(map(str, shape))})"

    return f"{','.join(map(spell, inputs))}->{spell(output)}"
