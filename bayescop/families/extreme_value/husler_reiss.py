"""The Hüsler-Reiss copula."""

import numpy as np

from bayescop.families.extreme_value.symmetric import Symmetric
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class HuslerReiss(Symmetric):
    """The Hüsler-Reiss copula of a pair: C(u, v) = exp(-x Φ(1/δ + δr/2) - y Φ(1/δ - δr/2)).

    Here x = -log u, y = -log v and r = log(x/y). λ upper = 2 - 2 Φ(1/δ), and λ lower is 0.

    Parameters
    ----------
    delta : float, array_like or tensor
        Above 0. As it falls to 0, the variables become independent.

    Examples
    --------
    >>> print(round(HuslerReiss(1).lambda_upper(), 4))
    0.3173
    """

    description = "The extreme-value limit of Gaussian pairs"

    def _slope(self, r: Array) -> Unit:
        return Unit.from_normal_score(1 / self.delta + self.delta * r / 2)

    def _log_bend(self, r: Array) -> Array:
        square = self.delta**-2 + (self.delta * r / 2) ** 2
        return xp.log(self.delta / np.sqrt(8 * np.pi)) - square / 2
