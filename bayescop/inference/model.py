"""PyMC models of a target: one for users to read, and one that can change its data."""

from collections.abc import Callable
from operator import attrgetter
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
from bayescop.inference.target import Target
from bayescop.numerics import student, xp
from bayescop.numerics.unit import Sample, Unit, View
from bayescop.numerics.xp import Array

Reader = Callable[[Sample], np.ndarray]


def build_model(target: Target, observations: Observations) -> pm.Model:
    """Return the model with the rows as an observed ``Copula``, or as a pairwise potential."""
    space, likelihood = target.space, target.likelihood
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
        copula = copula.with_parameters(**named)
        if likelihood.kind == "full":
            Copula("u", copula, observed=observed, dims=("row", "variable"))
        else:
            pm.Potential("u", likelihood.terms(copula, Sample(value=observed)), dims="row")
    return model


def build_reusable_model(target: Target, use_t_table: bool) -> tuple[pm.Model, dict[str, Reader]]:
    """Return the same posterior with the data in shared variables, so it is compiled once.

    Each shared variable comes with the function that reads its value off another sample.
    """
    data = _SharedData(target.likelihood.points, use_t_table)
    with pm.Model(check_bounds=False) as model:
        pm.Potential(
            "u", target.likelihood.terms(_add_priors(target.space), _SharedSample(data)).sum()
        )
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


class _SharedSample(View):
    """Points whose every form is computed in NumPy and enters the graph as data."""

    def __init__(self, data: _SharedData, flips: Any = False) -> None:
        self._data = data
        self._flips = np.broadcast_to(flips, data.points.shape[1])

    def _tensor(self, name: str, read: Reader) -> Any:
        flips = self._flips
        suffix = "".join("01"[int(flip)] for flip in flips)
        return self._data.tensor(f"{name}_{suffix}", lambda sample: read(sample.flip(flips)))

    def _form(self, form: str) -> Array:
        return pt.specify_shape(self._tensor(form, attrgetter(form)), (None, len(self._flips)))

    def flip(self, where: Array = True) -> Unit:
        return _SharedSample(self._data, self._flips != where)

    def t_scores(self, nu: Array) -> student.Scores:
        if not self._data.use_t_table:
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
