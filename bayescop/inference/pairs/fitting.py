"""Fitting many pairs by the one route, side by side on the cores."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bayescop.engines.cores import side_by_side
from bayescop.engines.progress import Progress
from bayescop.engines.settings import RunOptions
from bayescop.errors import FitError, InputError
from bayescop.families.registry import is_built_in
from bayescop.inference.options import ModelOptions
from bayescop.inference.pairs.edge import EdgeFit
from bayescop.inference.pairs.options import families_of_a_pair, options_of_pair
from bayescop.inference.pairs.summary import summary_of
from bayescop.inference.pairs_alone import MOST_HELD, PairsAlone, PairSummaries
from bayescop.inference.records import Record
from bayescop.margins.base import Margins

Route = Callable[[Margins, ModelOptions, RunOptions], Record]
"""``average_over``, which calls this file and so cannot be imported by it."""
Ends = tuple[int, int]

_SECONDS_A_FAMILY = 0.015
_ROWS_THAT_DOUBLE_IT = 2000
_FAMILIES_OF_A_SET = 12


class PairOutcome(NamedTuple):
    """Whatever a task was to keep of a pair's record."""

    edge: EdgeFit | None
    summary: PairSummaries | None
    record: Record | None


class PairTask(NamedTuple):
    """One pair to fit.

    Attributes
    ----------
    tree
        The number of the vine's tree, if the pair is an edge of it.
    pair_count
        The number of pairs that are summarised, if this is one of them.
    """

    route: Route
    margins: Margins
    model: ModelOptions
    run: RunOptions
    tree: int = 0
    pair_count: int = 0

    @property
    def seconds(self) -> float:
        """A guess of its time, or 0 if it needs a family that no other process would know."""
        names, count = self.model.families, _FAMILIES_OF_A_SET
        if names is not None:
            count = len(names) * (not isinstance(names, str) and all(map(is_built_in, names)))
        return (
            _SECONDS_A_FAMILY * count * (1 + self.margins.observations.rows / _ROWS_THAT_DOUBLE_IT)
        )

    def fit(self) -> Record:
        """Fit the pair."""
        try:
            return self.route(self.margins, self.model, self.run)
        except (InputError, FitError) as error:
            first, second = self.margins.observations.columns
            raise type(error)(f"For {first!r} and {second!r} alone: {error}") from error

    def outcome(self) -> PairOutcome:
        """Fit the pair, and keep what is wanted."""
        record, count = self.fit(), self.pair_count
        return PairOutcome(
            EdgeFit.of(record, self.tree) if self.tree else None,
            summary_of(record, count) if count else None,
            record if 0 < count <= MOST_HELD else None,
        )


@dataclass(frozen=True, eq=False)
class PairFitter:
    """The analysis of all the columns, from which each pair takes its data and options."""

    route: Route
    margins: Margins
    model: ModelOptions
    run: RunOptions

    def _task(self, margins: Margins, model: ModelOptions, tree: int) -> PairTask:
        """The user's engine is for the joint model. A pair has few unknowns, so the grid suits."""
        run = replace(self.run, method="auto", progressbar=False)
        return PairTask(self.route, margins, model, run, tree)

    def of_columns(self, ends: Ends, families: Sequence[str] | str | None, tree: int) -> PairTask:
        """Return the task for two of the columns."""
        margins, columns = self.margins.of_columns(list(ends)), self.margins.observations.columns
        return self._task(margins, options_of_pair(self.model, columns, margins, families), tree)

    def of_conditionals(
        self, margins: Margins, families: Sequence[str] | None, tree: int
    ) -> PairTask:
        """Return the task for an edge above the first tree, which has the default priors."""
        return self._task(margins, ModelOptions.of_pair(families, self.model.weights), tree)

    def record_of(self, pair: str) -> Record:
        """Fit the own average of the pair with this label."""
        ends = self.margins.observations.pairs[pair]
        return self.of_columns(ends, families_of_a_pair(self.model), 0).fit()

    def on_demand(self) -> PairsAlone:
        """Return the pairs, of which none is fitted until it is asked for."""
        pairs = tuple(self.margins.observations.pairs)
        return PairsAlone(self.model, pairs, self.record_of, summary_of)

    def pairs_alone(
        self, first_tree: Collection[Ends], progress: Progress
    ) -> tuple[PairsAlone | None, dict[Ends, EdgeFit]]:
        """Fit every pair if the result is to report them; those of a first tree give its edges."""
        pairs = self.margins.observations.pairs
        if len(pairs) == 1:
            return None, {}
        if not self.model.allows_model_error:
            return self.on_demand(), {}
        families = families_of_a_pair(self.model)
        tasks = [
            self.of_columns(ends, families, int(ends in first_tree))._replace(pair_count=len(pairs))
            for ends in pairs.values()
        ]
        found = dict(zip(pairs, fit_pairs(tasks, progress, "each pair alone"), strict=True))
        summaries = PairSummaries.joined([x.summary for x in found.values() if x.summary])
        held = {pair: x.record for pair, x in found.items() if x.record}
        edges = {pairs[pair]: x.edge for pair, x in found.items() if x.edge}
        return replace(self.on_demand(), known=summaries, held=held), edges


def fit_pairs(tasks: Sequence[PairTask], progress: Progress, title: str) -> list[PairOutcome]:
    """Run the tasks, and show how many are done."""
    seconds = [task.seconds for task in tasks]
    outcomes = side_by_side(_outcome, tasks, seconds if all(seconds) else [])
    return list(progress.counted(outcomes, len(tasks), title))


def _outcome(task: PairTask) -> PairOutcome:
    # The margins keep what is computed from them, so a copy takes that away with it.
    return task._replace(margins=replace(task.margins)).outcome()
