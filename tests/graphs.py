"""Evaluating PyTensor graphs without waiting for a compiler."""

import pytensor
from pytensor.compile.mode import Mode

INTERPRETED = Mode(linker="py", optimizer="merge")


def function(inputs, outputs):
    return pytensor.function(inputs, outputs, mode=INTERPRETED, on_unused_input="ignore")


def evaluate(expression):
    return function([], expression)()
