"""Fit one rule. This is the unit of work that goes to another process or machine."""

from dataclasses import dataclass, field, replace

import numpy as np

from newsfuse.demand.boosting.cues import Cues
from newsfuse.demand.forecast import Correction
from newsfuse.demand.outlook import Background
from newsfuse.demand.signals import Contribution, contribution
from newsfuse.findings import Finding
from newsfuse.fusion.solution import Settings
from newsfuse.history.running_sums import Floats, Integers
from newsfuse.learning.design import Design, Step, designs_for, outcomes
from newsfuse.learning.range.teaching import Teaching
from newsfuse.learning.scoring.borrowing import Rivals, rungs
from newsfuse.learning.scoring.profile import build_profile
from newsfuse.learning.scoring.scorecard import Scorer
from newsfuse.learning.subject import Subject
from newsfuse.learning.terms import AUTOMATIC, plain_names
from newsfuse.learning.training import ROUGH, Coefficients, Trainer, distinct, training_rows
from newsfuse.learning.validation import Choice, Folds, validate
from newsfuse.learning.watch import stopped, watch_sales, watch_service
from newsfuse.model.contents import Rule, Validation
from newsfuse.model.settings import METHODS, FitOptions, Method

_MOST_ORDERS = 12_000  # that a rule learns from; it has few terms, and the range has taught it most
_FEWEST_ARRIVALS = 150


@dataclass(frozen=True)
class Job:
    subject: Subject
    options: FitOptions
    folds: Folds
    teaching: Teaching = field(default_factory=Teaching)
    early: Teaching = field(default_factory=Teaching)  # from the sales before the folds
    alone: Background = field(default_factory=Background)  # without any other product
    past_orders: Floats | None = None  # laid out as the subject's panel
    reused: Validation | None = None
    with_rivals: bool = False  # also fit the methods that are not in use, for a backtest to compare with
    signals_since: int | None = None


@dataclass(frozen=True)
class Fitted:
    rule: Rule
    findings: list[Finding] = field(default_factory=list)
    contribution: Contribution | None = None
    rivals: Rivals | None = None


def fit_rule(job: Job) -> Fitted:
    fit, subject, options = _Fit(job), job.subject, job.options
    validation = job.reused or fit.validation()
    rules = {
        method: fit.rules(method, validation.choice)
        for method in (METHODS if job.with_rivals else [options.method])
    }
    is_alone, outlook = options.method == "separate", fit.cues.outlook
    design, first = fit.alone if is_alone else fit.final, rules[options.method][0]
    findings = [
        *stopped(outlook, subject.end),
        *watch_sales(outlook, subject.end),
        *watch_service(outlook, design, design.targets(first.stores), fit.outcome, subject.step),
        *(Finding("solver-fallback", reason) for reason in fit.fallbacks),
    ]
    profile = build_profile(outlook, subject.end - outlook.panel.start, design, first, options.plain)
    background = job.alone if is_alone else subject.background
    rule = Rule(
        subject.products,
        subject.decimals,
        subject.history,
        background,
        rules[options.method],
        validation,
        profile,
    )
    rivals = (
        Rivals(rules, job.alone, subject.background, fit.start(job.teaching)) if job.with_rivals else None
    )
    return Fitted(rule, findings, _contribution(subject, fit.cues, job.signals_since), rivals)


def catch_up(subject: Subject, signals_since: int | None) -> tuple[list[Finding], Contribution | None]:
    """All that newer sales add to a rule that is kept."""
    cues = subject.cues()
    findings = [*stopped(cues.outlook, subject.end), *watch_sales(cues.outlook, subject.end)]
    return findings, _contribution(subject, cues, signals_since)


def _contribution(subject: Subject, cues: Cues, since: int | None) -> Contribution | None:
    return None if since is None else contribution(cues.outlook, subject.groups, subject.offer_effects, since)


class _Fit:
    """The designs of the latest arrivals whose outcome is known, which end with those of the folds."""

    def __init__(self, job: Job) -> None:
        self._job, self.cues = job, job.subject.cues()
        self.fallbacks: list[str] = []
        subject, panel = job.subject, self.cues.outlook.panel
        stop, count = job.folds.blocks[-1].stop - panel.start, len(panel.series)
        most = np.clip(
            _MOST_ORDERS / count / np.sqrt(subject.step.cover.max()),
            _FEWEST_ARRIVALS,
            2 * max(panel.cadence.year, 100),
        )
        self._rows = np.arange(0 if subject.plain else max(stop - int(most), 0), stop)
        self.outcome = outcomes(self.cues.outlook, self.cues.outlook.demand, subject.step.cover)[self._rows]
        corrections = [job.teaching.correction, *(() if job.reused else (job.early.correction, Correction()))]
        self.final, *self._early = self._designs(self.cues, subject.step, corrections)
        self.alone = self.final
        if not subject.plain and (job.with_rivals or not job.reused or job.options.method == "separate"):
            is_same = job.alone == subject.background
            cues = self.cues if is_same else replace(subject, background=job.alone).cues()
            self.alone = (
                self._early[1]
                if is_same and self._early
                else self._designs(cues, subject.step, [Correction()])[0]
            )

    def start(self, teaching: Teaching) -> Floats:
        subject = self._job.subject
        if subject.plain:
            return np.zeros((len(subject.series), 1 + len(subject.encoding.inputs)))
        return teaching.start(subject.products, subject.groups)[self.cues.outlook.panel.member]

    def rules(self, method: Method, choice: Choice) -> tuple[Coefficients, ...]:
        job, step = self._job, self._job.subject.step
        if job.subject.plain:
            later = (step._replace(lead=step.lead + k * step.cover) for k in range(1, job.options.horizon))
            designs = [self.final, *(self._designs(self.cues, each, [Correction()])[0] for each in later)]
            trainers = (self._trainer(design, job.teaching) for design in designs)
            return tuple(
                each.fit([choice.fusion_of(method)], job.subject.end, Settings())[0] for each in trainers
            )
        if method == "pooled":
            return (self._pooled(job.teaching),)
        design, teaching = (self.alone, Teaching()) if method == "separate" else (self.final, job.teaching)
        return tuple(self._trainer(design, teaching).fit([choice.fusion_of(method)], job.subject.end, ROUGH))

    def validation(self) -> Validation:
        job, folds, (early, bare) = self._job, self._job.folds, self._early
        held = slice(len(self._rows) - len(folds.arrivals), None)
        design, bare, alone = (each.rows(held) for each in (early, bare, self.alone))
        scorer = Scorer(self.cues.outlook, design, job.subject.step, job.subject.costs, self._rows[held])
        choice, curve, found = validate(
            self._trainer(early, job.early), design.targets, scorer, folds, job.options
        )
        targets: dict[str, Floats] = {"fused": found[None], "separate": found[0.0], "pooled": found[np.inf]}
        ladder = {}
        if not job.subject.plain:
            (separate,) = self._trainer(self.alone, Teaching()).fit([0.0], folds.known[0], ROUGH)
            targets |= {
                "separate": alone.targets(separate.stores),
                "pooled": design.targets(self._pooled(job.early).stores),
            }
            ladder = rungs(alone, bare, design, self.start(job.early), targets["fused"])
        scorecard = scorer.scorecard(folds.kind, targets, job.options.method, job.past_orders, ladder)
        return Validation(job.subject.end, choice, curve, scorecard)

    def _designs(self, cues: Cues, step: Step, corrections: list[Correction]) -> list[Design]:
        subject = self._job.subject
        return designs_for(
            cues, self._rows, step, subject.costs, corrections, subject.plain, out_of_fold=True
        )

    def _pooled(self, teaching: Teaching) -> Coefficients:
        count = len(self._job.subject.series)
        return Coefficients(
            AUTOMATIC, teaching.centre, np.tile(teaching.centre, (count, 1)), np.ones(count, bool)
        )

    def _trainer(self, design: Design, teaching: Teaching) -> Trainer:
        subject, outlook = self._job.subject, self.cues.outlook
        costs, codes = distinct(subject.costs)
        outcome = self.outcome if subject.plain else self.outcome + outlook.jitter[self._rows]
        known: Integers = outlook.panel.periods[self._rows, None] + subject.step.cover - 1
        rows = training_rows(design, outcome, known, codes, subject.plain)
        terms = plain_names(subject.encoding) if subject.plain else AUTOMATIC
        settings = outlook.panel.cadence, float(subject.step.cover.mean()), self._job.options.solver
        return Trainer(rows, terms, self.start(teaching), costs, *settings, self.fallbacks)
