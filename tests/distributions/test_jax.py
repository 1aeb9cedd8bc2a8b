"""Densities under JAX, as numpyro and blackjax evaluate them."""

import jax
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.testing import assert_allclose
from pymc.sampling.jax import get_jaxified_graph

import bayescop as bc
from bayescop.numerics import xp
from tests.graphs import function


def assert_agrees_under_jax(inputs, logp, point):
    jaxified, reference = get_jaxified_graph(inputs, [logp]), function(inputs, logp)
    value, slopes = jax.jit(jax.value_and_grad(lambda x: jaxified(*x)[0]))(point)
    steps = [1e-5 * np.random.default_rng(1).normal(size=np.shape(x)) for x in point]
    above, below = (
        reference(*(x + sign * step for x, step in zip(point, steps, strict=True)))
        for sign in (1, -1)
    )
    assert_allclose(value, reference(*point), rtol=1e-7)
    assert_allclose(sum(map(np.vdot, slopes, steps)), (above - below) / 2, rtol=1e-4)


def test_the_special_functions():
    x = pt.tensor(shape=(2,))
    total = xp.stdtrit(x[0], 0.3 * x[1]) + xp.stdtr(x[0], x).sum() + xp.ndtri_exp(-x).sum()
    assert_agrees_under_jax([x], total + xp.log_ndtr(-30 * x[1]) / 100, [np.array([3.0, 0.4])])


def test_the_open_end_of_a_censored_value():
    x = pt.tensor(shape=(2,))
    margins, censored = [pm.Normal.dist(x[0]), pm.Normal.dist(x[1])], np.array([[False, True]])
    logp = pm.logp(bc.Joint.dist(bc.Clayton(x[1]), margins, censored), np.array([[0.3, 1.0]]))
    assert_agrees_under_jax([x], logp.sum(), [np.array([0.2, 0.4])])
