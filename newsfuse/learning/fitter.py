"""Fit the rules of every product: first what the range teaches, and then each product's own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from newsfuse.demand.signals import Signals
from newsfuse.findings import Finding, failure_notice, summarise
from newsfuse.fusion.solve import routes_for
from newsfuse.history.ledger import Ledger
from newsfuse.learning.costs import CostTable
from newsfuse.learning.one_rule import Fitted, Job, catch_up, fit_rule
from newsfuse.learning.previous_model import Predecessor
from newsfuse.learning.range.backgrounds import narrowed
from newsfuse.learning.range.groups import product_attributes
from newsfuse.learning.range.lessons import Lessons, RangeStudy, nothing_fitted
from newsfuse.learning.range.teaching import Teaching
from newsfuse.learning.rehearsal import rehearse
from newsfuse.learning.roll_call import Group, RollCall
from newsfuse.learning.scoring.borrowing import Rivals
from newsfuse.learning.subject import Subject
from newsfuse.model.contents import Failure, Model, Rule, Validation
from newsfuse.model.settings import FitOptions
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers
from newsfuse.shelf.items import ItemTable

_BEYOND = 0.2  # the share of the range's sample that is for other periods than the first delivery's


@dataclass
class Outcome:
    crashes: dict[str, str] = field(default_factory=dict)  # why each failed product failed
    signals: Signals | None = None
    teaching: Teaching = field(default_factory=Teaching)  # whichever method is in use
    rules: Stash[Rule] = field(default_factory=Stash)
    rivals: Stash[Rivals | None] = field(default_factory=Stash)  # rule for rule
    findings: list[Finding] = field(default_factory=list)

    def take(self, result: Fitted) -> None:
        if self.signals and result.contribution:
            self.signals.add(result.contribution)
        self.rules.append(result.rule)
        self.rivals.append(result.rivals)
        self.findings += result.findings


@dataclass(frozen=True)
class Fitter:
    """The sales, and all that has been said about how to fit them."""

    ledger: Ledger
    options: FitOptions
    costs: CostTable
    workers: Workers
    items: ItemTable = field(default_factory=ItemTable)

    @cached_property
    def attributes(self) -> pd.DataFrame:
        return product_attributes([self.items.attributes(), self.ledger.attributes])

    def fit(self, previous: Model | None, reuse: bool, until: int | None = None) -> tuple[Model, Outcome]:
        """With `until`, on the sales up to that period alone, and with rival methods for a backtest."""
        routes_for(self.options.solver)
        earlier = (
            None
            if previous is None
            else Predecessor(previous, self.ledger, self.options, self.costs, self.items)
        )
        roll = RollCall(self.ledger, self.options, self.costs, self.items, until)
        reusable = earlier.validations(roll.end) if earlier and reuse else {}
        if previous and reusable and until is None and _is_fresh(previous, roll, reusable):
            lessons, outcome = self._catch_up(previous, roll)
        else:
            lessons, outcome = self.learn(roll, reusable, with_rivals=until is not None)
        if not outcome.rules:
            raise nothing_fitted(outcome.crashes)
        covered: set[str] = set()
        for rule in earlier.rules_for(outcome.crashes, roll.stop) if earlier and outcome.crashes else ():
            outcome.rules.append(rule)
            covered.update(rule.products)
        read, failures = (
            (self.ledger.calendar, roll.end, self.ledger.memory),
            _failures(outcome.crashes, covered),
        )
        model = Model(
            self.options, self.costs, *read, lessons, outcome.rules.frozen(), failures, items=self.items
        )
        findings = [*outcome.findings, *roll.left_out(), *(earlier.losses(roll.end) if earlier else ())]
        if reuse and not reusable:
            reason = "the options, costs or columns have changed" if earlier else "there is no earlier model"
            findings.append(Finding("not-reused", reason))
        notices = (*roll.notices, *summarise(findings), *map(failure_notice, failures))
        return replace(model, notices=notices), outcome

    def learn(
        self, roll: RollCall, reusable: Mapping[Group, Validation], with_rivals: bool = False
    ) -> tuple[Lessons, Outcome]:
        subjects, options = roll.subjects(), self.options
        rehearse(subjects[0], options.solver, self.workers)

        def job(subject: Subject) -> Job:
            reused = reusable.get(subject.products)
            periods = subject.history.start, subject.stop
            past = None if reused else self.ledger.past_orders(subject.series, *periods)
            return Job(
                subject,
                options,
                roll.folds(subject),
                past_orders=past,
                reused=reused,
                with_rivals=with_rivals,
            )

        if options.plain:
            outcome = Outcome()
            self._fit(map(job, subjects), len(subjects), roll, outcome)
            return Lessons(roll.end, roll.calendar_encoding), outcome
        study = RangeStudy(subjects, roll.frame(), self.attributes, self.workers, roll.split)
        is_validated = any(products not in reusable for products in roll.groups)
        ends = dict.fromkeys([roll.end, *([roll.frame().held_out] if is_validated else [])])
        teachings = study.teachings(list(ends), roll.reach, _BEYOND, options.solver)
        is_heard = study.signals is not None and teachings[0].correction.has_factors
        signals = study.blank_signals(roll.signals_since) if is_heard else None
        outcome = Outcome(dict(study.crashes), signals, teachings[0])
        jobs = (
            replace(
                job(subject),
                teaching=teachings[0].narrowed(subject.products),
                early=teachings[-1].narrowed(subject.products),
                alone=study.backgrounds.alone(position),
                signals_since=signals.start if signals else None,
            )
            for position, subject in enumerate(map(study.subject, range(len(study))))
        )
        self._fit(jobs, len(study), roll, outcome)
        return study.lessons(Teaching() if options.method == "separate" else teachings[0], signals), outcome

    def _fit(self, jobs: Iterable[Job], count: int, roll: RollCall, outcome: Outcome) -> None:
        """The products of a failed group are tried again one by one."""
        retries = Stash[Job]()
        for job, result in self.workers.paired(fit_rule, jobs, count, "Fitting"):
            subject = job.subject
            if not isinstance(result, Crash):
                own = Lessons(roll.end, subject.encoding) if subject.plain else None
                outcome.take(replace(result, rule=replace(result.rule, lessons=own)))
            elif len(subject.products) == 1:
                outcome.crashes[subject.products[0]] = result.reason
            else:
                retries.extend(_narrowed(job, part) for part in roll.split(subject))
        if retries:
            self._fit(retries, len(retries), roll, outcome)

    def _catch_up(self, previous: Model, roll: RollCall) -> tuple[Lessons, Outcome]:
        lessons, signals = previous.lessons, None
        if lessons.signals:
            stores = dict.fromkeys([*previous.stores, *self.ledger.stores])
            signals = Signals.blank(roll.signals_since, roll.reach_stop, stores, len(lessons.groups.names))
        subjects = (
            lessons.told(roll.subject(rule.products, rule.history.series, rule.decimals), rule.background)
            for rule in previous.rules
        )
        job, outcome = (
            partial(catch_up, signals_since=signals.start if signals else None),
            Outcome(signals=signals),
        )
        caught_up = self.workers.paired(job, subjects, len(previous.rules), "Fitting")
        for rule, (subject, result) in zip(previous.rules, caught_up, strict=True):
            if isinstance(result, Crash):
                outcome.crashes |= dict.fromkeys(subject.products, result.reason)
            else:
                outcome.take(Fitted(replace(rule, history=subject.history), *result))
        return replace(lessons, signals=signals), outcome


def _is_fresh(previous: Model, roll: RollCall, reusable: Mapping[Group, Validation]) -> bool:
    """Whether relearning would change little: under a week of new sales, and no new product."""
    added, cadence = roll.end - previous.lessons.through, roll.cadence
    is_whole = all(each.products in reusable and not each.has_lessons for each in previous.headings)
    is_same = set(previous.rule_of) == {p for own in roll.groups for p in own}
    return is_whole and is_same and 0 <= added < min(cadence.cycle, 0.05 * (roll.end - roll.first))


def _narrowed(job: Job, part: Subject) -> Job:
    whole = job.subject
    products = np.array([whole.products.index(product) for product in part.products])
    series = np.array([whole.series.index(each) for each in part.series])
    own = {"background": narrowed(whole.background, products, series), "groups": whole.groups[products]}
    subject = replace(part, offer_effects=whole.offer_effects, signals=whole.signals, **own)
    past = (
        None
        if job.past_orders is None
        else job.past_orders[part.history.start - whole.history.start :, series]
    )
    return replace(
        job, subject=subject, alone=narrowed(job.alone, products, series), past_orders=past, reused=None
    )


def _failures(crashes: dict[str, str], covered: set[str]) -> tuple[Failure, ...]:
    """One for all the products that met the same fate. Those `covered` keep their earlier rule."""
    fates: dict[tuple[str, bool], list[str]] = {}
    for product, reason in crashes.items():
        fates.setdefault((reason, product in covered), []).append(product)
    return tuple(Failure(tuple(products), *fate) for fate, products in fates.items())
