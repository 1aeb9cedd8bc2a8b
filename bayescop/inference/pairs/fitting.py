"""Fitting many pairs by the one route, side by side on the cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bayescop.engines.cores import side_by_side
from bayescop.engines.progress import Progress
from bayescop.engines.settings import RunOptions
from bayescop.families.registry import is_built_in
from bayescop.inference.options import ModelOptions
from bayescop.inference.pairs.edge import EdgeFit
from bayescop.inference.pairs.options import options_of_pair
from bayescop.inference.records import Record
from bayescop.margins.base import Margins

Route = Callable[[Margins, ModelOptions, RunOptions], Record]
"""``average_over``, which calls this file and so cannot be imported by it."""

_SECONDS_A_FAMILY = 0.02
_ROWS_THAT_DOUBLE_IT = 2000


class PairTask(NamedTuple):
    """One pair to fit; ``tree`` is the number of the vine's tree that has it as an edge."""

    route: Route
    margins: Margins
    model: ModelOptions
    run: RunOptions
    tree: int | None = None

    @property
    def seconds(self) -> float:
        """A guess of its time, or 0 if it needs a family that no other process would know."""
        names = self.model.families or ["t"] * 12
        if not isinstance(names, str) and not all(map(is_built_in, names)):
            return 0.0
        rows = self.margins.observations.rows
        return _SECONDS_A_FAMILY * len(names) * (1 + rows / _ROWS_THAT_DOUBLE_IT)

    def record(self) -> Record:
        """Fit the pair."""
        return self.route(self.margins, self.model, self.run)


class PairOutcome(NamedTuple):
    """What is kept of a pair's record."""

    edge: EdgeFit | None


@dataclass(frozen=True, eq=False)
class PairFitter:
    """The analysis of all the columns, from which each pair takes its data and options."""

    route: Route
    margins: Margins
    model: ModelOptions
    run: RunOptions
    progress: Progress

    @property
    def _run_of_a_pair(self) -> RunOptions:
        """The user's engine is for the joint model. A pair has few unknowns, so the grid suits."""
        return replace(self.run, method="auto", progressbar=False)

    def of_columns(
        self, ends: tuple[int, int], families: Sequence[str] | None, as_edge: bool
    ) -> PairTask:
        """Return the task for two of the columns."""
        margins = self.margins.of_columns(list(ends))
        model = options_of_pair(self.model, self.margins.observations.columns, margins, families)
        return PairTask(self.route, margins, model, self._run_of_a_pair, 1 if as_edge else None)

    def of_conditionals(
        self, margins: Margins, families: Sequence[str] | None, tree: int
    ) -> PairTask:
        """Return the task for an edge above the first tree, which has the default priors."""
        model = ModelOptions.of_pair(families, self.model.weights)
        return PairTask(self.route, margins, model, self._run_of_a_pair, tree)

    def fit(self, tasks: Sequence[PairTask], title: str) -> list[PairOutcome]:
        """Run the tasks, and show how many are done."""
        seconds = [task.seconds for task in tasks]
        outcomes = side_by_side(_outcome, tasks, seconds if all(seconds) else [])
        return list(self.progress.counted(outcomes, len(tasks), title))


def _outcome(task: PairTask) -> PairOutcome:
    record = task.record()
    return PairOutcome(EdgeFit.of(record, task.tree) if task.tree else None)
