"""PyMC models of a target: one for users to read, and one that can change its data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayescop.data.observations import Observations
from bayescop.distributions.copula import Copula
from bayescop.distributions.priors import add_to_model
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.numerics import student
from bayescop.numerics.unit import Sample, Unit
from bayescop.numerics.xp import Array

Reader = Callable[[Sample], np.ndarray]


def build_model(space: ParameterSpace, observations: Observations) -> pm.Model:
    """Return the model with the rows as an observed ``Copula``."""
    order = observations.input_order
    coords = {"row": observations.input_rows[order], "variable": list(observations.columns)}
    with pm.Model(coords=coords) as model:
        copula = _add_priors(space)
        named = {
            name: pm.Deterministic(name, value)
            for name, value in copula.parameters.items()
            if name not in model.named_vars
        }
        observed = np.ascontiguousarray(observations.points.value[order])
        Copula("u", copula.with_parameters(**named), observed=observed, dims=("row", "variable"))
    return model


def build_reusable_model(
    space: ParameterSpace, points: Sample, use_t_table: bool
) -> tuple[pm.Model, dict[str, Reader]]:
    """Return the same posterior with the data in shared variables, so it is compiled once.

    Each shared variable comes with the function that reads its value off another sample.
    """
    data = _SharedData(points, use_t_table)
    with pm.Model(check_bounds=False) as model:
        pm.Potential("u", _add_priors(space).logpdf(_SharedSample(data)).sum())
    return model, data.readers


def _add_priors(space: ParameterSpace) -> BaseCopula:
    return space.copula_of({variable.name: add_to_model(variable) for variable in space.variables})


class _SharedData:
    """The shared variables that a formula has asked for so far."""

    def __init__(self, points: Sample, use_t_table: bool) -> None:
        self.points, self.use_t_table = points, use_t_table
        self.readers: dict[str, Reader] = {}
        self._tensors: dict[str, Any] = {}

    def tensor(self, name: str, read: Reader) -> Any:
        if name not in self._tensors:
            self.readers[name] = read
            self._tensors[name] = pytensor.shared(
                np.ascontiguousarray(read(self.points)), name=name
            )
        return self._tensors[name]


def _shared_form(form: str) -> Any:
    return property(lambda self: self.by_row(form, lambda sample: getattr(sample, form)))


class _SharedSample(Unit):
    """Points whose every form is computed in NumPy and enters the graph as data."""

    value = _shared_form("value")
    complement = _shared_form("complement")
    log = _shared_form("log")
    log_complement = _shared_form("log_complement")
    log_neg_log = _shared_form("log_neg_log")
    normal_score = _shared_form("normal_score")

    def __init__(self, data: _SharedData, flips: Any = False) -> None:
        self._data = data
        self._flips = np.broadcast_to(flips, data.points.shape[1])

    def _tensor(self, name: str, read: Reader) -> Any:
        flips = self._flips
        suffix = "".join("01"[int(flip)] for flip in flips)
        return self._data.tensor(f"{name}_{suffix}", lambda sample: read(sample.flip(flips)))

    def by_row(self, name: str, read: Reader) -> Any:
        return pt.specify_shape(self._tensor(name, read), (None, len(self._flips)))

    def map(self, rearrange: Callable[[Array], Array]) -> Unit:
        return Unit(value=rearrange(self.value), complement=rearrange(self.complement))

    def flip(self, where: Array = True) -> Unit:
        return _SharedSample(self._data, self._flips != where)

    def t_scores(self, nu: Array) -> student.Scores:
        if not self._data.use_t_table:
            return super().t_scores(nu)
        table = self._tensor("t_table", lambda sample: np.asarray(sample.t_table))
        positions = self._tensor("t_positions", lambda sample: sample.distinct_tails[1].ravel())
        ratios = student.tabulated_ratios(table, nu)[positions]
        return student.Scores(self.normal_score * ratios.reshape((-1, len(self._flips))))
