"""A copula inside a PyMC model of your own: dependence that changes from year to year."""

import numpy as np
import pymc as pm

import bayescop as bc


def build(u: np.ndarray, year: np.ndarray) -> pm.Model:
    """Return a Gumbel copula whose τ follows a logistic trend, for uniform pairs ``u``."""
    with pm.Model() as model:
        level, trend = pm.Normal("level", 0, 1.5), pm.Normal("trend", 0, 0.5)
        bc.Copula("u", bc.Gumbel.from_tau(pm.math.sigmoid(level + trend * year)), observed=u)
        latest = bc.Gumbel.from_tau(pm.math.sigmoid(level + trend * year.max()))
        pm.Deterministic("latest_lambda_upper", latest.lambda_upper())
    return model


def simulate(rows: int = 600) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs and their years, with a true level of -0.5 and a true trend of 0.2."""
    year = np.linspace(-5, 5, rows)
    return bc.Gumbel.from_tau(1 / (1 + np.exp(0.5 - 0.2 * year))).rvs(rows, seed=1), year


if __name__ == "__main__":
    import arviz as az

    print(az.summary(pm.sample(model=build(*simulate()), nuts_sampler="nutpie", random_seed=1)))
