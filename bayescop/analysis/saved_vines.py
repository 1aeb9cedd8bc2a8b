"""What a saved fit of a vine holds beyond any other. docs/saving.md has the format."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.vine.trees import Edge
from bayescop.inference.posterior import Posterior
from bayescop.inference.vine.posterior import EdgeWeights, VinePosterior, VinePrior, vine_template

_STACKED = "edge_parameters"
"""One array for all edges, since netCDF takes minutes over hundreds of small ones."""
_SIMULATED = ("corrected", "uncorrected")
_WITH_PARAMETERS = ("variables", "uncorrected", "prior", "maximum")


def about_vine(fit: Posterior) -> dict[str, Any]:
    """Return the keys that a vine adds to a fit's JSON."""
    if not isinstance(fit, VinePosterior):
        return {}
    edges = [
        {"first": edge.first, "second": edge.second, "given": edge.given, "weights": weights}
        for edge, weights in fit.edge_weights.items()
    ]
    return {"edges": edges}


def with_vine_arrays(fit: Posterior, parts: dict[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Stack a vine's parameters in each of a fit's groups, and add its simulated τ and λ."""
    if not isinstance(fit, VinePosterior):
        return parts
    names, found = list(fit.template.parameters), dict(parts)
    for part in _WITH_PARAMETERS:
        if names and (values := parts[part]):
            others = {name: x for name, x in values.items() if name not in names}
            found[part] = {_STACKED: np.array([values[name] for name in names]), **others}
    fit.simulation("corrected")
    return found | {f"simulated_{kind}": fit.simulated.get(kind, {}) for kind in _SIMULATED}


def saved_vine_template(about: Mapping[str, Any]) -> BaseCopula | None:
    """Return the vine without values, if that is what was fitted."""
    return vine_template(_edge_weights(about)) if "edges" in about else None


def unstacked(arrays: dict[str, Any], template: BaseCopula) -> dict[str, Any]:
    """Give each of a vine's parameters its own array again."""
    if _STACKED not in arrays:
        return arrays
    stacked = arrays.pop(_STACKED)
    return dict(zip(template.parameters, stacked, strict=True)) | arrays


def with_saved_edges(
    fit: Posterior, about: Mapping[str, Any], read: Callable[[str], dict[str, Any]]
) -> Posterior:
    """Return a vine's posterior with its edges, and any other as it is."""
    if "edges" not in about:
        return fit
    common = {field.name: getattr(fit, field.name) for field in fields(fit)}
    common["family_prior"] = VinePrior(fit.family_prior.copulas)
    return VinePosterior(
        **common,
        edge_weights=_edge_weights(about),
        simulated={kind: x for kind in _SIMULATED if (x := read(f"simulated_{kind}"))},
    )


def _edge_weights(about: Mapping[str, Any]) -> EdgeWeights:
    return {Edge(x["first"], x["second"], tuple(x["given"])): x["weights"] for x in about["edges"]}
