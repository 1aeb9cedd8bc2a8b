"""Every density's value and gradient under JAX, where each takes some seconds to compile."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayescop as bc
from tests.distributions.test_jax import assert_agrees_under_jax
from tests.members import WITH_A_LIKELIHOOD

U = bc.Gumbel(1.5, 3).rvs(12, seed=1)
FOR_MANY = ["t", "individuated_t", "grouped_t", "mm1", "mm2", "mm3"]


@pytest.mark.parametrize("family", WITH_A_LIKELIHOOD)
def test_a_family(family):
    dim = 3 if family in FOR_MANY else 2
    model = bc.build(U[:, :dim], family, groups=[0, 0, 1] if family == "grouped_t" else None)
    point = [np.full(variable.type.shape, 0.3) for variable in model.value_vars]
    assert_agrees_under_jax(model.value_vars, model.logp(), point)


@pytest.mark.parametrize("censored", [None, U[:, :2] > 0.7], ids=["exact", "censored"])
def test_a_joint_distribution(censored):
    x = pt.tensor(shape=(2,))
    margins = [pm.StudentT.dist(3 + x[0], x[1]), pm.Normal.dist(x[1], 2)]
    logp = pm.logp(bc.Joint.dist(bc.Gaussian(x[1]), margins, censored), 5 * U[:, :2] - 3)
    assert_agrees_under_jax([x], logp.sum(), [np.array([0.2, 0.4])])
