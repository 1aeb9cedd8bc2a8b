"""Programs written against a release keep working: nothing recorded may go or change.

After adding to the interface, record it: python -m tests.test_public_interface
Every method and attribute without a leading underscore is recorded, so a new one is noticed.
"""

import inspect
import json
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import pytest

import bayescop as bc
from bayescop.cli.arguments import build_parser
from bayescop.diagnostics.breaches import Backtest
from bayescop.diagnostics.changes import OverTime
from bayescop.diagnostics.goodness import GoodnessOfFit
from bayescop.diagnostics.volatility import Volatility
from bayescop.inference.prior_draws import PriorPredictive
from bayescop.studies.running import StudyResult
from bayescop.tables.table import Table

RECORD = Path(__file__).with_name("public_interface.json")
RECORDED = json.loads(RECORD.read_text("utf-8"))
RESULTS = (
    bc.Fit,
    bc.Average,
    bc.Estimate,
    bc.risk.Portfolio,
    Backtest,
    GoodnessOfFit,
    OverTime,
    Volatility,
    PriorPredictive,
    StudyResult,
    Table,
)


def arguments(function):
    """List each argument with its default, and its position if it can be passed by that."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return [
        (f"{k}: " if p.kind < p.VAR_POSITIONAL else "")
        + re.sub(r"<function .*>", "...", str(p.replace(annotation=p.empty)))
        for k, p in enumerate(parameters)
    ]


def members(owner):
    """Yield the members that a class of ours defines, or that are recorded for it."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("bayescop")]
    bases = [base for base in ours[1:] if base.__name__ in (*bc.__all__, *bc.kit.__all__)]
    declared = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in declared if not name.startswith("_")):
        key, member = f"{owner.__name__}.{name}", getattr(owner, name, None)
        if key in RECORDED or not any(hasattr(base, name) for base in bases):
            yield key, arguments(member) if callable(member) and not inspect.isclass(member) else []


def interface():
    found = {}
    for prefix, module in (("", bc), ("risk.", bc.risk), ("plot.", bc.plot), ("kit.", bc.kit)):
        for name in module.__all__:
            thing, is_error = getattr(module, name), name.endswith(("Error", "Warning"))
            is_called = callable(thing) and not is_error and thing not in (*RESULTS, Any)
            found[prefix + name] = arguments(thing) if is_called else []
            if inspect.isclass(thing) and not is_error and thing is not Any:
                found |= members(thing)
    for result in RESULTS:
        found |= members(result)
    for name, command in build_parser()._subparsers._group_actions[0].choices.items():
        found[f"bayescop {name}"] = sorted(command._option_string_actions)
    document = bc.fit(bc.Gumbel(2).rvs(20, seed=1), "gumbel", seed=1, progressbar=False).to_dict()
    return found | {"JSON": list(document), "JSON of a model": list(document["models"]["gumbel"])}


def test_nothing_is_lost_and_nothing_is_unrecorded():
    now = interface()
    lost = {name: set(old) - set(now.get(name, ())) for name, old in RECORDED.items()}
    assert not {name: gone for name, gone in lost.items() if gone or name not in now}
    assert now == RECORDED, __doc__


def test_every_path_that_a_releases_manual_named_still_imports():
    paths = re.findall(r"\S+", Path(__file__).with_name("import_paths.txt").read_text("utf-8"))
    assert len(paths) > 60
    for module, _, name in (path.rpartition(".") for path in paths):
        assert getattr(import_module(module), name).__name__ == name


def test_a_family_may_use_the_earlier_names():
    class Mine(bc.Gumbel):
        kin = bc.Frank.kin

    assert Mine.similarity_group == bc.Frank.similarity_group != bc.Gumbel.similarity_group
    assert Mine.blank(3) == Mine.template(3)


@pytest.mark.parametrize(
    "program", ["import bayescop", "from bayescop.cli import main; main(['--help'])"]
)
def test_starting_loads_no_heavy_library(program):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", program],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "bayescop" in loaded
    assert not loaded & {"pymc", "pytensor", "arviz", "matplotlib"}


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(items)}" for name, items in interface().items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
