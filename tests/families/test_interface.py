import numpy as np
import pytensor.tensor as pt
import pytest

import bayescop as bc
from bayescop.families.registry import family_template
from bayescop.families.sets import default_families

NOT_DEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bc.Gumbel(0.988), r"theta of a Gumbel copula must lie in \[1, ∞\), not 0.988"),
        (lambda: bc.Frank(-1, dim=3), r"in 3 variables must lie in \[0, ∞\)"),
        (lambda: bc.Clayton(-0.2, dim=3), r"in 3 variables must lie in \[0, ∞\)"),
        (lambda: bc.Gumbel(2, dim=1), "dim must be a whole number of at least 2"),
        (lambda: bc.FGM(0.5, dim=3), "for a pair"),
        (lambda: bc.Gaussian(NOT_DEFINITE), "positive definite"),
        (lambda: bc.Gaussian([[1, 0.2], [0.3, 1]]), "symmetric"),
        (lambda: bc.Gaussian([[2, 0.2], [0.2, 1]]), "ones on its diagonal"),
        (lambda: bc.Gaussian(-0.6, dim=3), r"common to 3 variables must lie in \(-0.5, 1\)"),
        (lambda: bc.Gaussian(np.eye(3), dim=4), "square matrix with a row for each variable"),
        (lambda: bc.Gaussian(pt.dmatrix()), "give dim"),
        (lambda: bc.StudentT([0.1, 0.2], [3, 4, 5]), "do not broadcast"),
        (lambda: bc.Gumbel([2, 3]).logpdf(np.full((3, 2), 0.5)), "do not broadcast"),
        (lambda: bc.Gumbel([2, 3]).rvs(1), "need as many rows"),
        (lambda: bc.Gumbel(2).rvs(2.5), "whole number"),
        (lambda: bc.Gumbel(pt.dscalar()).rvs(2), "pm.draw"),
        (lambda: bc.Gumbel(pt.dscalar()).conditional_ppf([0.5, 0.5]), "give numbers"),
        (lambda: bc.Gumbel.from_tau(-0.2), r"τ of a Gumbel copula must lie in \[0, 1\)"),
        (lambda: bc.FGM.from_tau(0.3), "τ of a FGM copula"),
        (lambda: bc.Gumbel(2).rotate(90).from_tau(0.2), r"must lie in \(-1, 0\]"),
        (lambda: bc.StudentT.from_tau(0.3), "nu="),
        (lambda: bc.Gumbel(2).rotate(45), "0, 90, 180 or 270"),
        (lambda: bc.Gumbel(2, dim=3).rotate(90), "for a pair"),
        (lambda: bc.Gumbel(2, dim=3).conditional_cdf([0.5] * 3), "margin"),
        (lambda: bc.Gumbel(2).conditional_cdf([0.5, 0.5], given=2), "0 or 1"),
        (lambda: bc.Gumbel(2).conditional_ppf([0.5, 1.5]), r"u must lie in \[0, 1\]"),
        (lambda: bc.Gumbel(2).tau(0, 2), "from 0 to 1"),
        (lambda: bc.Gumbel(2, dim=3).margin([1, 1]), "different variables"),
        (lambda: bc.Gumbel(2, dim=20).sf([0.5] * 20), "the limit is 16"),
        (lambda: family_template("gumble", 2), "Did you mean 'gumbel'"),
        (lambda: family_template("gumbel45", 2), "Add 90, 180 or 270"),
        (lambda: family_template("fgm", 3), "at most 2 columns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(bc.InputError, match=message):
        call()


def test_correlations_as_a_number_or_a_matrix():
    assert bc.Gaussian([[1, 0.4], [0.4, 1]]) == bc.Gaussian(0.4)
    assert bc.StudentT(0.4, 5, dim=3) == bc.StudentT(0.6 * np.eye(3) + 0.4, 5)
    corr = np.array([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])
    assert bc.Gaussian(corr).margin([2, 1]) == bc.Gaussian(0.3)
    assert np.array_equal(bc.Gaussian(corr).margin([2, 0, 1]).corr[0], [1, 0.2, 0.3])


def test_a_copula_keeps_its_own_copy_of_an_array():
    theta = np.array([2.0, 3.0])
    copula = bc.Gumbel(theta)
    theta[0] = 0
    assert copula.theta[0] == 2
    with pytest.raises(ValueError, match="read-only"):
        copula.theta[0] = 0


def test_rotations_compose_as_flips():
    copula = bc.Clayton(2)
    assert copula.rotate(180).rotate(180) == copula
    assert copula.rotate(90).rotate(270) == copula.rotate(180)
    assert copula.rotate(90).margin([1, 0]) == copula.rotate(270)
    assert copula.rotate(90).theta == 2
    assert repr(copula.rotate(270)) == "Clayton(theta=2.0).rotate(270)"


def test_a_flipped_t_has_the_tails_of_the_opposite_correlation():
    flipped = bc.StudentT(0.5, 4).rotate(90)
    assert flipped.lambda_upper() == pytest.approx(bc.StudentT(-0.5, 4).lambda_upper())


def test_from_tau_on_the_class():
    assert bc.Gumbel.from_tau(0.5, dim=3) == bc.Gumbel(2, dim=3)
    assert bc.Joe.from_tau(0) == bc.Joe(1)
    assert bc.StudentT.from_tau(1 / 3, nu=4).corr == pytest.approx(0.5)
    assert bc.Frank.from_tau([-0.3, 0, 0.999999]).tau() == pytest.approx([-0.3, 0, 0.999999])


def test_default_families_follow_the_sign_of_tau():
    common = {"gaussian", "t", "frank", "independence"}
    for is_negative, turns in [(False, ["", "180"]), (True, ["90", "270"])]:
        two_tailed = set() if is_negative else {"bb1", "bb7"}
        rotated = {name + turn for name in ("gumbel", "joe", "clayton") for turn in turns}
        assert set(default_families(2, is_negative)) == common | rotated | two_tailed
