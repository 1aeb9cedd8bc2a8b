"""Every count that a user can set has a limit, which the manual states."""

import ast
from importlib import import_module
from pathlib import Path

import pytest

import bayescop as bc

ROOT = Path(__file__).parents[1]
DATA = bc.Gumbel(2).rvs(40, seed=1)
BILLIONS = 10**10


def checked_counts():
    """Yield the name and limit of each call of check_count, unless they vary with the data."""
    for path in sorted((ROOT / "bayescop").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "check_count":
                assert len(node.args) == 4, f"{path}, line {node.lineno}, gives no limit"
                name, *_, limit = node.args
                module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
                if isinstance(limit, ast.Constant) or ast.unparse(limit).isupper():
                    yield getattr(name, "value", ""), eval(ast.unparse(limit), vars(module))


def test_the_manual_states_every_limit():
    lines = (ROOT / "docs/limits.md").read_text(encoding="utf-8").replace("`", "").splitlines()
    counts = set(checked_counts())
    unstated = [
        (name, limit)
        for name, limit in counts
        if not any(name.lower() in line.lower() and f" {limit:,} " in line for line in lines)
    ]
    assert len(counts) > 10
    assert unstated == []


def study(rows=50, replicates=2, **truth):
    return {
        "simulation": {"rows": rows, "replicates": replicates},
        "truth": {"family": "gumbel", "tau": 0.5} | truth,
    }


@pytest.fixture(scope="module")
def fit():
    with pytest.warns(bc.ResultWarning):
        return bc.fit(DATA, "gumbel", draws=50, seed=1, progressbar=False)


@pytest.mark.parametrize(
    "call",
    [
        lambda _: bc.fit(DATA, "gumbel", draws=BILLIONS),
        lambda _: bc.fit(DATA, "gumbel", chains=100_000),
        lambda _: bc.fit(DATA, "gumbel", draws=10**6, chains=100),
        lambda _: bc.fit(DATA, "gumbel", seed=10**5000),
        lambda _: bc.fit(DATA, "+".join(["gumbel"] * 1000)),
        lambda _: bc.Gumbel(2).rvs(BILLIONS),
        lambda _: bc.Gumbel(2).rvs((10**6, 10**6)),
        lambda _: bc.Gumbel(2, dim=50).rvs(10**8),
        lambda _: bc.Gumbel(2, dim=BILLIONS),
        lambda _: bc.Gaussian(0.5, dim=BILLIONS),
        lambda _: bc.Gumbel.from_tau(0.5, dim=BILLIONS),
        lambda _: bc.Gaussian.from_tau(0.5, dim=BILLIONS),
        lambda _: bc.prior_predictive(columns=BILLIONS),
        lambda _: bc.run_study(study(rows=BILLIONS)),
        lambda _: bc.run_study(study(replicates=BILLIONS)),
        lambda _: bc.run_study(study(rows=[50, 60], replicates=10**6)),
        lambda _: bc.run_study(study(dim=BILLIONS)),
        lambda _: bc.run_study(study(), workers=BILLIONS),
        lambda fit: fit.simulate(BILLIONS),
        lambda fit: fit.prior.simulate(10**6, samples=10**5),
        lambda fit: bc.goodness_of_fit(fit, samples=BILLIONS),
        lambda fit: bc.risk.portfolio(fit, draws=BILLIONS),
    ],
)
def test_too_large_a_count_is_refused(call, fit):
    with pytest.raises(bc.InputError, match="too large: the limit is"):
        call(fit)
