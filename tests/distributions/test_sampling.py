"""The distributions inside a user's own model, under real samplers."""

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayescop as bc


@pytest.mark.filterwarnings("ignore:.*is faster on contiguous arrays")
def test_nutpie_samples_a_t_copula_with_its_matrix_and_nu():
    truth = bc.StudentT([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]], 3.0)
    with pm.Model() as model:
        copula = bc.StudentT(bc.Correlation("corr", 3), pm.LogNormal("nu", 1, 1))
        bc.Copula("u", copula, observed=truth.rvs(150, seed=1))
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        compiled = nutpie.compile_pymc_model(model)
    trace = nutpie.sample(compiled, draws=200, tune=200, chains=2, seed=1, progress_bar=False)
    corr, log_nu = (
        trace["posterior"]["corr"].to_numpy(),
        np.log(trace["posterior"]["nu"].to_numpy()),
    )
    assert not trace["sample_stats"]["diverging"].any()
    assert abs(log_nu.mean() - np.log(3)) < 3.5 * log_nu.std() < 1.5
    assert np.all(np.abs(corr.mean(axis=(0, 1)) - truth.corr) <= 3.5 * corr.std(axis=(0, 1)))


def test_pymc_gives_nuts_every_variable_of_a_t_copula():
    with pm.Model() as model:
        copula = bc.StudentT(bc.Correlation("corr", 3), pm.Gamma("nu", 2, 0.1))
        bc.Copula("latent", copula, shape=(4, 3))
        with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
            _, chosen = pm.sampling.mcmc.assign_step_methods(model)
    assert {step: len(names) for step, names in chosen.items()} == {pm.NUTS: 3}


def test_a_latent_copula_under_pymcs_own_nuts():
    with pm.Model():
        bc.Copula("u", bc.FGM(0.9), shape=(30, 2))
        trace = pm.sample(
            150,
            tune=150,
            chains=1,
            nuts_sampler="pymc",
            compile_kwargs={"mode": "NUMBA"},
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    u = trace["posterior"]["u"].to_numpy().reshape(-1, 2)
    assert stats.kendalltau(*u.T).statistic == pytest.approx(0.2, abs=0.05)
    assert u.mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.03)
