"""Compiling graphs: once in a process, kept on disk for the next, and several side by side.

PyTensor caches the machine code of a rewritten graph. Rewriting takes seconds and does not always
give the same graph, so the rewritten function is kept too, beside that code. It holds no data.
"""

import hashlib
import multiprocessing
import pickle
import warnings
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import joblib
import numpy as np
import pytensor
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from bayescop.engines.nuts.caches import despite_damage
from bayescop.engines.nuts.graph import Graph, graph_key
from bayescop.engines.progress import Progress
from bayescop.engines.target import Target
from bayescop.errors import InputError
from bayescop.tables.output import write_atomically

_MOST_KEPT = 32
_MOST_PROCESSES = 4
_ONCE_ONLY = "once only on this machine: 10 to 80 seconds"

Density = Callable[[np.ndarray], tuple[Any, np.ndarray]]
"""From coordinates to the log density and its gradient."""

_compiled: dict[Hashable, tuple[Graph, Callable[..., Any]]] = {}


def compiled_density(target: Target, progress: Progress) -> Density:
    """Return the target's density as machine code, which several threads may call at once."""
    if (key := graph_key(target)) not in _compiled:
        graph = Graph.of(target)
        if not (place := _place(graph)).exists():
            progress.note(f"compiling the model for NUTS, {_ONCE_ONLY}")
        _compiled[key] = graph, _load_or_compile(graph, target, place)
        if len(_compiled) > _MOST_KEPT:
            del _compiled[next(iter(_compiled))]
    graph, function = _compiled[key]
    data = graph.data_of(target.likelihood)
    return lambda coordinates: function(coordinates, *data)


def compile_side_by_side(targets: Mapping[str, Target], progress: Progress) -> None:
    """Fill the disk's cache from several processes, if several targets are missing from it."""
    targets = {name: x for name, x in targets.items() if graph_key(x) not in _compiled}
    if len(targets) < 2 or multiprocessing.parent_process():
        return
    places = {name: _place(Graph.of(target)) for name, target in targets.items()}
    # Each process builds its own graph: PyTensor 2 cannot rewrite one that was pickled.
    jobs = [
        joblib.delayed(_compile_to)(name, targets[name], place)
        for name, place in reversed(places.items())
        if not place.exists()
    ]
    if (count := min(len(jobs), joblib.cpu_count(), _MOST_PROCESSES)) > 1:
        progress.note(
            f"compiling {len(jobs)} models for NUTS, {count} at a time, {_ONCE_ONLY} each"
        )
        parallel = joblib.Parallel(count, return_as="generator_unordered", max_nbytes=None)
        for done, name in enumerate(parallel(jobs), start=1):
            progress.note(f"compiled {name} ({done} of {len(jobs)})")


def _compile_to(name: str, target: Target, place: Path) -> str:
    # Whatever goes wrong here goes wrong again in the fit of that family, which reports it.
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _load_or_compile(Graph.of(target), target, place)
    return name


def _load_or_compile(graph: Graph, target: Target, place: Path) -> Callable[..., Any]:
    # A function that was pickled may not compile again if its machine code has been lost.
    with suppress(Exception):
        return _machine_code(pickle.loads(place.read_bytes()), graph, target)
    return despite_damage(lambda: _compile_and_keep(graph, target, place))


def _compile_and_keep(graph: Graph, target: Target, place: Path) -> Callable[..., Any]:
    mode = pytensor.compile.get_mode("NUMBA").including("local_remove_check_parameter")
    with warnings.catch_warnings():
        # That concerns another backend.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        function = pytensor.function(graph.inputs, graph.outputs, mode=mode)
    jitted = _machine_code(function, graph, target)
    with suppress(OSError, InputError, TypeError, pickle.PicklingError, RecursionError):
        place.parent.mkdir(exist_ok=True)
        write_atomically({place: cloudpickle.dumps(function)})
    return jitted


def _machine_code(function: Any, graph: Graph, target: Target) -> Callable[..., Any]:
    jitted = function.vm.jit_fn
    jitted.targetoptions["nogil"] = True
    with suppress(ArithmeticError, np.linalg.LinAlgError), warnings.catch_warnings():
        # PyTensor chooses the arrays' layout, so a user can do nothing about this advice.
        warnings.filterwarnings("ignore", ".*is faster on contiguous arrays")
        jitted(np.zeros(target.space.size), *graph.data_of(target.likelihood))
    return jitted


def _place(graph: Graph) -> Path:
    """Name a file by every op, constant and type of the graph, and by the code that rewrites it."""
    versions = list(map(version, ("bayescop", "pytensor", "pymc", "numba")))
    name = hashlib.sha256(repr((versions, _spell(graph))).encode()).hexdigest()
    return Path(pytensor.config.compiledir) / "bayescop" / f"{name}.pickle"


def _spell(graph: Any) -> list[Any]:
    numbers = {variable: number for number, variable in enumerate(graph.inputs)}

    def name(x: Any) -> Any:
        if not isinstance(x, Constant):
            return str(x.type), numbers.setdefault(x, len(numbers))
        is_array = isinstance(x.data, np.ndarray)
        return str(x.type), (x.data.shape, x.data.tobytes()) if is_array else repr(x.data)

    nodes = toposort(graph.outputs)
    steps = [(_describe(node.op), *map(name, [*node.inputs, *node.outputs])) for node in nodes]
    return [*map(name, graph.inputs), *steps, *map(name, graph.outputs)]


def _describe(op: Any) -> Any:
    """Return an op's class and properties, and the graph inside it if it has one."""
    properties = [getattr(op, name) for name in getattr(op, "__props__", ())]
    described = [_describe(x) if hasattr(x, "make_node") else repr(x) for x in properties]
    return type(op).__qualname__, str(op), described, hasattr(op, "fgraph") and _spell(op.fgraph)
