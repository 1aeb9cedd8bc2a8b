"""What of the options for all the columns holds for one pair of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayescop.families.registry import VINE
from bayescop.inference.candidates import family_names
from bayescop.inference.options import ModelOptions
from bayescop.inference.vine_plan import pair_prior_names
from bayescop.margins.base import Margins
from bayescop.priors.views import split_views


def options_of_pair(
    model: ModelOptions, columns: Sequence[str], pair: Margins, families: Sequence[str] | None
) -> ModelOptions:
    """Return the options of a pair's average over ``families``, or over the default ones.

    It takes the views of that pair, and the priors of whatever its families have.
    """
    options = ModelOptions.of_pair(families, model.weights)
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
