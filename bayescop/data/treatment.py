"""How a table's values are brought to the copula's scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from bayescop.errors import InputError, check_choice, check_count, check_probability
from bayescop.univariate.margins import MARGINS

RANK_LIKELIHOOD = "rank-likelihood"
KINDS_OF_MARGINS = ("ranks", "uniform", RANK_LIKELIHOOD)
_DEFAULT_THRESHOLDS = {"upper": 0.9, "lower": 0.1}


@dataclass(frozen=True)
class Treatment:
    """The arguments of ``bayescop.fit`` that concern the data, checked against each other."""

    margins: str | tuple[str, ...] = "ranks"
    two_stage: bool = False
    positions: str = "rank"
    ties: str = "auto"
    missing: str = "drop"
    block: int | None = None
    tail: str | None = None
    threshold: float | None = None

    @classmethod
    def of(cls, margins: str | Sequence[str] = "ranks", **options: Any) -> "Treatment":
        """Check a user's arguments."""
        treatment = cls(_margins(margins), **options)
        check_choice("kind of positions", treatment.positions, ("rank", "midpoint"))
        check_choice("treatment of ties", treatment.ties, ("auto", "average", "interval"))
        check_choice("treatment of missing values", treatment.missing, ("drop", "keep"))
        if treatment.block is not None:
            treatment = replace(treatment, block=check_count("block", treatment.block, 1))
        if treatment.tail is not None:
            default = _DEFAULT_THRESHOLDS[check_choice("tail", treatment.tail, _DEFAULT_THRESHOLDS)]
            threshold = default if treatment.threshold is None else treatment.threshold
            treatment = replace(treatment, threshold=check_probability("threshold", threshold))
        treatment._check_combination()
        return treatment

    @property
    def named_margins(self) -> tuple[str, ...]:
        """Each column's distribution, or nothing if the margins have no names."""
        return () if isinstance(self.margins, str) else self.margins

    @property
    def is_joint(self) -> bool:
        """Whether named margins are fitted together with the copula."""
        return bool(self.named_margins) and not self.two_stage

    def _check_combination(self) -> None:
        if self.threshold is not None and self.tail is None:
            raise InputError("A threshold needs its tail: add tail='upper' or tail='lower'.")
        if self.two_stage and not self.named_margins:
            raise InputError("two_stage is for named margins, such as ['lomax', 'lognormal'].")
        if self.ties == "interval" and self.margins != "ranks":
            raise InputError("ties='interval' is for margins='ranks'. Leave one of them out.")
        if self.tail and self.margins not in ("ranks", "uniform"):
            raise InputError("A fit of one tail needs margins='ranks' or 'uniform'.")
        if self.margins == RANK_LIKELIHOOD and (self.block or self.missing == "keep"):
            raise InputError(
                "The rank likelihood needs complete, independent rows. For block or "
                "missing='keep', use margins='ranks'."
            )


def _margins(given: Any) -> str | tuple[str, ...]:
    names = list(given) if isinstance(given, list | tuple) else [given]
    if len(names) == 1 and check_choice("kind of margins", names[0], (*KINDS_OF_MARGINS, *MARGINS)):
        return names[0] if names[0] in KINDS_OF_MARGINS else (names[0],)
    if not names:
        raise InputError("margins is empty. Name a distribution for each column, or use 'ranks'.")
    return tuple(check_choice("margin", name, MARGINS) for name in names)
