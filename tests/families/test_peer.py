"""Every family and rotation that pyvinecopulib has too."""

import mpmath as mp
import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.families.registry import FAMILIES

PARAMETERS = {
    "gaussian": [[-0.6], [0.9]],
    "t": [[0.5, 4.0], [-0.3, 11.0]],
    "frank": [[-4.0], [12.0]],
    "clayton": [[0.4], [5.0]],
    "gumbel": [[1.2], [4.0]],
    "joe": [[1.3], [5.0]],
    "bb1": [[0.3, 1.2], [2.0, 2.5]],
    "bb6": [[1.2, 1.3], [2.5, 2.0]],
    "bb7": [[1.3, 0.4], [3.0, 2.5]],
    "bb8": [[2.0, 0.5], [5.0, 0.9]],
    "tawn": [[1.5, 0.9, 0.4], [4.0, 0.3, 0.7]],
}
CASES = [
    (name, values, degrees)
    for name, members in PARAMETERS.items()
    for values in members
    for degrees in ((0,) if name in ("gaussian", "t", "frank") else (0, 90, 180, 270))
]
U = np.random.default_rng(1).uniform(0.01, 0.99, (50, 2))


def peer_of(name, values, degrees=0):
    if name == "tawn":
        theta, *shares = values
        # The peer also swaps the variables when it turns a copula by 90° or 270°.
        values = [*(shares[::-1] if degrees in (90, 270) else shares), theta]
    family = getattr(pv.BicopFamily, "student" if name == "t" else name)
    return pv.Bicop(family, degrees, np.reshape(values, (-1, 1)))


@pytest.mark.parametrize(("name", "values", "degrees"), CASES, ids=str)
def test_against_pyvinecopulib(name, values, degrees):
    ours, peer = FAMILIES[name](*values).rotate(degrees), peer_of(name, values, degrees)
    assert_allclose(ours.pdf(U), peer.pdf(U), rtol=1e-6)
    assert_allclose(ours.conditional_cdf(U, 0), peer.hfunc1(U), atol=1e-6)
    assert_allclose(ours.conditional_cdf(U, 1), peer.hfunc2(U), atol=1e-6)
    assert_allclose(ours.cdf(U), peer.cdf(U), atol=1e-6)
    assert ours.tau() == pytest.approx(peer.tau, abs=1e-6)


def test_high_precision_decides_the_t_between_whole_degrees_of_freedom():
    """The peer interpolates there, and at ν = 11.5 is off by 4e-6."""
    corr, nu, scores = -0.3, 2.5, (0.4, -1.1)

    def density(x, y):
        distance = (x * x - 2 * corr * x * y + y * y) / (1 - corr**2)
        return (1 + distance / nu) ** (-nu / 2 - 1) / (2 * mp.pi * mp.sqrt(1 - corr**2))

    exact = float(mp.quad(density, *([-mp.inf, -5, end] for end in scores)))
    u = stats.t.cdf(scores, nu)
    assert bc.StudentT(corr, nu).cdf(u) == pytest.approx(exact, abs=1e-9)
