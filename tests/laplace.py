"""Quick draws, for tests of what is done with a sampler's output."""

import numpy as np

from bayescop.classical.maximum import climb


def laplace_draws(target, rng):
    """Draws from the normal approximation at the mode stand in for a sampler's."""
    size, step = target.space.size, 1e-3
    mode, units = climb(target.log_density, np.zeros(size)), step * np.eye(size)

    def at(first, second):
        return target.log_density(
            mode[:, None, None] + first * units[:, :, None] + second * units[:, None]
        )

    curvature = (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)) / (4 * step**2)
    return rng.multivariate_normal(mode, np.linalg.inv(curvature), 2000).T[:, None]
