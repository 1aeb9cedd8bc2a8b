"""The marginal likelihood of a sampled posterior, by bridge sampling."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from bayescop.errors import InputError
from bayescop.inference.target import Run, Target


def bridge_sample(target: Target, run: Run, rng: np.random.Generator) -> float:
    """Return the log evidence by the optimal bridge of Meng and Wong (1996).

    The first half of each chain fits a normal proposal, and the second half is compared with it.
    """
    size = target.space.size
    fitting, held = (half.reshape(size, -1) for half in np.array_split(run.free, 2, axis=2))
    if held.shape[1] < 10 * size:
        raise InputError(f"The evidence of {size} parameters needs {20 * size} draws or more.")
    mean = fitting.mean(axis=1, keepdims=True)
    factor = np.linalg.cholesky(np.atleast_2d(np.cov(fitting)))

    def log_ratio(free: np.ndarray) -> np.ndarray:
        standard = np.linalg.solve(factor, free - mean)
        log_proposal = -(standard**2 + np.log(2 * np.pi)).sum(axis=0) / 2
        return target.log_density(free) - log_proposal + np.log(np.diag(factor)).sum()

    at_draws = log_ratio(held)
    at_proposals = log_ratio(mean + factor @ rng.standard_normal(held.shape))

    def imbalance(log_evidence: float) -> float:
        return expit(at_proposals - log_evidence).sum() - expit(log_evidence - at_draws).sum()

    return float(brentq(imbalance, at_draws.min() - 1e3, at_draws.max() + 1e3))
