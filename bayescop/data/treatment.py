"""What is done about ties, gaps, serial dependence and a threshold."""

from dataclasses import dataclass

from bayescop.combinations import Feature, present
from bayescop.errors import InputError, check_choice, check_count, check_probability
from bayescop.tables.limits import MOST_ROWS

_DEFAULT_THRESHOLDS = {"upper": 0.9, "lower": 0.1}


@dataclass(frozen=True)
class Treatment:
    """The arguments of ``bayescop.fit`` of these names.

    For ``block="auto"``, ``chooses_block`` is true until the rows are seen and ``block`` is set.
    """

    positions: str = "rank"
    ties: str = "auto"
    missing: str = "drop"
    block: int | None = None
    tail: str | None = None
    threshold: float | None = None
    volatility: str | None = None
    chooses_block: bool = False

    @classmethod
    def of(
        cls,
        positions: str,
        ties: str,
        missing: str,
        block: int | str | None,
        tail: str | None,
        threshold: float | None,
        volatility: str | None,
    ) -> "Treatment":
        """Check a user's arguments."""
        if tail is not None:
            default = _DEFAULT_THRESHOLDS[check_choice("tail", tail, _DEFAULT_THRESHOLDS)]
            threshold = check_probability("threshold", default if threshold is None else threshold)
        return cls(
            check_choice("kind of positions", positions, ("rank", "midpoint")),
            check_choice("treatment of ties", ties, ("auto", "average", "interval")),
            check_choice("treatment of missing values", missing, ("drop", "keep")),
            _checked_block(block),
            tail,
            threshold,
            None if volatility is None else check_choice("volatility", volatility, ["garch"]),
            chooses_block=isinstance(block, str),
        )

    @property
    def is_series(self) -> bool:
        """Whether the user has said that the rows are in time order."""
        return bool(self.block or self.chooses_block or self.volatility)

    @property
    def features(self) -> set[Feature]:
        """Whatever of this may not combine with other options."""
        return present(
            {
                Feature.TIED_INTERVALS: self.ties == "interval",
                Feature.KEPT_GAPS: self.missing == "keep",
                Feature.BLOCK: self.block or self.chooses_block,
                Feature.VOLATILITY: self.volatility,
                Feature.TAIL: self.tail,
                Feature.THRESHOLD: self.threshold is not None,
            }
        )


def _checked_block(block: object) -> int | None:
    if isinstance(block, str) and block != "auto":
        raise InputError(f"block must be a whole number or 'auto', not {block!r}.")
    if block is None or isinstance(block, str):
        return None
    return check_count("block", block, 1, MOST_ROWS)
