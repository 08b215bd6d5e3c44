"""Fit the rules of every product: first the global model, and then each product's own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from newsfuse.domain.costs import CostTable
from newsfuse.domain.findings import Failure, Finding, failure_notice, summarise
from newsfuse.domain.items import ItemTable
from newsfuse.domain.settings import FitOptions
from newsfuse.forecasting.boosting.signals import Signals
from newsfuse.forecasting.smoothing.pooling.backgrounds import narrowed
from newsfuse.forecasting.smoothing.pooling.groups import product_attributes
from newsfuse.fusion.solve import routes_for
from newsfuse.history.ledger import Ledger
from newsfuse.model.contents import Model, Rule, Validation
from newsfuse.pipeline.fitting.one_rule import Fitted, RuleJob, catch_up, fit_rule
from newsfuse.pipeline.fitting.previous_model import Predecessor
from newsfuse.pipeline.fitting.range_survey import fit_range, nothing_fitted, survey_range
from newsfuse.pipeline.fitting.training_set import BatchKey, TrainingSet
from newsfuse.pipeline.fitting.warm_up import warm_up
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.global_model import GlobalFit, GlobalModel
from newsfuse.rules.scoring.borrowing import Alternatives
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers

_BEYOND = 0.2  # the share of the range's sample that is for other periods than the first delivery's


@dataclass
class FitResults:
    crashes: dict[str, str] = field(default_factory=dict)  # why each failed product failed
    signals: Signals | None = None
    global_fit: GlobalFit = field(default_factory=GlobalFit)  # whichever method is in use
    rules: Stash[Rule] = field(default_factory=Stash)
    alternatives: Stash[Alternatives | None] = field(default_factory=Stash)  # rule for rule
    findings: list[Finding] = field(default_factory=list)

    def take(self, result: Fitted) -> None:
        if self.signals and result.contribution:
            self.signals.add(result.contribution)
        self.rules.append(result.rule)
        self.alternatives.append(result.alternatives)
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

    def fit(self, previous: Model | None, reuse: bool, until: int | None = None) -> tuple[Model, FitResults]:
        """With `until`, on the sales up to that period alone, and with the other methods for a backtest."""
        routes_for(self.options.solver)
        earlier = (
            None
            if previous is None
            else Predecessor(previous, self.ledger, self.options, self.costs, self.items)
        )
        training_set = TrainingSet(self.ledger, self.options, self.costs, self.items, until)
        reusable = earlier.validations(training_set.end) if earlier and reuse else {}
        if previous and reusable and until is None and _is_fresh(previous, training_set, reusable):
            global_model, outcome = self._catch_up(previous, training_set)
        else:
            global_model, outcome = self.learn(training_set, reusable, with_alternatives=until is not None)
        if not outcome.rules:
            raise nothing_fitted(outcome.crashes)
        covered: set[str] = set()
        for rule in (
            earlier.rules_for(outcome.crashes, training_set.stop) if earlier and outcome.crashes else ()
        ):
            outcome.rules.append(rule)
            covered.update(rule.products)
        read, failures = (
            (self.ledger.calendar, training_set.end, self.ledger.memory),
            _failures(outcome.crashes, covered),
        )
        model = Model(
            self.options, self.costs, *read, global_model, outcome.rules.frozen(), failures, items=self.items
        )
        findings = [
            *outcome.findings,
            *training_set.left_out(),
            *(earlier.losses(training_set.end) if earlier else ()),
        ]
        if reuse and not reusable:
            reason = "the options, costs or columns have changed" if earlier else "there is no earlier model"
            findings.append(Finding("not-reused", reason))
        notices = (*training_set.notices, *summarise(findings), *map(failure_notice, failures))
        return replace(model, notices=notices), outcome

    def learn(
        self,
        training_set: TrainingSet,
        reusable: Mapping[BatchKey, Validation],
        with_alternatives: bool = False,
    ) -> tuple[GlobalModel, FitResults]:
        batches, options = training_set.batches(), self.options
        warm_up(batches[0], options.solver, self.workers)

        def job(batch: ProductBatch) -> RuleJob:
            reused = reusable.get(batch.products)
            periods = batch.history.start, batch.stop
            past = None if reused else self.ledger.past_orders(batch.series, *periods)
            return RuleJob(
                batch,
                options,
                training_set.folds(batch),
                past_orders=past,
                reused=reused,
                with_alternatives=with_alternatives,
            )

        if options.plain:
            outcome = FitResults()
            self._fit(map(job, batches), len(batches), training_set, outcome)
            return GlobalModel(training_set.end, training_set.calendar_encoding), outcome
        frame, workers = training_set.frame(), self.workers
        surveyed = survey_range(batches, frame, self.attributes, workers, training_set.split)
        is_validated = any(products not in reusable for products in training_set.groups)
        ends = list(dict.fromkeys([training_set.end, frame.held_out] if is_validated else [training_set.end]))
        fits = fit_range(surveyed, ends, training_set.reach, _BEYOND, options.solver, workers)
        uses_signals = surveyed.signals is not None and fits[0].correction.has_trees
        signals = surveyed.blank_signals(training_set.signals_since) if uses_signals else None
        outcome = FitResults(dict(surveyed.crashes), signals, fits[0])
        jobs = (
            replace(
                job(surveyed.batch(position)),
                final=fits[0],
                early=fits[-1],
                alone=surveyed.backgrounds.alone(position),
                signals_since=signals.start if signals else None,
            )
            for position in range(len(surveyed))
        )
        self._fit(jobs, len(surveyed), training_set, outcome)
        return surveyed.global_model(
            GlobalFit() if options.method == "separate" else fits[0], signals
        ), outcome

    def _fit(
        self, jobs: Iterable[RuleJob], count: int, training_set: TrainingSet, outcome: FitResults
    ) -> None:
        """The products of a failed group are tried again one by one."""
        retries = Stash[RuleJob]()
        for job, result in self.workers.paired(fit_rule, jobs, count, "Fitting"):
            batch = job.batch
            if not isinstance(result, Crash):
                own = GlobalModel(training_set.end, batch.encoding) if batch.plain else None
                outcome.take(replace(result, rule=replace(result.rule, global_model=own)))
            elif len(batch.products) == 1:
                outcome.crashes[batch.products[0]] = result.reason
            else:
                retries.extend(_narrowed(job, part) for part in training_set.split(batch))
        if retries:
            self._fit(retries, len(retries), training_set, outcome)

    def _catch_up(self, previous: Model, training_set: TrainingSet) -> tuple[GlobalModel, FitResults]:
        global_model, signals = previous.global_model, None
        if global_model.signals:
            stores = dict.fromkeys([*previous.stores, *self.ledger.stores])
            signals = Signals.blank(
                training_set.signals_since, training_set.reach_stop, stores, len(global_model.groups.names)
            )
        batches = (
            global_model.applied_to(training_set.batch(rule), rule.background) for rule in previous.rules
        )
        job, outcome = (
            partial(catch_up, signals_since=signals.start if signals else None),
            FitResults(signals=signals),
        )
        caught_up = self.workers.paired(job, batches, len(previous.rules), "Fitting")
        for rule, (batch, result) in zip(previous.rules, caught_up, strict=True):
            if isinstance(result, Crash):
                outcome.crashes |= dict.fromkeys(batch.products, result.reason)
            else:
                findings, contribution, checkpoint = result
                renewed = replace(rule, history=batch.history, checkpoint=checkpoint or rule.checkpoint)
                outcome.take(Fitted(renewed, findings, contribution))
        return replace(global_model, signals=signals), outcome


def _is_fresh(previous: Model, training_set: TrainingSet, reusable: Mapping[BatchKey, Validation]) -> bool:
    """Whether relearning would change little: under a week of new sales, and no new product."""
    added, cadence = training_set.end - previous.global_model.through, training_set.cadence
    is_whole = all(each.products in reusable and not each.has_own_model for each in previous.headings)
    is_same = set(previous.rule_of) == {p for own in training_set.groups for p in own}
    return (
        is_whole
        and is_same
        and 0 <= added < min(cadence.cycle, 0.05 * (training_set.end - training_set.first))
    )


def _narrowed(job: RuleJob, part: ProductBatch) -> RuleJob:
    whole = job.batch
    products = np.array([whole.products.index(product) for product in part.products])
    series = np.array([whole.series.index(each) for each in part.series])
    own = {"background": narrowed(whole.background, products, series), "groups": whole.groups[products]}
    batch = replace(part, offer_effects=whole.offer_effects, signals=whole.signals, **own)
    past = (
        None
        if job.past_orders is None
        else job.past_orders[part.history.start - whole.history.start :, series]
    )
    return replace(
        job, batch=batch, alone=narrowed(job.alone, products, series), past_orders=past, reused=None
    )


def _failures(crashes: dict[str, str], covered: set[str]) -> tuple[Failure, ...]:
    """One for all the products that met the same fate. Those `covered` keep their earlier rule."""
    fates: dict[tuple[str, bool], list[str]] = {}
    for product, reason in crashes.items():
        fates.setdefault((reason, product in covered), []).append(product)
    return tuple(Failure(tuple(products), *fate) for fate, products in fates.items())
