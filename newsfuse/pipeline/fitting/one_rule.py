"""Fit one batch's rule. This is the unit of work that goes to another process or machine."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.findings import Finding
from newsfuse.domain.settings import METHODS, FitOptions, Method
from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.boosting.signals import Contribution
from newsfuse.forecasting.ensemble import Ensemble
from newsfuse.forecasting.smoothing.checkpoint import Checkpoint
from newsfuse.forecasting.smoothing.results import Background
from newsfuse.fusion.solution import Settings
from newsfuse.model.contents import Rule, Validation
from newsfuse.rules.batch import ProductBatch, SavedRule, contribution_of
from newsfuse.rules.blend import Blend, Learned, record_length
from newsfuse.rules.design import Design, blend_designs, cost_levels, structural_design
from newsfuse.rules.global_model import GlobalFit
from newsfuse.rules.linear import ROUGH, Coefficients, LinearRule, Trainer, term_names
from newsfuse.rules.monitoring import stopped, watch_sales, watch_service
from newsfuse.rules.scoring.borrowing import Alternatives, rungs
from newsfuse.rules.scoring.profile import build_profile
from newsfuse.rules.scoring.scorecard import Scorer
from newsfuse.rules.validation import Folds, validate


@dataclass(frozen=True)
class RuleJob:
    batch: ProductBatch
    options: FitOptions
    folds: Folds
    final: GlobalFit = field(default_factory=GlobalFit)
    early: GlobalFit = field(default_factory=GlobalFit)  # from the sales before the folds
    alone: Background = field(default_factory=Background)  # without any other product
    past_orders: Floats | None = None  # laid out as the batch's panel
    reused: Validation | None = None
    with_alternatives: bool = False  # also fit the methods that are not in use, for a backtest
    signals_since: int | None = None


@dataclass(frozen=True)
class Fitted:
    rule: Rule
    findings: list[Finding] = field(default_factory=list)
    contribution: Contribution | None = None
    alternatives: Alternatives | None = None


@dataclass(frozen=True)
class _Trained:
    """A rule, and how it would have ordered."""

    rule: SavedRule
    coefficients: tuple[Coefficients, ...]
    design: Design
    targets: Floats


def fit_rule(job: RuleJob) -> Fitted:
    batch, options = job.batch, job.options
    # With no checkpoint yet, this is of the whole history, and leaves one for the nights.
    ensemble = batch.ensemble(batch.night_start(job.signals_since))
    fit = (_LinearFit if batch.plain else _BlendFit)(job, ensemble)
    validation = job.reused or fit.validation()
    methods = METHODS if job.with_alternatives else [options.method]
    trained = {method: fit.trained(method, validation.choice.fusion_of(method)) for method in methods}
    own, last = trained[options.method], batch.end - ensemble.observed.panel.start
    rule = Rule(
        products=batch.products,
        decimals=batch.decimals,
        history=batch.history,
        background=job.alone if options.method == "separate" else batch.background,
        steps=own.coefficients,
        validation=validation,
        profile=build_profile(ensemble, last, own.design, own.coefficients[0], batch.plain),
        blend=own.rule if isinstance(own.rule, Blend) else None,
        checkpoint=ensemble.checkpoint(),
    )
    findings, contribution = _sales_findings(batch, ensemble, job.signals_since)
    findings += watch_service(ensemble.observed, own.design, own.targets, fit.arrivals)
    findings += (Finding("solver-fallback", reason) for reason in fit.fallbacks)
    alternatives = Alternatives(
        {name: each.rule for name, each in trained.items()}, job.alone, batch.background
    )
    return Fitted(rule, findings, contribution, alternatives if job.with_alternatives else None)


def catch_up(
    batch: ProductBatch, signals_since: int | None
) -> tuple[list[Finding], Contribution | None, Checkpoint | None]:
    """All that newer sales add to a rule that is kept."""
    ensemble = batch.ensemble(batch.night_start(signals_since))
    return *_sales_findings(batch, ensemble, signals_since), ensemble.checkpoint()


def _sales_findings(
    batch: ProductBatch, ensemble: Ensemble, since: int | None
) -> tuple[list[Finding], Contribution | None]:
    findings = [*stopped(ensemble.observed, batch.end), *watch_sales(ensemble.observed, batch.end)]
    return findings, None if since is None else contribution_of(batch, since, ensemble)


@dataclass(frozen=True)
class _Fit:
    job: RuleJob
    ensemble: Ensemble
    fallbacks: list[str] = field(default_factory=list)

    @property
    def start(self) -> int:
        return self.ensemble.observed.panel.start

    @property
    def held_out(self) -> Integers:
        """The rows of the folds' arrivals."""
        return self.job.folds.arrivals - self.start

    @property
    def arrivals(self) -> Integers:
        """The rows up to the last of those whose orders are in the designs."""
        return np.arange(max(self.origins[0] + self.job.batch.window.lead.max(), 0), self.held_out[-1] + 1)

    @property
    def origins(self) -> Integers:
        return np.arange(
            self._first_arrival() - self.job.batch.window.lead.max(), self.job.batch.end - self.start + 1
        )

    def _first_arrival(self) -> int:
        return 0

    def _scorer(self, design: Design) -> Scorer:
        return Scorer.of(self.ensemble.observed, design, self.job.batch.costs, self.held_out)


class _LinearFit(_Fit):
    """The paper's model is solved on the whole history, once for each delivery of the horizon."""

    def trained(self, method: Method, fusion: float) -> _Trained:
        trainers = [self._first, *map(self._trainer, range(1, self.job.options.horizon))]
        rule = tuple(each.fit([fusion], self.job.batch.end, Settings())[0] for each in trainers)
        return _Trained(rule, rule, self._first.design, self._targets(rule[0]))

    def validation(self) -> Validation:
        job, design = self.job, self._first.design
        scorer, by_arrival = self._scorer(design), design.arriving(self.held_out)

        def targets_of(fusions: Sequence[float], until: int) -> list[Floats]:
            return [by_arrival(self._targets(each)) for each in self._first.fit(fusions, until, ROUGH)]

        choice, curve, found = validate(
            targets_of, scorer, job.folds, job.options, self.ensemble.observed.panel.cadence.cycle
        )
        targets = {"fused": found[None], "separate": found[0.0], "pooled": found[np.inf]}
        scorecard = scorer.scorecard(job.folds.kind, targets, job.options.method, job.past_orders, {})
        return Validation(job.batch.end, choice, curve, scorecard)

    @cached_property
    def _first(self) -> Trainer:
        return self._trainer(0)

    def _targets(self, coefficients: Coefficients) -> Floats:
        return LinearRule((coefficients,), self.job.batch.window).targets(self._first.design)

    def _trainer(self, later: int) -> Trainer:
        batch, window = self.job.batch, self.job.batch.window.later(later)
        origins = np.arange(-window.lead.max(), self.origins[-1] + 1)
        design = structural_design(
            self.ensemble, origins, window, cost_levels(batch.costs), Correction(), plain=True
        )
        outcome, known = (
            design.outcomes(self.ensemble.observed.totals(window.cover)),
            self.start + origins[:, None] + window.reach,
        )
        terms = term_names(batch.encoding)
        return Trainer(design, outcome, known, terms, batch.costs, self.job.options.solver, self.fallbacks)


class _BlendFit(_Fit):
    """The blend learns order by order, from some time before the folds until the last sales."""

    def trained(self, method: Method, fusion: float) -> _Trained:
        is_alone = method == "separate"
        learned = self._learned(
            self._alone if is_alone else self._together[0], None if is_alone else self.job.final, fusion
        )
        return _Trained(learned.blend, (learned.coefficients,), learned.design, self._targets(learned))

    def validation(self) -> Validation:
        job, (_, early, bare) = self.job, self._together
        scorer, by_arrival = self._scorer(early), early.arriving(self.held_out)

        def targets_of(fusions: Sequence[float], _: int) -> list[Floats]:
            return [by_arrival(self._targets(self._learned(early, job.early, each))) for each in fusions]

        choice, curve, found = validate(
            targets_of, scorer, job.folds, job.options, self.ensemble.observed.panel.cadence.cycle
        )
        separate = by_arrival(self._targets(self._learned(self._alone, None, 0.0)))
        targets = {"fused": found[None], "separate": separate, "pooled": found[np.inf]}
        designs = (each.by_arrival(self.held_out) for each in (self._alone, bare, early))
        ladder = rungs(designs, pooled=targets["pooled"], fused=targets["fused"])
        scorecard = scorer.scorecard(job.folds.kind, targets, job.options.method, job.past_orders, ladder)
        return Validation(job.batch.end, choice, curve, scorecard)

    def _first_arrival(self) -> int:
        before = record_length(self.ensemble.observed.panel.cadence) + self.job.batch.window.reach.max()
        return max(int(self.held_out[0] - before), 0)

    @cached_property
    def _together(self) -> list[Design]:
        """With the range's final correction, and for a validation also with its early one and with none."""
        job = self.job
        others = [] if job.reused else [job.early.correction, Correction()]
        return self._designs(self.ensemble, [job.final.correction, *others])

    @cached_property
    def _alone(self) -> Design:
        job = self.job
        if job.alone != job.batch.background:
            return self._designs(
                self.ensemble.beside(replace(job.batch, background=job.alone).ensemble()), [Correction()]
            )[0]
        return self._designs(self.ensemble, [Correction()])[0] if job.reused else self._together[2]

    def _designs(self, ensemble: Ensemble, corrections: list[Correction]) -> list[Design]:
        batch = self.job.batch
        return blend_designs(
            ensemble, self.origins, batch.window, cost_levels(batch.costs), corrections, out_of_fold=True
        )

    def _learned(self, design: Design, fit: GlobalFit | None, fusion: float) -> Learned:
        """Without a `fit` of the range, each series is on its own."""
        batch, through = self.job.batch, self.start + int(design.origins[0]) - 1
        blend = Blend.blank(fit.weights if fit else {}, fusion, fit is not None, through)
        return blend.learned(design, self.ensemble.observed, batch.costs, batch.parameters)

    def _targets(self, learned: Learned) -> Floats:
        return learned.targets(self.ensemble.observed.decimals)
