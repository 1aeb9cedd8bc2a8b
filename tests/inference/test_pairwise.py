from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayescop as bc
from bayescop.engines.target import Run
from bayescop.inference.correction import widen
from tests.graphs import model_density, sampled_density
from tests.laplace import laplace_draws
from tests.targets import placed, target_of

TRUTH = bc.MM2(0.8, [2, 1, 1.5], [0.4, 0.3, 0.4])


@pytest.mark.parametrize("family", ["mm1", "mm2180"])
def test_every_route_sums_the_pairs_log_densities(family):
    u = bc.Gumbel(1.5, 13).rvs(20, seed=1)
    target = target_of(family, placed(u), None, None, "pairwise")
    space, points = target.space, target.likelihood.points.value
    coordinates = np.random.default_rng(1).normal(size=space.size)
    copula = space.copula(coordinates)
    pairs = [copula.margin(ends).logpdf(points[:, ends]) for ends in combinations(range(13), 2)]
    assert_allclose(target.likelihood.pointwise(copula), np.sum(pairs, axis=0))
    expected = pytest.approx(target.log_density(coordinates))
    assert (
        model_density(bc.build(u, family, likelihood="pairwise"), target, coordinates) == expected
    )
    assert sampled_density(target, coordinates) == expected


def test_totals_a_tiny_step_apart_follow_from_the_pairs_slopes():
    target = target_of("mm1", placed(bc.Gumbel(1.5, 6).rvs(50, seed=1)), None, None, "pairwise")
    rng, size = np.random.default_rng(1), target.space.size
    copulas = target.space.copula(rng.normal(size=(size, 1)) + 1e-6 * rng.normal(size=(size, 9)))
    quick, exact = target.likelihood.total_nearby(copulas), target.likelihood.total(copulas)
    assert quick[0] == pytest.approx(exact[0])
    assert_allclose(quick[1:] - quick[0], exact[1:] - exact[0], atol=1e-4 * np.ptp(exact))


def test_the_adjustment_widens_what_pairs_share_and_adds_nothing_for_one_pair():
    def spreads(u, kind):
        target = target_of("mm2", placed(u), None, None, kind)
        run = Run(laplace_draws(target, np.random.default_rng(1)))
        return run.flat.std(axis=1), widen(target, run, for_margins=True).std(axis=(1, 2))

    u = TRUTH.rvs(1000, seed=1)
    before, after = spreads(u, "pairwise")
    # It uses less of the data than the full likelihood, so an honest spread of θ is no smaller.
    assert before[0] < spreads(u, "full")[1][0] < 1.05 * after[0]
    assert_allclose(spreads(u[:, :2], "pairwise")[1][0], spreads(u[:, :2], "full")[1][0], rtol=0.05)


@pytest.mark.parametrize(
    ("call", "dim", "message"),
    [
        (lambda u: bc.fit(u, "mm1"), 13, "at most 12 columns.*likelihood='pairwise'"),
        (lambda u: bc.average(u, ["mm3"], progressbar=False), 13, "at most 12 columns"),
        (lambda u: bc.average(u, ["mm1", "mm2"], likelihood="pairwise"), 3, "give no weights"),
        (lambda u: bc.fit(u, "t", likelihood="pairwise", tail="upper", threshold=0.5), 3, "no int"),
        (lambda u: bc.fit(u, "mm1", likelihood="composite"), 3, "Unknown likelihood"),
        (lambda u: bc.fit(u, "grouped_t"), 3, "needs groups"),
        (lambda u: bc.average(u, groups=[0, 1]), 3, "each of the 3 columns"),
        (lambda u: bc.fit(u, "t", groups=[0, 0, 1]), 3, "groups is for"),
    ],
)
def test_bad_requests(call, dim, message):
    with pytest.raises(bc.InputError, match=message):
        call(bc.Gumbel(1.5, dim).rvs(60, seed=1))
