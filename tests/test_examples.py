"""The code in the manual and in models/ runs as it stands."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.graphs import INTERPRETED

ROOT = Path(__file__).parents[1]
BLOCKS = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("page", BLOCKS)
def test_a_pages_code_runs_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(BLOCKS[page]), names)
    assert "bc" in names


def test_own_model_recovers_its_trend():
    script = runpy.run_path(ROOT / "models" / "own_model.py")
    logp = script["build"](*script["simulate"]()).compile_logp(mode=INTERPRETED)
    mode = minimize(lambda x: -logp({"level": x[0], "trend": x[1]}), [0, 0]).x
    assert mode[0] == pytest.approx(-0.5, abs=0.3)
    assert mode[1] == pytest.approx(0.2, abs=0.1)


def test_each_alternative_to_a_copula_is_a_density():
    script, nodes = runpy.run_path(ROOT / "models" / "alternatives.py"), np.arange(-30, 30, 0.25)
    x = np.exp(np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2))
    for build in script["MODELS"]:
        model = build(x)
        point = {v.name: np.zeros(v.type.shape) for v in model.value_vars}
        (logp,) = model.compile_logp(model["x"], sum=False, mode=INTERPRETED)(point)
        assert np.exp(logp) @ x.prod(axis=1) / 16 == pytest.approx(1, abs=1e-3), build
