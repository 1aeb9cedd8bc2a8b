"""Fitting several families, with effort where the weight is.

Weights by BIC or AIC need only each family's maximum. So every family is first fitted roughly,
and only those that count are finished. The others are finished if someone asks for them.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from operator import call

from bayescop.engines.cores import side_by_side
from bayescop.errors import FitError, InputError
from bayescop.families.space import ParameterSpace
from bayescop.inference.posterior import Posterior
from bayescop.inference.sampling import Sampler

LEAST_WEIGHT = 1e-3

Weigh = Callable[[dict[str, Posterior]], Mapping[str, float]]


def fit_families(
    sampler: Sampler, spaces: Mapping[str, ParameterSpace], weigh: Weigh | None
) -> tuple[dict[str, Posterior], dict[str, Exception]]:
    """Return the posteriors in the order of ``spaces``, and why any other family failed.

    ``weigh`` gives the weights of rough posteriors. Without it, all are finished.
    """
    seconds = sampler.prepare(spaces)
    posteriors: dict[str, Posterior] = {}
    failures: dict[str, Exception] = {}

    def carry_out(
        tasks: Mapping[str, Callable[[], Posterior]], show: Callable[[str], None]
    ) -> None:
        short = [name for name in tasks if not seconds[name]]
        long = sorted(tasks.keys() - short, key=lambda name: (-seconds[name], name))
        for names in (short, long):
            attempts = [partial(attempt, name, tasks[name]) for name in names]
            results = side_by_side(call, attempts, [seconds[name] for name in names])
            for name in names:
                show(name)
                if isinstance(result := next(results), Exception):
                    failures[name] = result
                    posteriors.pop(name, None)
                else:
                    # What another process returns holds a copy of the data.
                    posteriors[name] = replace(result, margins=sampler.problem.margins)
            next(results, None)

    starts = {name: partial(sampler.rough_posterior, name, x) for name, x in spaces.items()}
    carry_out(starts, sampler.progress.begin)
    # A family that fails leaves its weight to the others, which may then count.
    while unfinished := _wanted(posteriors, weigh):
        carry_out(unfinished, sampler.progress.resume)
    return (
        {name: posteriors[name] for name in spaces if name in posteriors},
        {name: failures[name] for name in spaces if name in failures},
    )


def _wanted(
    posteriors: dict[str, Posterior], weigh: Weigh | None
) -> dict[str, Callable[[], Posterior]]:
    rough = {name: one.unfinished.finish for name, one in posteriors.items() if one.unfinished}
    if not rough or weigh is None:
        return rough
    weights = weigh(posteriors)
    return {name: finish for name, finish in rough.items() if weights[name] >= LEAST_WEIGHT}


def attempt(name: str, task: Callable[[], Posterior]) -> Posterior | Exception:
    """Return a family's posterior, or else why it has none."""
    try:
        return task()
    except InputError as error:
        return error
    except (FitError, ArithmeticError, ValueError, MemoryError) as error:
        return FitError(f"The family {name!r} could not be fitted: {error}.")
