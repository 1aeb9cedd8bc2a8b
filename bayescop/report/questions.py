"""The risk questions that a report answers, and the answers in the types that JSON has."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayescop.errors import InputError, ResultWarning, check_choice, check_count
from bayescop.inference.records import Record
from bayescop.report.frequencies import frequencies_document
from bayescop.report.many_columns import many_columns_document
from bayescop.report.series import changes_document, reported_changes
from bayescop.report.tables import document, plain
from bayescop.risk.conditions import Conditions
from bayescop.risk.events import KINDS, Event
from bayescop.risk.exceedance import check_rate, event_warnings, periods_of
from bayescop.risk.stresses import stress
from bayescop.risk.thresholds import SIDES, bad_side, scenario_caveats
from bayescop.risk.totals import Portfolio

_RAREST = 1_000_000


@dataclass(frozen=True)
class Questions:
    """The arguments of ``report`` of these names."""

    side: str = "auto"
    one_in: int = 100
    row_name: str = "row"
    per_year: float | None = None
    portfolio: Portfolio | None = None
    given: Mapping[str, Any] | None = None
    above: Mapping[str, Any] | None = None
    below: Mapping[str, Any] | None = None
    window: int | None = None

    def __post_init__(self) -> None:
        check_choice("side", self.side, (*SIDES, "auto"))
        check_count("one_in", self.one_in, 2, _RAREST)
        if not isinstance(self.row_name, str) or not self.row_name.strip():
            raise InputError(f"row_name must be a word, such as 'day', not {self.row_name!r}.")
        if self.per_year is not None:
            check_rate(self.per_year)
        if self.portfolio is not None and not isinstance(self.portfolio, Portfolio):
            raise InputError("portfolio must be what bc.risk.portfolio returns.")

    def leading_side(self, record: Record) -> str:
        """Return the side of the columns on which the losses lie."""
        if self.side != "auto":
            return self.side
        if self.portfolio is not None and (self.portfolio.weights >= 0).all():
            return self.portfolio.side
        return record.observations.treatment.tail or bad_side(record)


def answered(record: Record, prob: float, questions: Questions) -> dict[str, Any]:
    """Return the result's document, with the answers."""
    content = document(record, prob)
    content["frequencies"] = {
        "row_name": questions.row_name,
        "per_year": questions.per_year,
        **frequencies_document(record, content, questions.leading_side(record), questions.one_in),
    }
    if len(record.columns) > 2:
        content["many_columns"] = many_columns_document(record, prob)
    if questions.portfolio is not None:
        content["portfolio"] = portfolio_document(questions.portfolio)
    if questions.given or questions.above or questions.below:
        content["scenario"] = _scenario_document(record, prob, questions)
    if changes := reported_changes(record, questions.window, prob):
        content["over_time"] = changes_document(changes)
    return content


def portfolio_document(portfolio: Portfolio) -> dict[str, Any]:
    """Return a portfolio's figures; one that is infinite or withheld is None."""
    return {
        "weights": portfolio.weights.to_dict(),
        "side": portfolio.side,
        "loss": portfolio.loss,
        "prob": portfolio.prob,
        "measures": list(map(plain, portfolio.shown.reset_index().to_dict("records"))),
        "shares": list(map(plain, portfolio.shown_shares.reset_index().to_dict("records"))),
        "warnings": list(portfolio.warnings),
    }


def _scenario_document(record: Record, prob: float, questions: Questions) -> dict[str, Any]:
    """Say how often the conditions hold, and what they mean for the other columns."""
    given: dict[str, Any] = {
        "given": questions.given,
        "above": questions.above,
        "below": questions.below,
    }
    conditions = Conditions.of(record, **given)
    weights = None if questions.portfolio is None else questions.portfolio.weights
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)
        table = stress(record, weights=weights, prob=prob, **given)
    periods, found = {}, scenario_caveats(record)
    if not conditions.given and not conditions.above.keys() & conditions.below.keys():
        passed = conditions.above | conditions.below
        thresholds = tuple(passed[k] for k in conditions.variables)
        sides = tuple("upper" if k in conditions.above else "lower" for k in conditions.variables)
        for kind in KINDS if len(sides) > 1 else KINDS[:1]:
            periods[kind] = periods_of(record, Event(thresholds, sides, kind), 1, prob)
        found += event_warnings(record, Event(thresholds, sides))
    return plain(
        {
            "conditions": conditions.in_words(record.columns),
            "periods": periods,
            "stress": table.to_dict("index"),
            "warnings": found,
        }
    )
