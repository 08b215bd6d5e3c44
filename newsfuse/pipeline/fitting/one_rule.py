"""Fit one rule. This is the unit of work that goes to another process or machine."""

from dataclasses import dataclass, field, replace

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.findings import Finding
from newsfuse.domain.settings import METHODS, FitOptions, Method
from newsfuse.forecast.boosting.correction import Correction
from newsfuse.forecast.boosting.features import Features
from newsfuse.forecast.boosting.signals import Contribution, contribution
from newsfuse.forecast.smoothing.results import Background
from newsfuse.fusion.solution import Settings
from newsfuse.model.contents import Rule, Validation
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.design import Design, Step, designs_for, outcomes
from newsfuse.rules.monitoring import stopped, watch_sales, watch_service
from newsfuse.rules.range.training import Teaching
from newsfuse.rules.scoring.borrowing import Alternatives, rungs
from newsfuse.rules.scoring.profile import build_profile
from newsfuse.rules.scoring.scorecard import Scorer
from newsfuse.rules.terms import AUTOMATIC, plain_names
from newsfuse.rules.training import ROUGH, Coefficients, Trainer, distinct, training_rows
from newsfuse.rules.validation import Choice, Folds, validate

_MOST_ORDERS = 12_000  # that a rule learns from; it has few terms, and the range has taught it most
_FEWEST_ARRIVALS = 150


@dataclass(frozen=True)
class Job:
    batch: ProductBatch
    options: FitOptions
    folds: Folds
    teaching: Teaching = field(default_factory=Teaching)
    early: Teaching = field(default_factory=Teaching)  # from the sales before the folds
    alone: Background = field(default_factory=Background)  # without any other product
    past_orders: Floats | None = None  # laid out as the subject's panel
    reused: Validation | None = None
    with_alternatives: bool = (
        False  # also fit the methods that are not in use, for a backtest to compare with
    )
    signals_since: int | None = None


@dataclass(frozen=True)
class Fitted:
    rule: Rule
    findings: list[Finding] = field(default_factory=list)
    contribution: Contribution | None = None
    alternatives: Alternatives | None = None


def fit_rule(job: Job) -> Fitted:
    fit, batch, options = _Fit(job), job.batch, job.options
    validation = job.reused or fit.validation()
    rules = {
        method: fit.rules(method, validation.choice)
        for method in (METHODS if job.with_alternatives else [options.method])
    }
    is_alone, results = options.method == "separate", fit.features.results
    design, first = fit.alone if is_alone else fit.final, rules[options.method][0]
    findings = [
        *stopped(results, batch.end),
        *watch_sales(results, batch.end),
        *watch_service(results, design, design.targets(first.stores), fit.outcome, batch.step),
        *(Finding("solver-fallback", reason) for reason in fit.fallbacks),
    ]
    profile = build_profile(results, batch.end - results.panel.start, design, first, options.plain)
    background = job.alone if is_alone else batch.background
    rule = Rule(
        batch.products,
        batch.decimals,
        batch.history,
        background,
        rules[options.method],
        validation,
        profile,
    )
    alternatives = (
        Alternatives(rules, job.alone, batch.background, fit.start(job.teaching))
        if job.with_alternatives
        else None
    )
    return Fitted(rule, findings, _contribution(batch, fit.features, job.signals_since), alternatives)


def catch_up(batch: ProductBatch, signals_since: int | None) -> tuple[list[Finding], Contribution | None]:
    """All that newer sales add to a rule that is kept."""
    features = batch.features()
    findings = [*stopped(features.results, batch.end), *watch_sales(features.results, batch.end)]
    return findings, _contribution(batch, features, signals_since)


def _contribution(batch: ProductBatch, features: Features, since: int | None) -> Contribution | None:
    return None if since is None else contribution(features.results, batch.groups, batch.offer_effects, since)


class _Fit:
    """The designs of the latest arrivals whose outcome is known, which end with those of the folds."""

    def __init__(self, job: Job) -> None:
        self._job, self.features = job, job.batch.features()
        self.fallbacks: list[str] = []
        batch, panel = job.batch, self.features.results.panel
        stop, count = job.folds.blocks[-1].stop - panel.start, len(panel.series)
        most = np.clip(
            _MOST_ORDERS / count / np.sqrt(batch.step.cover.max()),
            _FEWEST_ARRIVALS,
            2 * max(panel.cadence.year, 100),
        )
        self._rows = np.arange(0 if batch.plain else max(stop - int(most), 0), stop)
        self.outcome = outcomes(self.features.results, self.features.results.demand, batch.step.cover)[
            self._rows
        ]
        corrections = [job.teaching.correction, *(() if job.reused else (job.early.correction, Correction()))]
        self.final, *self._early = self._designs(self.features, batch.step, corrections)
        self.alone = self.final
        if not batch.plain and (job.with_alternatives or not job.reused or job.options.method == "separate"):
            is_same = job.alone == batch.background
            features = self.features if is_same else replace(batch, background=job.alone).features()
            self.alone = (
                self._early[1]
                if is_same and self._early
                else self._designs(features, batch.step, [Correction()])[0]
            )

    def start(self, teaching: Teaching) -> Floats:
        batch = self._job.batch
        if batch.plain:
            return np.zeros((len(batch.series), 1 + len(batch.encoding.inputs)))
        return teaching.start(batch.products, batch.groups)[self.features.results.panel.member]

    def rules(self, method: Method, choice: Choice) -> tuple[Coefficients, ...]:
        job, step = self._job, self._job.batch.step
        if job.batch.plain:
            later = (step._replace(lead=step.lead + k * step.cover) for k in range(1, job.options.horizon))
            designs = [self.final, *(self._designs(self.features, each, [Correction()])[0] for each in later)]
            trainers = (self._trainer(design, job.teaching) for design in designs)
            return tuple(
                each.fit([choice.fusion_of(method)], job.batch.end, Settings())[0] for each in trainers
            )
        if method == "pooled":
            return (self._pooled(job.teaching),)
        design, teaching = (self.alone, Teaching()) if method == "separate" else (self.final, job.teaching)
        return tuple(self._trainer(design, teaching).fit([choice.fusion_of(method)], job.batch.end, ROUGH))

    def validation(self) -> Validation:
        job, folds, (early, bare) = self._job, self._job.folds, self._early
        held = slice(len(self._rows) - len(folds.arrivals), None)
        design, bare, alone = (each.rows(held) for each in (early, bare, self.alone))
        scorer = Scorer(self.features.results, design, job.batch.step, job.batch.costs, self._rows[held])
        choice, curve, found = validate(
            self._trainer(early, job.early), design.targets, scorer, folds, job.options
        )
        targets: dict[str, Floats] = {"fused": found[None], "separate": found[0.0], "pooled": found[np.inf]}
        ladder = {}
        if not job.batch.plain:
            (separate,) = self._trainer(self.alone, Teaching()).fit([0.0], folds.known[0], ROUGH)
            targets |= {
                "separate": alone.targets(separate.stores),
                "pooled": design.targets(self._pooled(job.early).stores),
            }
            ladder = rungs(alone, bare, design, self.start(job.early), targets["fused"])
        scorecard = scorer.scorecard(folds.kind, targets, job.options.method, job.past_orders, ladder)
        return Validation(job.batch.end, choice, curve, scorecard)

    def _designs(self, features: Features, step: Step, corrections: list[Correction]) -> list[Design]:
        batch = self._job.batch
        return designs_for(
            features, self._rows, step, batch.costs, corrections, batch.plain, out_of_fold=True
        )

    def _pooled(self, teaching: Teaching) -> Coefficients:
        count = len(self._job.batch.series)
        return Coefficients(
            AUTOMATIC, teaching.centre, np.tile(teaching.centre, (count, 1)), np.ones(count, bool)
        )

    def _trainer(self, design: Design, teaching: Teaching) -> Trainer:
        batch, results = self._job.batch, self.features.results
        costs, codes = distinct(batch.costs)
        outcome = self.outcome if batch.plain else self.outcome + results.jitter[self._rows]
        known: Integers = results.panel.periods[self._rows, None] + batch.step.cover - 1
        rows = training_rows(design, outcome, known, codes, batch.plain)
        terms = plain_names(batch.encoding) if batch.plain else AUTOMATIC
        settings = results.panel.cadence, float(batch.step.cover.mean()), self._job.options.solver
        return Trainer(rows, terms, self.start(teaching), costs, *settings, self.fallbacks)
