"""The ways of fitting that a study compares."""

import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from bayescop.analysis.fitting import average
from bayescop.analysis.results import Average
from bayescop.data.treatment import Treatment
from bayescop.engines.choice import check_method
from bayescop.engines.settings import RunOptions
from bayescop.errors import InputError, check_choice
from bayescop.inference.candidates import Candidates
from bayescop.inference.options import DataOptions, ModelOptions
from bayescop.inference.weights import settle_weighting
from bayescop.priors.views import between
from bayescop.studies.tables import checked, listed, typed

TRUE_FAMILY = "true"
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(average).parameters.items()
    if name not in ("data", "columns", "seed", "progressbar")
}


@dataclass(frozen=True)
class Method:
    """A name, and arguments of ``average`` as the file has them; ``weights`` may be several."""

    name: str
    options: Mapping[str, Any]

    def _arguments(self, true_family: str | None) -> dict[str, Any]:
        arguments = {**self.options, "priors": _priors(json.dumps(self.options.get("priors", {})))}
        if "families" in arguments:
            names = listed(arguments["families"], "families", str)
            named = (true_family if name == TRUE_FAMILY and true_family else name for name in names)
            arguments["families"] = list(dict.fromkeys(named))
        return {"model_error": False} | arguments | {"weights": self._weightings[0]}

    @property
    def _weightings(self) -> list[Any]:
        return (
            listed(self.options["weights"], "weights", str) if "weights" in self.options else [None]
        )

    def check(self, columns: tuple[str, ...], true_family: str | None = None) -> None:
        """Refuse, without fitting, whatever would be wrong on any data with these columns."""
        given = _DEFAULTS | self._arguments(true_family)

        def gathered(make: Callable[..., Any], **others: Any) -> Any:
            known = given | others
            return make(**{name: known[name] for name in inspect.signature(make).parameters})

        reading = gathered(DataOptions, columns=columns, treatment=gathered(Treatment.of))
        check_method(gathered(RunOptions, seed=0, progressbar=False).method)
        for kind in self._weightings:
            settle_weighting(kind, reading.margin_choice.kind)
            Candidates.of(gathered(ModelOptions, weights=kind), columns, takes_vine=True)

    def run(
        self, data: Any, seed: Any, true_family: str | None = None, progressbar: bool = False
    ) -> dict[str, Average]:
        """Fit once, and return the result under each weighting."""
        first = average(data, seed=seed, progressbar=progressbar, **self._arguments(true_family))
        return {first.weighting: first} | {w: first.reweight(w) for w in self._weightings[1:]}


def methods_of(common: Any, variants: Any) -> list[Method]:
    """Read ``[fit]``, and each ``[[method]]`` that adds to it or overrides it."""
    common, methods = checked(common, "[fit]", _DEFAULTS), []
    for table in listed(variants, "[[method]]"):
        own = checked(table, "[[method]]", ["name", *_DEFAULTS], ["name"])
        methods.append(Method(typed(own.pop("name"), "name", str), common | own))
        for key in ("calibrate", "two_stage", "model_error"):
            typed(methods[-1].options.get(key, False), key, bool)
    if len({method.name for method in methods}) < len(methods):
        raise InputError("Each [[method]] needs a name of its own.")
    return methods


@cache
def _priors(text: str) -> Any:
    """Build the priors once in a process: a compiled model is reused only for the same objects."""
    return _prior(json.loads(text), "priors")


def _prior(table: Any, where: str) -> Any:
    if isinstance(table, list):
        return [_prior(one, where) for one in table]
    if not isinstance(table, dict):
        raise InputError(
            f"{where} must be a table such as {{ between = [0.2, 0.5] }} or "
            f'{{ distribution = "Gamma", alpha = 2, beta = 0.1 }}, not {table!r}.'
        )
    if "distribution" in table:
        return _distribution(where, **table)
    if any(isinstance(value, int | float | str) for value in table.values()) or "between" in table:
        view = checked(table, where, ("distribution", "between", "prob", "pair"), ["between"])
        ends = listed(view.pop("between"), "between", float)
        if len(ends) != 2:
            raise InputError(f"between needs a lower and an upper end, not {ends}.")
        return between(*ends, **view)
    return {name: _prior(prior, f"{where}.{name}") for name, prior in table.items()}


def _distribution(where: str, /, distribution: str, **arguments: Any) -> Any:
    import pymc as pm

    from bayescop.distributions.correlation import Correlation

    known = {name: getattr(pm, name) for name in pm.distributions.continuous.__all__}
    known["Correlation"] = Correlation
    build = known[check_choice("distribution", distribution, known)].dist
    names = [name for name in inspect.signature(build).parameters if "args" not in name]
    try:
        return build(**checked(arguments, where, names))
    except (TypeError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"{where}: {error}") from None
