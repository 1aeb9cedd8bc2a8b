"""From a family, its priors and the data to a posterior."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bayescop.engines.choice import finished, prepare_engines, seconds_for, start_engine
from bayescop.engines.evidence import evidence_of
from bayescop.engines.maximum import Maximum, bounded_maximum
from bayescop.engines.progress import Progress
from bayescop.engines.settings import RunOptions
from bayescop.engines.target import Evidence, Run, Target
from bayescop.errors import InputError
from bayescop.families.quantities import quantities_of
from bayescop.families.space import ParameterSpace
from bayescop.inference.correction import widen
from bayescop.inference.criteria import LazyCriteria
from bayescop.inference.posterior import Posterior, Unfinished
from bayescop.inference.problem import Problem
from bayescop.inference.refinement import check_rule, confirmed
from bayescop.likelihoods.varying import SLOPE_PRIOR
from bayescop.margins.base import Margins
from bayescop.priors.draws import FamilyPrior
from bayescop.priors.views import ViewEffect, ViewWeights, resample

_FEWEST_DISTINCT_SHARE = 0.1
_QUICK_SECONDS = 0.15


@dataclass(frozen=True, eq=False)
class Sampler:
    """Everything that the families of one fit or average have in common."""

    problem: Problem
    settings: RunOptions
    progress: Progress
    view_weights: ViewWeights | None = None

    def prepare(self, spaces: Mapping[str, ParameterSpace]) -> dict[str, float]:
        """Do beforehand what the families share; guess the seconds that each may take elsewhere."""
        targets = {}
        for name, space in spaces.items():
            with suppress(InputError):
                targets[name] = self.problem.target(space)
        prepare_engines(targets, self.settings.method, self.progress)
        seconds = {name: seconds_for(x, self.settings.method) for name, x in targets.items()}
        return dict.fromkeys(spaces, 0.0) | seconds

    def posterior(self, family: str, space: ParameterSpace) -> Posterior:
        """Run an engine, correct its draws, apply any views, and record the result."""
        rough = self.rough_posterior(family, space)
        return rough.unfinished.finish() if rough.unfinished else rough

    def rough_posterior(self, family: str, space: ParameterSpace) -> Posterior:
        """Find the maximum, and a posterior that is as rough as the engine can leave it.

        Finishing it gives the same draws whenever that is done, as it has its own random numbers.
        """
        return self._start(family, space, self.problem.target(space), self.settings.stream(family))

    def _start(
        self, family: str, space: ParameterSpace, target: Target, rng: np.random.Generator
    ) -> Posterior:
        has_views = self.view_weights is not None
        run = start_engine(family, target, self.settings, rng, self.progress, has_views)
        maximum = confirmed(bounded_maximum(target.space, target.likelihood, run.flat), target, run)
        finish = partial(self._finish, family, space, target, run, maximum, rng)
        # Views, and other values of covariates, move the draws of every family.
        if not run.finish or has_views or self.problem.margins.observations.covariates:
            return finish()
        is_quick = seconds_for(target, self.settings.method) < _QUICK_SECONDS
        corrected = None if is_quick else self._corrected(target, run)
        rough = self._recorded(family, space, target, run, corrected, maximum, rng)
        return rough.left_rough(Unfinished(finish, is_quick))

    def _finish(
        self,
        family: str,
        space: ParameterSpace,
        target: Target,
        rough: Run,
        maximum: Maximum | None,
        rng: np.random.Generator,
    ) -> Posterior:
        run = finished(rough, self.progress)
        better, warnings = check_rule(target, run)
        if better:
            again = self._start(family, space, better, rng)
            return again.unfinished.finish() if again.unfinished else again
        run = replace(run, warnings=run.warnings + warnings)
        corrected = self._corrected(target, run)
        return self._recorded(family, space, target, run, corrected, maximum, rng)

    def _recorded(
        self,
        family: str,
        space: ParameterSpace,
        target: Target,
        run: Run,
        corrected: Run | None,
        maximum: Maximum | None,
        rng: np.random.Generator,
    ) -> Posterior:
        margins, settings = self.problem.margins, self.settings
        prior, effect, log_factor = FamilyPrior.of(space, self.view_weights), None, 0.0
        evidence = partial(_evidence, target, run, 0 if run.finish else int(rng.integers(2**63)))
        if self.view_weights:
            # A view is prior knowledge, so it comes after the widening, which would blur it.
            plain = target.space.copula((corrected or run).coordinates[..., : settings.draws])
            without = quantities_of(plain, (settings.chains, settings.draws))
            run, log_factor = self._reweighted(self.view_weights, target, run, rng)
            corrected = corrected and self._reweighted(self.view_weights, target, corrected, rng)[0]
            effect = ViewEffect(log_factor, without)

        of_margins, first_stage = self.first_stage_of_margins
        shown = corrected or run
        return Posterior(
            margins=margins,
            family=family,
            template=space.template,
            method=run.method,
            priors=_priors_in_words(space, margins, self.view_weights),
            family_prior=prior,
            view_effect=effect,
            likelihood=target.likelihood.kind,
            axes={v.name: v.axes for v in space.variables}
            | {p.name: p.domain.axes for p in space.template.declared},
            shape=(settings.chains, settings.draws),
            variables=_variables(target, shown) | of_margins,
            uncorrected=_variables(target, run) | of_margins if corrected else None,
            sample_stats=shown.sample_stats or first_stage.sample_stats,
            maximum=maximum,
            criteria=LazyCriteria(
                target, run, maximum, partial(evidence, log_factor - prior.log_factor)
            ),
            engine_warnings=shown.warnings + first_stage.warnings,
            engine_notes=tuple(dict.fromkeys(shown.notes + first_stage.notes)),
        )

    def _corrected(self, target: Target, run: Run) -> Run | None:
        observations = self.problem.margins.observations
        for_margins = self.settings.calibrate and target.estimated_margins is not None
        block = observations.treatment.block
        if not target.space.size or not (for_margins or block or self.problem.kind.has_overlap):
            return None
        return replace(
            run, coordinates=widen(target, run, for_margins, block, observations.input_order)
        )

    def _reweighted(
        self, view_weights: ViewWeights, target: Target, run: Run, rng: np.random.Generator
    ) -> tuple[Run, float]:
        """Choose the draws to keep by the views' weights; give the log of their mean weight."""
        shape, count = run.coordinates.shape[1:], self.settings.draws
        log_weights = np.broadcast_to(
            view_weights.log_weights(target.space.copula(run.coordinates)), shape
        )
        chosen, log_factor = resample(log_weights, count, rng)
        kept, warnings = (np.arange(shape[0])[:, None], chosen), run.warnings
        if np.mean(np.diff(chosen) > 0) < _FEWEST_DISTINCT_SHARE:
            warnings += ("Few draws agree with the view, so the result is rough. Ask for more.",)
        statistics = {name: values[kept] for name, values in run.sample_stats.items()}
        quadrature = None if target.space.size else run.quadrature
        coordinates = run.coordinates[:, *kept]
        kept_run = Run(coordinates, run.method, quadrature, statistics, warnings, notes=run.notes)
        return kept_run, log_factor

    @cached_property
    def first_stage_of_margins(self) -> tuple[dict[str, np.ndarray], Run]:
        """Draws of margins that are fitted apart, and their engines' statistics and warnings."""
        merged = Run(np.empty((0, 0, 0)))
        values: dict[str, np.ndarray] = {}
        settings = replace(self.settings, method="auto")
        for likelihood in self.problem.margins.fitted_apart:
            space, rng = likelihood.space, settings.stream(f"margin {likelihood.column}")
            target = Target(space, likelihood)
            rough = start_engine(likelihood.margin.name, target, settings, rng, self.progress)
            run = finished(rough, self.progress)
            values |= space.constrain(run.coordinates)
            worst = max(merged, run, key=lambda one: (one.divergences, bool(one.sample_stats)))
            merged = replace(
                worst, warnings=merged.warnings + run.warnings, notes=merged.notes + run.notes
            )
        return values, merged


def _evidence(target: Target, run: Run, seed: int, log_factor: float) -> Evidence:
    log, error = evidence_of(target, run, seed)
    return Evidence(log + log_factor, error)


def _variables(target: Target, run: Run) -> dict[str, np.ndarray]:
    """Return the draws of the parameters and of their priors' variables, without latent values."""
    copulas, values = target.space.at(run.coordinates)
    latent = target.space.nuisance if target.likelihood.kind.has_latent_values else ()
    names = {variable.name for variable in latent}
    return copulas.parameters | {name: x for name, x in values.items() if name not in names}


def _priors_in_words(
    space: ParameterSpace, margins: Margins, view_weights: ViewWeights | None
) -> dict[str, str]:
    words = {name: str(prior) for name, prior in space.priors.items()}
    words |= {view.name: str(view) for view in (view_weights.views if view_weights else ())}
    if margins.observations.covariates and space.priors:
        words["each slope"] = f"{SLOPE_PRIOR}, on the logit of τ for one standard deviation"
    for name, named in zip(margins.observations.columns, margins.named, strict=False):
        words[f"margin of {name}"] = str(named)
    return words
