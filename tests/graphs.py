"""Evaluating PyTensor graphs without waiting for a compiler."""

from pytensor.compile.mode import Mode

from bayescop.numerics.tensor_ops import interpreted as function

INTERPRETED = Mode(linker="py", optimizer="merge")


def evaluate(expression):
    return function([], expression)()
