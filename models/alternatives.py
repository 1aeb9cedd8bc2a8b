"""Is a copula needed? Three multivariate distributions against a copula with margins, by LOO.

The alternatives are those of Allwright, Hazelwood and Maynard (2006), section 4. All four models
give a density to the same values, so their leave-one-out scores can be compared.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor
from scipy import stats

import bayescop as bc


def lognormal(x: np.ndarray) -> pm.Model:
    """Return the multivariate lognormal, which is a Gaussian copula with lognormal margins."""
    dim = x.shape[1]
    with pm.Model() as model:
        mu, sigma = pm.Normal("mu", 0, 2, shape=dim), pm.HalfNormal("sigma", 2, shape=dim)
        margins = [pm.LogNormal.dist(mu[j], sigma[j]) for j in range(dim)]
        bc.Joint("x", bc.Gaussian(bc.Correlation("corr", dim)), margins, observed=x)
    return model


def hyperexponential(x: np.ndarray, components: int = 3) -> pm.Model:
    """Return a mixture in each of whose components the lines are independent exponentials."""

    def logp(x: Tensor, weights: Tensor, rates: Tensor) -> Tensor:
        terms = pt.log(weights) + (pt.log(rates) - x[..., None, :] * rates).sum(axis=-1)
        return pt.logsumexp(terms, axis=-1)

    with pm.Model() as model:
        weights = pm.Dirichlet("weights", np.full(components, 2.0))
        # Rates that rise from one component to the next keep the components apart.
        steps = pm.LogNormal("steps", 0, 1, shape=(components, x.shape[1]))
        rates = pt.exp(pt.cumsum(steps, axis=0) + pm.Normal("base", -3, 2, shape=x.shape[1]))
        pm.CustomDist("x", weights, rates, logp=logp, signature="(k),(k,d)->(d)", observed=x)
    return model


def pareto(x: np.ndarray) -> pm.Model:
    """Return the density ∝ (1 + rates · x)^-(shape + d), which has Lomax margins of one shape."""
    dim = x.shape[1]

    def logp(x: Tensor, shape: Tensor, rates: Tensor) -> Tensor:
        constant = pt.gammaln(shape + dim) - pt.gammaln(shape) + pt.log(rates).sum(axis=-1)
        return constant - (shape + dim) * pt.log1p((rates * x).sum(axis=-1))

    with pm.Model() as model:
        shape, rates = pm.LogNormal("shape", 1, 1), pm.LogNormal("rates", -1, 2, shape=dim)
        pm.CustomDist("x", shape, rates, logp=logp, signature="(),(d)->(d)", observed=x)
    return model


def copula(x: np.ndarray) -> pm.Model:
    """Return a Gumbel copula with Weibull margins."""
    dim = x.shape[1]
    with pm.Model() as model:
        shape, scale = (pm.LogNormal(name, 0, 1, shape=dim) for name in ("shape", "scale"))
        margins = [pm.Weibull.dist(shape[j], scale[j]) for j in range(dim)]
        bc.Joint("x", bc.Gumbel.from_tau(pm.Uniform("tau"), dim=dim), margins, observed=x)
    return model


def simulate(rows: int = 300) -> np.ndarray:
    """Return losses of about 1, as the priors expect, from the last of the four models."""
    return stats.weibull_min.ppf(bc.Gumbel(1.8).rvs(rows, seed=1), [0.8, 1.1])


MODELS = (lognormal, hyperexponential, pareto, copula)

if __name__ == "__main__":
    import arviz as az

    traces = {}
    for build in MODELS:
        with build(simulate()):
            traces[build.__name__] = trace = pm.sample(nuts_sampler="nutpie", random_seed=1)
            pm.compute_log_likelihood(trace)
    print(az.compare(traces).to_string())
