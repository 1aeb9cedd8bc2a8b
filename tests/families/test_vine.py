"""Vines against pyvinecopulib, and against the copulas that they are known to equal."""

from itertools import combinations

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.numerics.unit import Unit
from tests.graphs import function
from tests.vines import random_vines

CORR = np.array([[1, 0.6, 0.4, -0.2], [0.6, 1, 0.5, 0.1], [0.4, 0.5, 1, 0.3], [-0.2, 0.1, 0.3, 1]])
KEYS = [(0, 1, ()), (2, 1, ()), (1, 3, ()), (0, 2, (1,)), (3, 2, (1,)), (0, 3, (1, 2))]
CHAIN = {(0, 1): bc.Clayton(2), (1, 2): bc.Clayton(2)}


def partial_correlation(first, second, given):
    precision = np.linalg.inv(CORR[np.ix_(*[[first, second, *given]] * 2)])
    return -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])


EQUALS = {
    "clayton": (bc.Vine(CHAIN | {(0, 2, (1,)): bc.Clayton(2 / 3)}), bc.Clayton(2, dim=3)),
    "gaussian": (
        bc.Vine({k: bc.Gaussian(partial_correlation(*k)) for k in KEYS}),
        bc.Gaussian(CORR),
    ),
    "t": (
        bc.Vine({k: bc.StudentT(partial_correlation(*k), 3 + len(k[2])) for k in KEYS}),
        bc.StudentT(CORR, 3),
    ),
}


@pytest.mark.parametrize(
    ("dim", "depth"), [*((dim, None) for dim in range(2, 11)), (8, 2), (10, 1)]
)
def test_density_equals_the_peers_on_random_vines(dim, depth):
    for seed in range(3):
        ours, peer = random_vines(dim, 10 * dim + seed, depth)
        u = ours.rvs(100, seed=seed)
        assert_allclose(ours.pdf(u), peer.pdf(u), rtol=1e-8)


def test_rosenblatts_transform_equals_the_peers():
    ours, peer = random_vines(6, 1)
    u, order = ours.rvs(100, seed=1), np.array(peer.order[::-1]) - 1
    assert_allclose(ours.rosenblatt(u, order), peer.rosenblatt(u), atol=1e-8)


@pytest.mark.parametrize("depth", [2, 6])
def test_any_variable_can_be_drawn_first_and_the_transform_is_undone(depth):
    vine, w = random_vines(7, 2, depth)[0], np.random.default_rng(1).random((50, 7))
    for first in range(7):
        order = vine.sampling_order([first])
        u = vine.inverse_rosenblatt(w, order)
        assert order[0] == first
        assert_allclose(u[:, first], w[:, first])
        assert_allclose(vine.rosenblatt(u, order), w, atol=1e-9)


@pytest.mark.parametrize("name", EQUALS)
def test_vines_that_are_other_families(name):
    vine, same = EQUALS[name]
    u = same.rvs(20, seed=1)
    assert_allclose(vine.logpdf(u), same.logpdf(u), atol=1e-9)
    assert_allclose(vine.rotate(180).logpdf(u), same.logpdf(1 - u), atol=1e-9)
    assert vine.upper_tail(0.99) == pytest.approx(same.upper_tail(0.99), rel=0.01)
    assert vine.lower_tail(0.01) == pytest.approx(same.lower_tail(0.01), rel=0.01)
    for pair in combinations(range(vine.dim), 2):
        for measure in ("tau", "spearman", "lambda_upper", "lambda_lower"):
            expected = getattr(same, measure)(*pair)
            assert getattr(vine, measure)(*pair) == pytest.approx(expected, abs=0.003)
    ours, theirs = (copula.margin([vine.dim - 1, 0]) for copula in (vine, same))
    for method in ("cdf", "sf", "pdf", "conditional_cdf"):
        points = u[:3, [-1, 0]]
        assert_allclose(getattr(ours, method)(points), getattr(theirs, method)(points), rtol=1e-4)


def test_tails_pass_along_a_chain():
    assert bc.Vine(CHAIN).lambda_lower(0, 2) == pytest.approx(3 * np.pi / 16, abs=1e-6)
    assert bc.Vine(CHAIN).lambda_upper(0, 2) == 0
    assert bc.Vine(CHAIN).rotate(180).lambda_upper(2, 0) == pytest.approx(3 * np.pi / 16, abs=1e-6)
    # Both ends are high when the middle is low.
    opposed = bc.Vine({(0, 1): bc.Clayton(2).rotate(90), (1, 2): bc.Clayton(2).rotate(270)})
    assert opposed.lambda_upper(0, 2) == pytest.approx(3 * np.pi / 16, abs=1e-6)
    assert bc.Vine(dict.fromkeys(CHAIN, bc.Gaussian(0.999))).lambda_upper(0, 2) == 0


def test_far_pairs_of_a_large_vine_agree_with_the_peers_draws():
    ours, peer = random_vines(8, 3, depth=3)
    u = peer.sample(20_000, seeds=[1])
    for i, j in [(0, 7), (2, 5)]:
        tau = stats.kendalltau(u[:, i], u[:, j]).statistic
        assert ours.tau(i, j) == pytest.approx(tau, abs=0.02)
    share = np.mean(np.all(u[:, [0, 3, 6]] > 0.6, axis=1))
    assert ours.margin([0, 3, 6]).sf([0.6] * 3) == pytest.approx(share, abs=0.007)


def test_weighted_draws_meet_their_conditions_and_have_the_gaussians_moments():
    vine, rng = EQUALS["gaussian"][0], np.random.default_rng(1)
    given = {0: Unit(value=np.array(0.9)), 3: Unit(value=np.array(0.2))}
    u, log_weights = vine.draw_within(Unit(value=rng.random((20_000, 4))), {}, given)
    scores, known = stats.norm.ppf([0.9, 0.2]), [0, 3]
    mean = CORR[1:3, known] @ np.linalg.solve(CORR[np.ix_(known, known)], scores)
    assert_allclose(np.average(u.normal_score[:, 1:3], 0, np.exp(log_weights)), mean, atol=0.03)

    limits = {0: (Unit(value=np.array(0.99)), None), 3: (None, Unit(value=np.array(0.1)))}
    u, log_weights = vine.draw_within(Unit(value=rng.random((20_000, 4))), limits)
    assert np.all((u.value[:, 0] > 0.99) & (u.value[:, 3] < 0.1))
    exact = 0.1 - bc.Gaussian(-0.2).cdf([0.99, 0.1])
    assert np.exp(log_weights).mean() == pytest.approx(exact, rel=0.03)


def test_a_high_edge_needs_no_edges_below_it_to_be_listed():
    whole = random_vines(7, 5)[0].edges
    for key in [key for key in whole if len(key) == 3]:
        sparse = {k: c for k, c in whole.items() if len(k) == 2 or k == key}
        filled = dict.fromkeys(whole, bc.Independence()) | sparse
        u = np.random.default_rng(1).random((3, 7))
        assert_allclose(bc.Vine(sparse).logpdf(u), bc.Vine(filled).logpdf(u))


def test_pymc_takes_a_vine_with_gradients():
    def vine(theta):
        edges = {(0, 1): bc.Gumbel(theta), (2, 1): bc.Clayton(1).rotate(90)}
        return bc.Vine(edges | {(0, 2, (1,)): bc.Frank(theta)})

    u, theta = vine(2.0).rvs(20, seed=1), pt.scalar()
    margins = [pm.Normal.dist() for _ in range(3)]
    of_copula = pm.logp(bc.Copula.dist(vine(theta)), u).sum()
    joint = pm.logp(bc.Joint.dist(vine(theta), margins), stats.norm.ppf(u)).sum()
    value, slope, of_joint = function([theta], [of_copula, pt.grad(joint, theta), joint])(2.0)
    assert value == pytest.approx(vine(2.0).logpdf(u).sum())
    assert of_joint == pytest.approx(value + stats.norm.logpdf(stats.norm.ppf(u)).sum())
    rise = vine(2 + 1e-6).logpdf(u) - vine(2 - 1e-6).logpdf(u)
    assert slope == pytest.approx(rise.sum() / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ({}, "needs a copula for each edge"),
        ({(0, 0): bc.Frank(1)}, "no such edge"),
        ({("a", "b"): bc.Frank(1)}, "no such edge"),
        ({(0, 1): "gumbel"}, "copula of a pair"),
        ({(0, 1): bc.Frank(1, dim=3)}, "copula of a pair"),
        ({(0, 1): bc.Comonotone()}, "density"),
        ({(0, 1): bc.Frank(1), (2, 3): bc.Frank(1)}, "must join all 4"),
        (CHAIN | {(1, 0): bc.Frank(1)}, "both ways round"),
        (CHAIN | {(0, 2): bc.Frank(1)}, "closes a loop"),
        (CHAIN | {(0, 1, (2,)): bc.Frank(1)}, "does not fit the trees below"),
    ],
)
def test_what_is_no_vine_is_refused(edges, message):
    with pytest.raises(bc.InputError, match=message):
        bc.Vine(edges)


def test_an_order_that_the_trees_do_not_allow_is_refused():
    with pytest.raises(bc.InputError, match="sampling_order"):
        bc.Vine(CHAIN).rosenblatt([0.5] * 3, order=[0, 2, 1])
