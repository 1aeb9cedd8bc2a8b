from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.families.mm import matchings
from bayescop.families.registry import FAMILIES
from bayescop.families.space import ParameterSpace

# Tables 4 to 6 of Venter, Barnett, Kreps and Major, as printed and as recomputed independently.
TABLES = pd.read_csv(Path(__file__).with_name("mm_tables.csv"))
MM = [bc.MM1, bc.MM2, bc.MM3]


@pytest.mark.parametrize("table", [4, 5, 6])
def test_the_papers_tables(table):
    cells = TABLES[TABLES.table == table]
    assert len(cells) == 320
    (family,), (measure,) = cells.family.unique(), cells.measure.unique()
    copulas = FAMILIES[family](cells.theta, cells[["delta"]], cells[["p_i", "p_j"]])
    values = copulas.spearman() if measure == "spearman" else copulas.lambda_upper()
    assert_allclose(values, cells.computed, atol=1e-4, rtol=0)


@pytest.mark.parametrize("dim", [2, 3, 6, 7, 12])
def test_mm1_without_shocks_is_gumbel(dim):
    u, p = bc.Gumbel(1.7, dim).rvs(5, seed=1), np.linspace(0, 1 / (dim - 1), dim)
    assert_allclose(bc.MM1(1.7, 1, p).logpdf(u), bc.Gumbel(1.7, dim).logpdf(u), atol=1e-10)
    assert_allclose(bc.MM1(1.7, 1, p).cdf(u), bc.Gumbel(1.7, dim).cdf(u))


def test_other_special_cases():
    u = bc.Gumbel(1.7, 3).rvs(5, seed=1)
    assert_allclose(bc.MM2(0.8, 2, [0, 0, 0]).logpdf(u), bc.Clayton(0.8, 3).logpdf(u), atol=1e-10)
    assert_allclose(bc.MM1(1.5, 2, [1, 1]).logpdf(u[:, :2]), bc.Gumbel(3).logpdf(u[:, :2]))
    assert bc.MM1(1.5, 2, [1, 1]).tau() == pytest.approx(2 / 3)


@pytest.mark.parametrize("dim", [3, 6, 7, 9])
def test_the_sum_over_matchings_against_listing_them(dim):
    rng = np.random.default_rng(dim)
    singles, pairs, by_count = rng.random(dim), rng.random((dim, dim)), rng.random(dim // 2 + 1)

    def total(coordinates, count):
        if not coordinates:
            return by_count[count]
        first, *rest = coordinates
        paired = (pairs[first, j] * total([k for k in rest if k != j], count + 1) for j in rest)
        return singles[first] * total(rest, count) + sum(paired)

    factors = map(np.log, (singles, pairs[np.triu_indices(dim, 1)], by_count))
    assert matchings.log_sum(*factors, dim) == pytest.approx(np.log(total(list(range(dim)), 0)))


def test_delta_as_a_number_a_vector_or_a_matrix():
    p, matrix = [0.1, 0.2, 0.3], np.array([[0, 2, 3], [2, 0, 4], [3, 4, 0]])
    assert bc.MM1(1.5, matrix, p) == bc.MM1(1.5, np.triu(matrix), p) == bc.MM1(1.5, [2, 3, 4], p)
    assert bc.MM1(1.5, 2, p) == bc.MM1(1.5, [2, 2, 2], p)
    assert bc.MM1(1.5, matrix, p).margin([2, 1]) == bc.MM1(1.5, 4, [0.3, 0.2])


def prior_draws(family, dim, count=2000):
    space = ParameterSpace.with_default_priors(family.template(dim))
    return space.copula(np.random.default_rng(1).logistic(size=(space.size, count)))


@pytest.mark.parametrize("family", MM)
@pytest.mark.parametrize("dim", [3, 6])
def test_the_default_prior_is_vague_on_tau_and_lambda(family, dim):
    copulas = prior_draws(family, dim)
    tail = copulas.lambda_lower() if family is bc.MM2 else copulas.lambda_upper()
    for draws in (copulas.tau(), tail):
        assert stats.kstest(draws, "uniform").statistic < 0.25
        assert np.histogram(draws, np.linspace(0, 1, 6))[0].min() > 0.05 * len(draws)
    assert copulas.delta.max() <= 10
    assert copulas.p.min() >= 0.05 / (dim - 1)


@pytest.mark.parametrize("family", MM)
def test_no_member_leaves_the_attainable_range_and_its_top_is_marshall_olkin(family):
    copulas = prior_draws(family, 4, 30)
    for name, (lowest, highest) in family.attainable(copulas.theta, 4).items():
        values = getattr(copulas, name)(1, 3)
        assert np.all((lowest - 1e-6 <= values) & (values <= highest + 1e-6))
    top = {k: v[1] for k, v in family.attainable(1e-9 if family is bc.MM2 else 1, 4).items()}
    expected = {"tau": 1 / 5, "spearman": 3 / 11, "lambda_upper": 1 / 3, "lambda_lower": 0}
    assert top == pytest.approx(expected, abs=1e-6)
    assert family.strongest_tau(4, 0) == pytest.approx(top["tau"], abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1.5, 2, [0.6, 0.2, 0.2]), r"p of a MM1 copula in 3 variables must lie in \[0, 0.5\]"),
        ((1.5, [2, 2], [0.2, 0.2, 0.2]), "needs 3 numbers, one for each pair"),
        ((1.5, [[1, 2], [3, 1]], [0.2, 0.2]), "symmetric"),
        ((1.5, 2, 0.2), "p must be a vector"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(bc.InputError, match=message):
        bc.MM1(*arguments)
