"""The peer of whole_analysis.py: t, Gumbel and Joe copulas in plain PyMC and ArviZ."""

import json
import sys

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import stats


def t_copula(u):
    tau, nu = pm.Uniform("tau", -1, 1), pm.Deterministic("nu", 1 / pm.Beta("inverse_nu", 1, 3))
    rho, margin = pt.sin(np.pi / 2 * tau), pm.StudentT.dist(nu)
    # This quantile has no gradient in ν, so PyMC gives ν to a slice sampler.
    x = pm.icdf(margin, u)
    distance = ((x**2).sum(axis=1) - 2 * rho * x.prod(axis=1)) / (1 - rho**2)
    joint = -np.log(2 * np.pi) - pt.log1p(-(rho**2)) / 2 - (nu / 2 + 1) * pt.log1p(distance / nu)
    return joint - pm.logp(margin, x).sum(axis=1)


def gumbel(u):
    theta, x = pm.Deterministic("theta", 1 / (1 - pm.Uniform("tau"))), -np.log(u)
    norm = (x**theta).sum(axis=1) ** (1 / theta)
    of_margins = (x + (theta - 1) * np.log(x)).sum(axis=1)
    return of_margins - norm + (1 - 2 * theta) * pt.log(norm) + pt.log(norm + theta - 1)


def joe(u):
    theta = pm.Deterministic("theta", 1 + pm.Exponential("excess", 0.5))
    powers = (1 - u) ** theta
    total = powers.sum(axis=1) - powers.prod(axis=1)
    of_margins = (theta - 1) * np.log1p(-u).sum(axis=1)
    return of_margins + (1 / theta - 2) * pt.log(total) + pt.log(theta - 1 + total)


def upper_tail(posterior):
    if "theta" in posterior:
        return 2 - 2 ** (1 / posterior["theta"].values)
    nu, rho = posterior["nu"].values, np.sin(np.pi / 2 * posterior["tau"].values)
    return 2 * stats.t.sf(np.sqrt((nu + 1) * (1 - rho) / (1 + rho)), nu + 1)


if __name__ == "__main__":
    path, picture, draws = sys.argv[1:]
    table = pd.read_csv(path)[["loss", "alae"]]
    u, traces = table.rank().to_numpy() / (len(table) + 1), {}
    for log_density in (t_copula, gumbel, joe):
        with pm.Model():
            pm.Potential("likelihood", pm.Deterministic("u", log_density(u)).sum())
            trace = pm.sample(
                int(draws), tune=int(draws) // 2, chains=4, random_seed=1, progressbar=False
            )
        trace["log_likelihood"] = trace["posterior"]["u"].to_dataset()
        traces[log_density.__name__] = trace
    weights = az.compare(traces)["weight"]
    for name, trace in traces.items():
        plt.hist(upper_tail(trace["posterior"]).ravel(), 40, label=f"{name} {weights[name]:.2f}")
    plt.savefig(picture)
    of_t = traces["t_copula"]["posterior"]
    print(json.dumps([float(az.ess(of_t["nu"].values)), of_t.attrs["sampling_time"]]))
