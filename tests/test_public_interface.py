"""Programs written against a release keep working: nothing recorded may go or change.

After adding to the interface, record it: python -m tests.test_public_interface
A method or attribute is public once its name is a key of the record.
"""

import inspect
import json
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

import bayescop as bc
from bayescop.cli.arguments import build_parser
from bayescop.diagnostics.goodness import GoodnessOfFit
from bayescop.inference.prior_draws import PriorPredictive
from bayescop.studies.running import StudyResult

RECORD = Path(__file__).with_name("public_interface.json")
RECORDED = json.loads(RECORD.read_text("utf-8"))
RESULTS = (
    bc.Fit,
    bc.Average,
    bc.Estimate,
    bc.risk.Portfolio,
    GoodnessOfFit,
    PriorPredictive,
    StudyResult,
)


def arguments(function):
    """List each argument with its default, and its position if it can be passed by that."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return [
        (f"{k}: " if p.kind < p.VAR_POSITIONAL else "") + str(p.replace(annotation=p.empty))
        for k, p in enumerate(parameters)
    ]


def members(owner):
    """Yield the recorded members that a class still has."""
    names = {*dir(owner), *(field.name for field in (fields(owner) if is_dataclass(owner) else ()))}
    for name in sorted(names):
        if (key := f"{owner.__name__}.{name}") in RECORDED:
            member = getattr(owner, name, None)
            yield key, arguments(member) if callable(member) else []


def interface():
    found = {}
    for prefix, module in (("", bc), ("risk.", bc.risk), ("plot.", bc.plot)):
        for name in module.__all__:
            thing, is_error = getattr(module, name), name.endswith(("Error", "Warning"))
            is_called = callable(thing) and not is_error and thing not in RESULTS
            found[prefix + name] = arguments(thing) if is_called else []
            if inspect.isclass(thing) and not is_error:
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
