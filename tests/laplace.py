"""Quick draws, for tests of what is done with a sampler's output."""

import numpy as np

from bayescop.engines.maximum import climb, curvature


def laplace_draws(target, rng):
    """Draws from the normal approximation at the mode stand in for a sampler's."""
    mode = climb(target.log_density, np.zeros(target.space.size))
    covariance = np.linalg.inv(curvature(target.log_density, mode))
    return rng.multivariate_normal(mode, covariance, 2000).T[:, None]
