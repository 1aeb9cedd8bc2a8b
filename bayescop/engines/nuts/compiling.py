"""Compiling graphs: once in a process, kept on disk for the next, and several side by side.

PyTensor caches the machine code of a rewritten graph. Rewriting takes seconds and does not always
give the same graph, so the rewritten function is kept too, beside that code. It holds no data.
"""

import hashlib
import multiprocessing
import pickle
import warnings
from collections.abc import Callable, Hashable, Sequence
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

from bayescop.engines.nuts.graph import Graph, graph_key
from bayescop.engines.progress import Progress
from bayescop.engines.target import Target
from bayescop.errors import InputError
from bayescop.tables.output import write_atomically

_MOST_KEPT = 32
_MOST_PROCESSES = 4

Density = Callable[[np.ndarray], tuple[Any, np.ndarray]]
"""From coordinates to the log density and its gradient."""

_compiled: dict[Hashable, tuple[Graph, Callable[..., Any]]] = {}


def compiled_density(target: Target, progress: Progress) -> Density:
    """Return the target's density as machine code, which several threads may call at once."""
    if (key := graph_key(target)) not in _compiled:
        graph = Graph.of(target)
        if not (place := _place(graph)).exists():
            progress.note("compiling the model")
        _compiled[key] = graph, _load_or_compile(graph, target, place)
        if len(_compiled) > _MOST_KEPT:
            del _compiled[next(iter(_compiled))]
    graph, function = _compiled[key]
    data = graph.data_of(target.likelihood)
    return lambda coordinates: function(coordinates, *data)


def compile_side_by_side(targets: Sequence[Target], progress: Progress) -> None:
    """Fill the disk's cache from several processes, if several targets are missing from it."""
    targets = [target for target in targets if graph_key(target) not in _compiled]
    if len(targets) < 2 or multiprocessing.parent_process():
        return
    places = {target: _place(Graph.of(target)) for target in targets}
    # Each process builds its own graph: PyTensor 2 cannot rewrite one that was pickled.
    jobs = [joblib.delayed(_compile_to)(*job) for job in places.items() if not job[1].exists()]
    if (count := min(len(jobs), joblib.cpu_count(), _MOST_PROCESSES)) > 1:
        progress.note(f"compiling {len(jobs)} models, {count} at a time")
        joblib.Parallel(count, max_nbytes=None)(jobs[::-1])


def _compile_to(target: Target, place: Path) -> None:
    # Whatever goes wrong here goes wrong again in the fit of that family, which reports it.
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _load_or_compile(Graph.of(target), target, place)


def _load_or_compile(graph: Graph, target: Target, place: Path) -> Callable[..., Any]:
    function = None
    with suppress(Exception):
        function = pickle.loads(place.read_bytes())
    if is_new := function is None:
        mode = pytensor.compile.get_mode("NUMBA").including("local_remove_check_parameter")
        with warnings.catch_warnings():
            # That concerns another backend.
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
            function = pytensor.function(graph.inputs, graph.outputs, mode=mode)
    assert function is not None
    jitted = function.vm.jit_fn
    jitted.targetoptions["nogil"] = True
    with suppress(ArithmeticError, np.linalg.LinAlgError), warnings.catch_warnings():
        # PyTensor chooses the arrays' layout, so a user can do nothing about this advice.
        warnings.filterwarnings("ignore", ".*is faster on contiguous arrays")
        jitted(np.zeros(target.space.size), *graph.data_of(target.likelihood))
    if is_new:
        with suppress(OSError, InputError, TypeError, pickle.PicklingError, RecursionError):
            place.parent.mkdir(exist_ok=True)
            write_atomically({place: cloudpickle.dumps(function)})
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
