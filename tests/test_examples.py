"""The code in the manual, in models/ and in notebooks/ runs as it stands."""

import json
import re
import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy.optimize import minimize

import bayescop as bc
from tests.graphs import INTERPRETED

matplotlib.use("agg")
ROOT = Path(__file__).parents[1]
BLOCKS = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}


def with_its_comments_as_checks(code):
    """A comment that begins with a number, a list or a shape says what its line gives."""
    code = re.sub(r"(?m)^(\S.*)  # shape (\(.*?\)).*$", r"assert (\1).shape == \2", code)
    value = r"(?m)^(\S.*)  # (\[.*?\]|-?\d[\d.]*)(?:;.*)?$"
    return re.sub(value, lambda m: f"assert ({m[1]}) == {_about(m[2])}", code)


def _about(printed):
    places = len(printed.partition(".")[2]) if printed[0] != "[" else 9
    return f"__import__('pytest').approx({printed}, abs={0.5 * 10**-places})"


def test_the_values_in_the_manuals_comments_are_checked():
    checked = [with_its_comments_as_checks(code) for page in BLOCKS.values() for code in page]
    assert "".join(checked).count("assert (") >= 4
    with pytest.raises(AssertionError):
        exec(with_its_comments_as_checks("1 / 3  # 0.34"))


@pytest.mark.parametrize("page", BLOCKS)
def test_a_pages_code_runs_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(map(with_its_comments_as_checks, BLOCKS[page])), names)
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


def test_the_hierarchical_model_gives_each_segment_its_own_copula():
    script = runpy.run_path(ROOT / "models" / "hierarchical.py")
    u, segment, _ = script["simulate"](3, 4)
    model, offsets = script["build"](u, segment), np.array([-1.0, 0, 2])
    point = {"centre": 0.2, "spread_log__": 0.0, "offset": offsets}
    (logp,) = model.compile_logp(model["u"], sum=False, mode=INTERPRETED)(point)
    assert logp == pytest.approx(bc.Gumbel(1 + np.exp(0.2 + offsets[segment])).logpdf(u))


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_with_few_draws_and_is_stored_with_its_plots(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = [x for x in json.loads(path.read_text("utf-8"))["cells"] if x["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not re.search(r"\w+Warning: |Traceback", json.dumps(outputs))
    code = "\n".join("".join(cell["source"]) for cell in cells)
    assert "DRAWS = 1000" in code
    exec(code.replace("DRAWS = 1000", "DRAWS = 40"), {})
