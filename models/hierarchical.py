"""Many small segments, whose τ are pooled through a common distribution."""

import numpy as np
import pymc as pm
from scipy import special

import bayescop as bc


def build(u: np.ndarray, segment: np.ndarray) -> pm.Model:
    """Return a Gumbel copula with a τ for each segment, for uniform pairs ``u``.

    The margins are taken as known. If they are not, use ``bc.Joint``: ranks within a small
    segment would overstate its dependence.
    """
    with pm.Model(coords={"segment": np.arange(segment.max() + 1)}) as model:
        centre, spread = pm.Normal("centre", 0, 1.5), pm.HalfNormal("spread", 0.7)
        # Offsets on a standard scale keep NUTS out of the funnel where the spread is small.
        tau = pm.math.sigmoid(centre + spread * pm.Normal("offset", dims="segment"))
        pm.Deterministic("lambda_upper", bc.Gumbel.from_tau(tau).lambda_upper(), dims="segment")
        bc.Copula("u", bc.Gumbel.from_tau(tau[segment]), observed=u)
    return model


def simulate(segments: int = 40, rows: int = 15) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return pairs, their segments and the true λ, for a centre of -0.3 and a spread of 0.5."""
    rng, segment = np.random.default_rng(1), np.repeat(np.arange(segments), rows)
    tau = special.expit(rng.normal(-0.3, 0.5, segments))
    u = bc.Gumbel.from_tau(tau[segment]).rvs(len(segment), rng)
    return u, segment, bc.Gumbel.from_tau(tau).lambda_upper()


if __name__ == "__main__":
    u, segment, truth = simulate()
    trace = pm.sample(model=build(u, segment), nuts_sampler="nutpie", random_seed=1)
    lower, upper = np.quantile(trace["posterior"]["lambda_upper"], [0.05, 0.95], axis=(0, 1))
    print(
        f"{np.sum((lower < truth) & (truth < upper))} of {len(truth)} 90% intervals hold their λ."
    )
