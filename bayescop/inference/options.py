"""The arguments of the public functions, gathered into records.

Only what is for vines alone has defaults, so an argument that a function forgets to pass on is an
error. ``RunOptions`` is the third record.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescop.combinations import Feature, check_combination, present
from bayescop.data.treatment import Treatment
from bayescop.errors import InputError, check_choice
from bayescop.families.registry import canonical_name
from bayescop.likelihoods.base import FULL, KINDS, PAIRWISE, Kind
from bayescop.margins.choice import MarginChoice, choose_margins
from bayescop.priors.spaces import STRUCTURES
from bayescop.priors.views import views_in


@dataclass(frozen=True)
class DataOptions:
    """The arguments of ``bayescop.fit`` that say how a table is brought to the unit cube."""

    columns: Sequence[str] | None
    margins: str | Sequence[str]
    two_stage: bool
    censored: Mapping[str, Any] | None
    covariates: Any
    treatment: Treatment

    def __post_init__(self) -> None:
        check_combination(self.features)

    @property
    def margin_choice(self) -> MarginChoice:
        """The kind of margins."""
        return choose_margins(self.margins, self.two_stage)

    @property
    def features(self) -> set[Feature]:
        """Whatever of these may not combine with other options."""
        found = self.treatment.features | present({Feature.TWO_STAGE: self.two_stage})
        feature = self.margin_choice.kind.feature
        return found | {feature} if feature else found


@dataclass(frozen=True)
class ModelOptions:
    """The arguments of ``bayescop.average`` that say which models are fitted and weighed."""

    families: Sequence[str] | str | None
    priors: Mapping[str, Any] | None
    groups: Sequence[int] | None
    structure: str
    likelihood: str
    weights: str | None
    model_priors: Mapping[str, float] | Sequence[float] | None
    model_error: bool | str
    edges: Mapping[Any, Any] | Sequence[Any] | None = None
    edge_families: Sequence[str] | str | None = None
    depth: int | None = None

    @classmethod
    def of_pair(
        cls, families: Sequence[str] | str | None, weights: str | None, model_error: bool = False
    ) -> "ModelOptions":
        """Return the options for one pair among many, with the default priors."""
        return cls(families, None, None, "free", FULL.name, weights, None, model_error)

    @classmethod
    def of_one(
        cls,
        family: str,
        priors: Any,
        groups: Any,
        structure: str,
        likelihood: str,
        model_error: bool | str = False,
    ) -> "ModelOptions":
        """Return the options for one family, which needs no weights."""
        return cls(
            [canonical_name(family)], priors, groups, structure, likelihood, None, None, model_error
        )

    def __post_init__(self) -> None:
        check_choice("likelihood", self.likelihood, (FULL.name, PAIRWISE.name))
        check_choice("structure", self.structure, STRUCTURES)
        if not isinstance(self.model_error, bool | np.bool_) and self.model_error != "auto":
            raise InputError(f"model_error is True, False or 'auto', not {self.model_error!r}.")

    @property
    def allows_model_error(self) -> bool:
        """Whether the allowance is on: by default, unless the families are named."""
        return self.families is None if self.model_error == "auto" else bool(self.model_error)

    @property
    def features(self) -> set[Feature]:
        """Whatever of these may not combine with other options."""
        priors = self.priors.values() if isinstance(self.priors, Mapping) else ()
        of_vines = (self.edges, self.edge_families, self.depth)
        return present(
            {
                Feature.PAIRWISE: self.likelihood_kind.has_overlap,
                Feature.VIEWS: any(map(views_in, priors)),
                Feature.VINE_OPTIONS: any(option is not None for option in of_vines),
            }
        )

    @property
    def likelihood_kind(self) -> Kind:
        """Whether rows are taken whole, or pair by pair."""
        return KINDS[self.likelihood]
