"""A target as a PyMC model, for users to read and extend."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescop.data.observations import Observations
from bayescop.distributions.copula import Copula
from bayescop.distributions.priors import as_pymc
from bayescop.engines.target import Target
from bayescop.priors.views import ViewWeights


def build_model(
    target: Target, observations: Observations, view_weights: ViewWeights | None = None
) -> pm.Model:
    """Return the model with the rows as an observed ``Copula`` if they can be, or a potential."""
    space, likelihood = target.space, target.likelihood
    order = observations.input_order
    coords = {"row": observations.input_rows[order], "variable": list(observations.columns)}
    with pm.Model(coords=coords) as model:
        values = {v.name: model.register_rv(as_pymc(v), v.name) for v in space.variables}
        copula = space.copula_of(values)
        named = {
            name: pm.Deterministic(name, value)
            for name, value in copula.parameters.items()
            if name not in model.named_vars
        }
        copula = copula.with_parameters(**named)
        if points := likelihood.plain_points:
            observed = np.ascontiguousarray(points.value[order])
            Copula("u", copula, observed=observed, dims=("row", "variable"))
        else:
            terms = pt.as_tensor(likelihood.terms(copula, values))
            pm.Potential("u", terms[order], dims="row")
        if view_weights:
            pm.Potential("views", pt.as_tensor(view_weights.log_weights(copula)))
    return model
