"""A likelihood whose data are a graph's inputs, so that its graph is compiled only once."""

from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescop.likelihoods.base import Likelihood
from bayescop.numerics import student, xp
from bayescop.numerics.unit import BorrowedForms, Sample, Unit
from bayescop.numerics.xp import Array

Reader = Callable[[Any], Any]
Path = tuple[str | int, ...]


def _parts(node: Any) -> dict[Any, Any] | None:
    if isinstance(node, tuple):
        return dict(enumerate(node))
    if is_dataclass(node) and type(node).__eq__ is object.__eq__:
        return {field.name: getattr(node, field.name) for field in fields(node) if field.compare}
    return None


def structure(node: Any) -> Hashable:
    """Return what a likelihood's graph depends on: everything but its arrays."""
    if isinstance(node, np.ndarray | Sample):
        return type(node).__name__
    parts = _parts(node)
    return node if parts is None else (type(node), *map(structure, parts.values()))


def _follow(node: Any, path: Path) -> Any:
    for step in path:
        node = node[step] if isinstance(step, int) else getattr(node, step)
    return node


class DataInputs:
    """Tensors for a likelihood's arrays, each with the function that reads it off another."""

    def __init__(self, likelihood: Likelihood, use_t_table: bool) -> None:
        self._original, self.use_t_table = likelihood, use_t_table
        self.readers: dict[Any, Reader] = {}
        self._tensors: dict[str, Any] = {}
        self.likelihood: Likelihood = self._stand_in(likelihood, ())

    def tensor(self, path: Path, form: str = "", read: Reader = np.asarray) -> Any:
        """Return the tensor for what lies at a path, or of a form of it."""
        name = "_".join(map(str, ("data", *path, form)))
        if name not in self._tensors:
            example = np.asarray(read(_follow(self._original, path)))
            self._tensors[name] = pt.tensor(name, dtype=example.dtype, shape=(None,) * example.ndim)
            self.readers[self._tensors[name]] = lambda root: read(_follow(root, path))
        return self._tensors[name]

    def _stand_in(self, node: Any, path: Path) -> Any:
        if isinstance(node, np.ndarray):
            return self.tensor(path)
        if isinstance(node, Sample):
            is_tabulated = self.use_t_table and node is self._original.fixed_points
            return _InputSample(self, path, np.zeros(node.shape[1], dtype=bool), is_tabulated)
        if (parts := _parts(node)) is None:
            return node
        parts = {key: self._stand_in(part, (*path, key)) for key, part in parts.items()}
        if isinstance(node, tuple):
            return getattr(node, "_make", tuple)(parts.values())
        return replace(node, **parts)


class _InputSample(BorrowedForms):
    """Points whose every form is computed in NumPy and enters the graph as data."""

    def __init__(self, data: DataInputs, path: Path, flips: np.ndarray, is_tabulated: bool) -> None:
        self._data, self._path, self._flips, self._is_tabulated = data, path, flips, is_tabulated

    def _tensor(self, name: str, read: Reader) -> Any:
        flips = self._flips
        suffix = "".join("01"[int(flip)] for flip in flips)
        return self._data.tensor(self._path, name + suffix, lambda sample: read(sample.flip(flips)))

    def _form(self, form: str) -> Array:
        return pt.specify_shape(self._tensor(form, attrgetter(form)), (None, len(self._flips)))

    def flip(self, where: Array = True) -> Unit:
        return _InputSample(self._data, self._path, self._flips != where, self._is_tabulated)

    def t_scores(self, nu: Array) -> student.Scores:
        if not self._is_tabulated:
            return super().t_scores(nu)
        count = xp.static_shape(nu)[0] or 1

        def read_positions(sample: Sample) -> np.ndarray:
            tails, positions = sample.distinct_tails
            return (positions + len(tails) * np.arange(count)).ravel()

        table = self._tensor("t_table", lambda sample: np.asarray(sample.t_table))
        ratios = student.tabulated_ratios(table, nu if count > 1 else nu[0]).ravel()
        ratios = ratios[self._tensor("t_positions", read_positions)]
        return student.Scores(self.normal_score * ratios.reshape((-1, len(self._flips))))

    def of_sample(self, read: Reader) -> Array:
        return self._tensor(read.__name__, read)
