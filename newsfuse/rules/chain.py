"""Fit the rules of every product."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from newsfuse.errors import InputError, NewsfuseError
from newsfuse.features import dates
from newsfuse.features.cadence import CADENCES
from newsfuse.fusion.solve import routes_for
from newsfuse.notices import Notice
from newsfuse.rules.costs import CostTable
from newsfuse.rules.findings import Finding, failure_notice, summarise
from newsfuse.rules.fitting import Fitted, Job, fit_rule
from newsfuse.rules.forecast import is_stopped
from newsfuse.rules.model import Failure, Model, Rule, Validation
from newsfuse.rules.options import FitOptions
from newsfuse.rules.panels import Ledger
from newsfuse.rules.public_holidays import holiday_dates
from newsfuse.running.workers import Crash, Workers


@dataclass(frozen=True)
class Chain:
    """The sales, and all that has been said about how to fit them."""

    ledger: Ledger
    options: FitOptions
    costs: CostTable
    workers: Workers

    def fit(self, previous: Model | None = None, reuse: bool = False) -> Model:
        return self.fit_until(None, previous, reuse)[0]

    def fit_until(self, until: int | None, previous: Model | None, reuse: bool) -> tuple[Model, list[Fitted]]:
        """With `until`, on the sales up to that period alone, and with rival methods for a backtest."""
        sales, end = self.ledger.sales, self.ledger.end(until)
        if end is None:
            raise InputError("No row of the sales has a demand, so there is nothing to learn from.")
        routes_for(self.options.solver)
        start = self.ledger.first if self.options.plain else end - CADENCES[sales.calendar.unit].history + 1
        groups = self.ledger.groups(start, end)
        reusable, notices = self._reusable(previous) if reuse else ({}, [])
        jobs = self._jobs(groups, start, end, until, reusable)
        results = self.workers.map(fit_rule, jobs, len(groups), "Fitting")
        fitted = [result for result in results if not isinstance(result, Crash)]
        crashes = {group: r.reason for group, r in zip(groups, results, strict=True) if isinstance(r, Crash)}
        if not fitted:
            raise NewsfuseError(
                f"No rule could be fitted, and nothing was written: {next(iter(crashes.values()))}"
            )
        kept, failures = self._carry_over(crashes, previous, end)
        rules = (*(each.rule for each in fitted), *kept)
        model = Model(self.options, self.costs, sales.calendar, end, sales.memory, rules, failures)
        findings = [finding for each in fitted for finding in each.findings]
        notices += summarise([*findings, *self._absences(model, previous)])
        return replace(model, notices=(*notices, *map(failure_notice, failures))), fitted

    def _jobs(
        self,
        groups: list[tuple[str, ...]],
        start: int,
        end: int,
        until: int | None,
        reusable: dict[tuple[str, ...], Validation],
    ) -> Iterator[Job]:
        holidays = self._holiday_dates(start, end)
        stop = end + 1 if until is not None else self._plan_stop(end)
        for products in groups:
            history = self.ledger.panel(products, start, stop)
            assert history is not None
            history = history.reframed(history.start, max(history.start + len(history), end + 1))
            costs, past_orders = self.costs.of(history.series), self.ledger.past_orders(history)
            reused = reusable.get(products)
            yield Job(
                products, history, end, self.options, costs, holidays, past_orders, reused, until is not None
            )

    def _plan_stop(self, end: int) -> int:
        """A plan is kept for a year, since `predict --sales` may come to need it."""
        return end + max(CADENCES[self.ledger.sales.calendar.unit].year, self.options.reach) + 2

    def _holiday_dates(self, start: int, end: int) -> tuple[str, ...]:
        calendar = self.ledger.sales.calendar
        if self.options.holidays is None:
            return ()
        if calendar.numbered or calendar.unit == "month":
            raise InputError("--holidays needs daily or weekly sales with real dates. Leave it out.")
        first_year, last_year = dates.year(calendar.dates([max(start, self.ledger.first), end])).tolist()
        return holiday_dates(self.options.holidays, first_year, last_year)

    def _is_like(self, previous: Model) -> bool:
        """Whether an earlier model answers the same question, so that its parts may stand in this one."""
        alike = replace(previous.options, solver=self.options.solver) == self.options
        return alike and previous.calendar == self.ledger.sales.calendar

    def _same_costs(self, previous: Model, rule: Rule) -> bool:
        try:
            return previous.costs.of(rule.history.series) == self.costs.of(rule.history.series)
        except InputError:
            return False

    def _reusable(self, previous: Model | None) -> tuple[dict[tuple[str, ...], Validation], list[Notice]]:
        if previous is None or not self._is_like(previous):
            reason = "there is no earlier model" if previous is None else "the options have changed"
            return {}, [Notice("not-reused", f"--reuse: {reason}, so every product was validated.")]
        return {
            rule.products: rule.validation for rule in previous.rules if self._same_costs(previous, rule)
        }, []

    def _carry_over(
        self, crashes: dict[tuple[str, ...], str], previous: Model | None, end: int
    ) -> tuple[list[Rule], tuple[Failure, ...]]:
        """A product that failed keeps its previous rule, which takes in the newer sales."""
        earlier = previous.rules if previous is not None and self._is_like(previous) else ()
        kept, failures = [], []
        for products, reason in crashes.items():
            own = [
                rule
                for rule in earlier
                if set(rule.products) <= set(products) and previous and self._same_costs(previous, rule)
            ]
            for rule in own:
                newer = self.ledger.panel(rule.products, rule.history.start, self._plan_stop(end))
                kept.append(replace(rule, history=rule.history.updated(newer)) if newer else rule)
            failures.append(Failure(products, reason, kept_previous=bool(own)))
        return kept, tuple(failures)

    def _absences(self, model: Model, previous: Model | None) -> Iterator[Finding]:
        for rule in model.rules:
            for series, stopped in zip(rule.history.series, is_stopped(rule.history, model.end), strict=True):
                if stopped:
                    yield Finding("stopped", str(series))
        listed = set(self.ledger.series)
        for rule in previous.rules if previous is not None else ():
            assert previous is not None
            for series, stopped in zip(
                rule.history.series, is_stopped(rule.history, previous.end), strict=True
            ):
                if series not in listed and not stopped:
                    yield Finding("vanished", str(series))
