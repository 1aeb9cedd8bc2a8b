"""Running independent tasks side by side, where that saves more than starting processes costs."""

import multiprocessing
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import TypeVar

import joblib

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_START_SECONDS = 4.0
"""About what a new process costs in imports and in tables that it must compute again."""


def process_count(seconds: Sequence[float]) -> int:
    """Return how many processes pay for tasks of these lengths. A worker starts none of its own."""
    if multiprocessing.parent_process() or not seconds:
        return 1
    count = min(joblib.cpu_count(), int(sum(seconds) / max(*seconds, _START_SECONDS) + 0.5))
    saved = sum(seconds) - max(*seconds, sum(seconds) / max(count, 1))
    return count if saved > _START_SECONDS else 1


def side_by_side(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], seconds: Sequence[float]
) -> Iterator[_Result]:
    """Yield ``function(task)`` for each task in order; ``seconds`` guesses how long each takes.

    The results do not depend on the cores if each task brings its own random numbers. Tasks that
    cannot be sent to another process are run in this one.
    """
    done = 0
    if (count := process_count(seconds)) > 1:
        parallel = joblib.Parallel(count, return_as="generator", max_nbytes=None)
        with suppress(pickle.PicklingError, BrokenExecutor):
            for result in parallel(map(joblib.delayed(function), tasks)):
                done += 1
                yield result
    yield from map(function, tasks[done:])
