"""From a family, its priors and the data to a posterior."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from bayescop.classical.influence import FirstStage, margin_space
from bayescop.classical.maximum import Maximum, maximise_likelihood
from bayescop.classical.varying import SLOPE_PRIOR
from bayescop.data.observations import Observations
from bayescop.errors import InputError
from bayescop.families.space import ParameterSpace
from bayescop.inference.correction import widen
from bayescop.inference.criteria import LazyCriteria
from bayescop.inference.engines import Settings, first_engine, run_engine
from bayescop.inference.evidence import Evidence, evidence_of
from bayescop.inference.prior_draws import FamilyPrior
from bayescop.inference.problem import Problem
from bayescop.inference.progress import Progress
from bayescop.inference.records import Posterior
from bayescop.inference.summaries import quantities_of
from bayescop.inference.target import Run, Target
from bayescop.inference.views import Tilt, ViewEffect, resample

_FEWEST_DISTINCT_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Sampler:
    """Everything that the families of one fit or average have in common."""

    problem: Problem
    settings: Settings
    progress: Progress
    tilt: Tilt | None = None
    options: dict[str, object] = field(default_factory=dict)

    def prepare(self, spaces: Iterable[ParameterSpace]) -> None:
        """Compile side by side the families that NUTS will sample."""
        targets = []
        for space in spaces:
            with suppress(InputError):
                targets.append(self.problem.target(space))
        sampled = [x for x in targets if first_engine(x, self.settings.method) == "nuts"]
        if len(sampled) > 1:
            from bayescop.inference.compiling import compile_side_by_side

            compile_side_by_side(sampled, self.progress)

    def posterior(self, family: str, space: ParameterSpace) -> Posterior:
        """Run an engine, correct its draws, apply any views, and record the result."""
        observations, settings = self.problem.observations, self.settings
        target, rng = self.problem.target(space), settings.stream(family)
        run = run_engine(family, target, settings, rng, self.progress, self.tilt is not None)
        maximum, corrected = _maximum(target, run), self._corrected(target, run)
        prior, effect, log_factor = FamilyPrior.of(space, self.tilt), None, 0.0
        evidence = partial(_evidence, target, run, int(rng.integers(2**63)))
        if self.tilt:
            # A view is prior knowledge, so it comes after the widening, which would blur it.
            plain = target.space.copula((corrected or run).free[..., : settings.draws])
            without = quantities_of(plain, (settings.chains, settings.draws))
            run, log_factor = self._reweighted(self.tilt, target, run, rng)
            corrected = corrected and self._reweighted(self.tilt, target, corrected, rng)[0]
            effect = ViewEffect(log_factor, without)

        margins, of_margins = self._first_stage
        shown = corrected or run
        return Posterior(
            observations=observations,
            seed=settings.seed,
            family=family,
            blank=space.blank,
            method=run.method,
            options={"method": settings.method, "calibrate": settings.calibrate} | self.options,
            priors=_priors_in_words(space, observations, self.tilt),
            family_prior=prior,
            view_effect=effect,
            likelihood=target.likelihood.kind,
            axes={v.name: v.axes for v in space.variables}
            | {p.name: p.domain.axes for p in space.blank.declared},
            shape=(settings.chains, settings.draws),
            variables=_variables(target, shown) | margins,
            uncorrected=_variables(target, run) | margins if corrected else None,
            sample_stats=shown.sample_stats or of_margins.sample_stats,
            maximum=maximum,
            criteria=LazyCriteria(
                target, run, maximum, partial(evidence, log_factor - prior.log_factor)
            ),
            engine_warnings=shown.warnings + of_margins.warnings,
        )

    def _corrected(self, target: Target, run: Run) -> Run | None:
        observations = self.problem.observations
        for_margins = self.settings.calibrate and target.estimated_margins is not None
        block = observations.treatment.block
        if not target.space.size or not (for_margins or block or self.problem.kind == "pairwise"):
            return None
        return replace(run, free=widen(target, run, for_margins, block, observations.input_order))

    def _reweighted(
        self, tilt: Tilt, target: Target, run: Run, rng: np.random.Generator
    ) -> tuple[Run, float]:
        """Choose the draws to keep by the views' weights; give the log of their mean weight."""
        shape, count = run.free.shape[1:], self.settings.draws
        log_weights = np.broadcast_to(tilt.log_weights(target.space.copula(run.free)), shape)
        chosen, log_factor = resample(log_weights, count, rng)
        kept, warnings = (np.arange(shape[0])[:, None], chosen), run.warnings
        if np.mean(np.diff(chosen) > 0) < _FEWEST_DISTINCT_SHARE:
            warnings += ("Few draws agree with the view, so the result is rough. Ask for more.",)
        statistics = {name: values[kept] for name, values in run.sample_stats.items()}
        quadrature = None if target.space.size else run.quadrature
        return Run(run.free[:, *kept], run.method, quadrature, statistics, warnings), log_factor

    @cached_property
    def _first_stage(self) -> tuple[dict[str, np.ndarray], Run]:
        """Draws of margins that are fitted apart, and their engines' statistics and warnings."""
        stage, merged = self.problem.estimated_margins, Run(np.empty((0, 0, 0)))
        values: dict[str, np.ndarray] = {}
        settings = replace(self.settings, method="auto")
        for likelihood in stage.likelihoods if isinstance(stage, FirstStage) else ():
            space, rng = margin_space(likelihood), settings.stream(f"margin {likelihood.column}")
            target = Target(space, likelihood)
            run = run_engine(likelihood.margin.name, target, settings, rng, self.progress)
            values |= space.constrain(run.free)
            worst = max(merged, run, key=lambda one: (one.divergences, bool(one.sample_stats)))
            merged = replace(worst, warnings=merged.warnings + run.warnings)
        return values, merged


def _evidence(target: Target, run: Run, seed: int, log_factor: float) -> Evidence:
    log, error = evidence_of(target, run, seed)
    return Evidence(log + log_factor, error)


def _maximum(target: Target, run: Run) -> Maximum | None:
    """Maximise over the priors' support, but let no spike outside the family's own box win."""
    space = target.space
    if target.likelihood.kind == "rank":
        return None
    maximum = maximise_likelihood(space, target.likelihood, run.flat)
    default = replace(space, priors=ParameterSpace.with_default_priors(space.blank).priors)
    if not default.blank.unrotated.has_local_maxima or default.variables == space.variables:
        return maximum
    spread_out = np.random.default_rng(0).normal(size=(default.size, 10 * default.size))
    in_box = maximise_likelihood(default, target.likelihood, spread_out)
    if maximum.loglik <= in_box.loglik + 1e-3:
        return maximum
    return Maximum(in_box.copula, in_box.loglik, is_capped=True)


def _variables(target: Target, run: Run) -> dict[str, np.ndarray]:
    """Return the draws of the parameters and of their priors' variables, without latent values."""
    copulas, values = target.space.at(run.free)
    latent = target.space.nuisance if target.likelihood.kind == "rank" else ()
    names = {variable.name for variable in latent}
    return copulas.parameters | {name: x for name, x in values.items() if name not in names}


def _priors_in_words(
    space: ParameterSpace, observations: Observations, tilt: Tilt | None
) -> dict[str, str]:
    words = {name: str(prior) for name, prior in space.priors.items()}
    words |= {view.name: str(view) for view in (tilt.views if tilt else ())}
    if observations.covariates and space.priors:
        words["each slope"] = f"{SLOPE_PRIOR}, on the logit of τ for one standard deviation"
    for name, named in zip(observations.columns, observations.named_margins, strict=False):
        words[f"margin of {name}"] = str(named)
    return words
