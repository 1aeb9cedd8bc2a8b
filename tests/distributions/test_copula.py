import pickle

import numpy as np
import pymc as pm
import pytensor
import pytest
from numpy.testing import assert_allclose
from pymc.logprob.utils import ParameterValueError
from scipy import stats

import bayescop as bc
from bayescop.families.registry import family_template
from bayescop.families.space import ParameterSpace
from tests.graphs import INTERPRETED, evaluate
from tests.members import WITH_A_DENSITY

U = bc.Gumbel(2.0).rvs(40, seed=1)


@pytest.fixture(autouse=True)
def _without_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


@pytest.mark.parametrize(
    ("name", "dim"),
    [*((name, 2) for name in WITH_A_DENSITY), ("t", 3), ("gumbel90", 2), ("joe180", 3)],
)
def test_every_family_is_a_distribution(name, dim):
    space = ParameterSpace.with_default_priors(family_template(name, dim, range(dim)))
    copula = space.copula(np.linspace(0.8, 0.2, space.size))
    dist = bc.Copula.dist(copula, size=3000)
    u = pm.draw(dist, random_seed=1, mode=INTERPRETED)
    assert u.shape == (3000, dim)
    assert stats.kendalltau(u[:, 0], u[:, 1]).statistic == pytest.approx(copula.tau(), abs=0.05)
    single = bc.Copula.dist(copula)
    assert_allclose(evaluate(pm.logp(single, u[:9])), copula.logpdf(u[:9]), atol=1e-8)
    assert evaluate(pm.logp(single, [-0.1] + [0.5] * (dim - 1))) == -np.inf


def test_log_cdf():
    log_cdf = evaluate(pm.logcdf(bc.Copula.dist(bc.Clayton(2.0).rotate(90)), [0.3, 0.8]))
    assert np.exp(log_cdf) == pytest.approx(0.180221468)


def test_a_symbolic_parameter_out_of_range():
    theta = pytensor.shared(0.5)
    with pytest.raises(ParameterValueError, match=r"theta in \[1, ∞\)"):
        evaluate(pm.logp(bc.Copula.dist(bc.Gumbel(theta)), U))
    with pm.Model() as model:
        bc.Copula("u", bc.Gumbel(pm.Normal("theta")), observed=U)
    assert model.compile_logp()({"theta": 0.5}) == -np.inf


def test_predictives_dims_and_one_log_likelihood_a_row():
    with pm.Model(coords={"row": range(40), "line": ["fire", "wind"]}) as model:
        copula = bc.Gumbel(1 + pm.Exponential("excess", 1))
        pm.Deterministic("upper", copula.lambda_upper())
        pm.Deterministic("lower", copula.lambda_lower())
        bc.Copula("u", copula, observed=U, dims=("row", "line"))
        idata = pm.sample_prior_predictive(7, random_seed=1)
        idata["posterior"] = idata["prior"]
        predicted = pm.sample_posterior_predictive(idata, var_names=["u"], progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
    assert idata["prior_predictive"]["u"].dims == ("chain", "draw", "row", "line")
    assert predicted["posterior_predictive"]["u"].shape == (1, 7, 40, 2)
    drawn = bc.Gumbel(1 + idata["prior"]["excess"].to_numpy())
    assert_allclose(idata["log_likelihood"]["u"], drawn.expanded().logpdf(U), atol=1e-9)
    assert_allclose(idata["prior"]["upper"], drawn.lambda_upper())
    assert "Copula" in model.str_repr()


def test_a_parameter_for_each_row_and_data_that_can_change():
    slopes = np.linspace(0, 1, 40)
    with pm.Model() as model:
        copula = bc.StudentT(pm.math.tanh(pm.Flat("b") * slopes), pm.Flat("nu") + slopes)
        bc.Copula("u", copula, observed=pm.Data("data", U))
    expected = bc.StudentT(np.tanh(0.7 * slopes), 3 + slopes)
    logp = model.compile_logp()
    assert logp({"b": 0.7, "nu": 3}) == pytest.approx(expected.logpdf(U).sum())
    model.set_data("data", 1 - U**2)
    assert logp({"b": 0.7, "nu": 3}) == pytest.approx(expected.logpdf(1 - U**2).sum())


def test_a_distribution_survives_pickling():
    copula = bc.Clayton(2.0).rotate(180)
    dist = pickle.loads(pickle.dumps(bc.Copula.dist(copula)))
    assert_allclose(evaluate(pm.logp(dist, U)), copula.logpdf(U))


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (np.full((4, 3), 0.5), "needs 2 columns"),
        ([[0.5, 0.5], [0.2, 1.0]], "holds 1 in row 1, column 1.*ranks"),
        ([[np.nan, 0.5]], "holds nan in row 0"),
    ],
)
def test_bad_observations(observed, message):
    with pm.Model(), pytest.raises(bc.InputError, match=message):
        bc.Copula("u", bc.Gumbel(2.0), observed=observed)


def test_a_value_of_the_wrong_width_and_a_family_instead_of_a_copula():
    with pytest.raises(bc.InputError, match="needs 2 columns"):
        pm.logp(bc.Copula.dist(bc.Gumbel(2.0)), np.full((4, 3), 0.5))
    with pytest.raises(bc.InputError, match="needs a copula"):
        bc.Copula.dist(bc.Gumbel)
