"""The ways of fitting that a study compares."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

from bayescop.analysis.fitting import average
from bayescop.analysis.results import Average, prior_weights
from bayescop.analysis.targets import Models, candidates
from bayescop.data.treatment import Treatment
from bayescop.errors import InputError, check_choice
from bayescop.inference.engines import Settings
from bayescop.inference.views import between
from bayescop.inference.weights import settle_weighting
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
        return arguments | {"weights": self._weightings[0]}

    @property
    def _weightings(self) -> list[Any]:
        return (
            listed(self.options["weights"], "weights", str) if "weights" in self.options else [None]
        )

    def check(self, columns: tuple[str, ...], true_family: str | None = None) -> None:
        """Refuse, without fitting, whatever would be wrong on any data with these columns."""
        given = _DEFAULTS | self._arguments(true_family)
        treatment = Treatment.of(**{field.name: given[field.name] for field in fields(Treatment)})
        Settings(given["method"], given["calibrate"], given["draws"], given["chains"], 0)
        names = candidates(given["families"], len(columns), given["groups"])
        Models.of(
            names, columns, **{k: given[k] for k in ("priors", "groups", "likelihood", "structure")}
        )
        for kind in self._weightings:
            prior_weights(given["model_priors"], names, settle_weighting(kind, treatment))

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
        for key in ("calibrate", "two_stage"):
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
