"""Importance sampling against long runs of NUTS, and by simulation-based calibration."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescop as bc
from bayescop.engines.importance import Importance
from bayescop.engines.progress import Progress
from bayescop.families.quantities import quantities_of
from tests.targets import placed, target_of

pytestmark = pytest.mark.filterwarnings("ignore::bayescop.ResultWarning")

# Each sample has a number of rows and a Kendall's τ.
SAMPLES = {"short": (30, 0.4), "weak": (150, 0.05), "strong": (100, 0.85), "long": (1000, 0.4)}


def correlations(tau, dim=3):
    return np.sin(np.pi / 2 * tau) ** np.sqrt(np.abs(np.subtract.outer(*[np.arange(dim)] * 2)))


def theta(tau):
    return 1 / (1 - tau)


def mm(family):
    return lambda tau: family(theta(0.8 * tau), 1 + tau * np.array([4, 2, 1]), [0.4, 0.3, 0.45])


def as_drawn(u):
    return {"data": u}


def with_zeros(u):
    return {"data": np.where(u < [0.3, 0, 0], 0, u)}


def with_margins(u):
    return {"data": -np.log1p(-u), "margins": "weibull"}


def with_a_covariate(u):
    return {"data": u, "covariates": pd.DataFrame({"year": np.arange(len(u))})}


# By name: the family, its truth at a τ, and the arguments that a sample of it gives the fit.
CASES = {
    "gaussian": ("gaussian", lambda tau: bc.Gaussian(correlations(tau)), as_drawn),
    "t": ("t", lambda tau: bc.StudentT(correlations(tau), 4), as_drawn),
    "ten": ("t", lambda tau: bc.StudentT(correlations(tau, 10), 4), as_drawn),
    "tawn": ("tawn", lambda tau: bc.Tawn(theta(tau), 0.9, 0.97), as_drawn),
    "mixture": (
        "gumbel+clayton",
        lambda tau: bc.Mixture([bc.Gumbel(theta(tau)), bc.Clayton.from_tau(tau)], [0.6, 0.4]),
        as_drawn,
    ),
    "mm1": ("mm1", mm(bc.MM1), as_drawn),
    "mm2": ("mm2", mm(bc.MM2), as_drawn),
    "mm3": ("mm3", mm(bc.MM3), as_drawn),
    "individuated": (
        "individuated_t",
        lambda tau: bc.IndividuatedT(correlations(tau), [3, 5, 12]),
        as_drawn,
    ),
    "grouped": (
        "grouped_t",
        lambda tau: bc.GroupedT(correlations(tau), [3, 10], [0, 0, 1]),
        lambda u: {"data": u, "groups": [0, 0, 1]},
    ),
    "margins": ("gumbel", lambda tau: bc.Gumbel(theta(tau)), with_margins),
    "covariate": ("t", lambda tau: bc.StudentT.from_tau(tau, nu=4), with_a_covariate),
    "intervals": ("gaussian", lambda tau: bc.Gaussian(correlations(tau)), with_zeros),
}


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_nuts(case, sample):
    (family, truth, arguments), (rows, tau) = CASES[case], SAMPLES[sample]
    # With several ν, a strong correlation takes thousands of nodes a row, and NUTS hours.
    is_slow = case in ("individuated", "grouped") and sample == "strong"
    options = arguments(truth(tau).rvs(30 if is_slow else rows, seed=17))
    options |= {"family": family, "calibrate": False, "seed": 1, "progressbar": False}
    quick = bc.fit(**options)
    if quick.method == "nuts":
        print(f"\n{case}, {sample}: handed over", flush=True)
        return
    chains = 1 if is_slow or (case, sample) == ("grouped", "long") else 4
    long = bc.fit(**options, method="nuts", draws=2000, chains=chains)
    found, expected = quick.summary(), long.summary()
    # A λ that is all but 0 in every draw has no spread that matters.
    found, expected = found[expected.sd > 1e-3], expected[expected.sd > 1e-3]
    shift = ((found["mean"] - expected["mean"]) / expected.sd).abs().max()
    width = ((found.upper - found.lower) / (expected.upper - expected.lower) - 1).abs().max()
    evidence = abs(quick.criteria["log_evidence"] - long.criteria["log_evidence"])
    figures = f"means {shift:.3f} sd, widths {width:.1%}, log evidence {evidence:.3f}"
    print(f"\n{case}, {sample}: {figures}", flush=True)
    assert shift < 0.1
    assert width < 0.1
    assert evidence < 0.2


@pytest.mark.parametrize(
    ("family", "dim", "replicates"), [("t", 5, 100), ("mm1", 3, 60), ("individuated_t", 3, 40)]
)
def test_truths_from_the_prior_have_uniform_ranks(family, dim, replicates):
    """Talts et al. (2018). The log-likelihood's rank shows faults that margins hide."""
    rows = 40
    rng, ranks, handed_over = np.random.default_rng(17), [], 0
    space = target_of(family, placed(rng.random((rows, dim))), None, None, "full").space
    for _ in range(replicates):
        levels = space.by_variable(rng.random(space.size))
        truth = space.copula_of({v.name: v.distribution.ppf(x) for v, x in levels})
        margins = placed(truth.rvs(rows, seed=rng), margins="uniform")
        target, progress = target_of(family, margins, None, None, "full"), Progress(1, False)
        rough = Importance().run(target, 1, 400, rng, progress)
        if not (run := rough and rough.finish(progress)):
            handed_over += 1
            continue
        drawn, true = (
            {name: x[..., [0, -1]] for name, x in quantities_of(copula, shape).items()}
            | {"loglik": target.likelihood.total(copula)[..., None]}
            for copula, shape in [(space.copula(run.flat[:, ::4]), (100,)), (truth, ())]
        )
        names = ("tau", "lambda_upper", "loglik")
        below = np.concatenate([(drawn[name] < true[name]).sum(axis=0) for name in names])
        ranks.append((below + rng.random(len(below))) / 101)
    pvalues = stats.kstest(ranks, "uniform", axis=0).pvalue
    print(f"\n{family}: {handed_over} handed over; p-values {pvalues.round(3)}", flush=True)
    assert handed_over <= 0.05 * replicates
    assert pvalues.min() > 0.01 / len(pvalues)
