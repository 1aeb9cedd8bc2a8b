"""What of the options for all the columns holds for one pair of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayescop.families.registry import VINE
from bayescop.inference.candidates import family_names, set_name
from bayescop.inference.options import ModelOptions
from bayescop.inference.vine_plan import pair_prior_names
from bayescop.margins.base import Margins
from bayescop.priors.views import split_views


def families_of_a_pair(model: ModelOptions) -> list[str] | str | None:
    """Return the families that the user named, as a pair has them; None for the default ones.

    A vine stands for those, and two groups of one column each are an individuated t.
    """
    if model.families is None or set_name(model.families):
        return set_name(model.families)
    names = [name.replace("grouped_t", "individuated_t") for name in family_names(model, 2)]
    return None if VINE in names else list(dict.fromkeys(names))


def options_of_pair(
    model: ModelOptions, columns: Sequence[str], pair: Margins, families: Sequence[str] | str | None
) -> ModelOptions:
    """Return the options of a pair's average over ``families``, or over the default ones.

    It takes the views of that pair, and the priors of whatever its families have.
    """
    options = ModelOptions.of_pair(families, model.weights, model.allows_model_error)
    views, given = split_views(model.priors or {}, columns)
    priors: dict[str, Any] = {}
    if given:
        taken = {name: pair_prior_names(name) for name in family_names(options, 2, pair)}
        for key, prior in (given | given.get(VINE, {})).items():
            if key in taken and isinstance(prior, Mapping):
                priors[key] = {name: own for name, own in prior.items() if name in taken[key]}
            elif any(key in names for names in taken.values()):
                priors[key] = prior
    for view in views:
        if {columns[k] for k in view.ends} == set(pair.observations.columns):
            priors.setdefault(view.quantity, []).append(replace(view.given, pair=None))
    return replace(options, priors=priors or None)
