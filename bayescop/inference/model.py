"""PyMC models of a target: one for users to read, and one that can change its data."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescop.classical.fixed_margins import PointLikelihood
from bayescop.data.observations import Observations
from bayescop.distributions.copula import Copula
from bayescop.distributions.priors import add_to_model
from bayescop.families.space import ParameterSpace
from bayescop.inference.shared_data import Reader, SharedData
from bayescop.inference.target import Target
from bayescop.inference.views import Tilt


def build_model(target: Target, observations: Observations, tilt: Tilt | None = None) -> pm.Model:
    """Return the model with the rows as an observed ``Copula`` if they can be, or a potential."""
    space, likelihood = target.space, target.likelihood
    order = observations.input_order
    coords = {"row": observations.input_rows[order], "variable": list(observations.columns)}
    with pm.Model(coords=coords) as model:
        values = _add_variables(space)
        copula = space.copula_of(values)
        named = {
            name: pm.Deterministic(name, value)
            for name, value in copula.parameters.items()
            if name not in model.named_vars
        }
        copula = copula.with_parameters(**named)
        if isinstance(likelihood, PointLikelihood) and likelihood.kind == "full":
            observed = np.ascontiguousarray(likelihood.points.value[order])
            Copula("u", copula, observed=observed, dims=("row", "variable"))
        else:
            terms = pt.as_tensor(likelihood.terms(copula, values))
            pm.Potential("u", terms[order], dims="row")
        if tilt:
            pm.Potential("views", pt.as_tensor(tilt.log_weights(copula)))
    return model


def build_reusable_model(target: Target, use_t_table: bool) -> tuple[pm.Model, dict[str, Reader]]:
    """Return the same posterior with the data in shared variables, so it is compiled once.

    Each shared variable comes with the function that reads its value off another likelihood.
    """
    data = SharedData(target.likelihood, use_t_table)
    with pm.Model(check_bounds=False) as model:
        values = _add_variables(target.space)
        pm.Potential("u", data.likelihood.terms(target.space.copula_of(values), values).sum())
    return model, data.readers


def _add_variables(space: ParameterSpace) -> dict[str, Any]:
    return {variable.name: add_to_model(variable) for variable in space.variables}
