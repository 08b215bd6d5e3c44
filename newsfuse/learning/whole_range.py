"""Fit the rules of every product."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from newsfuse.errors import InputError, NewsfuseError
from newsfuse.findings import Finding, failure_notice, summarise
from newsfuse.fusion.solve import routes_for
from newsfuse.history import dates
from newsfuse.history.by_product import Ledger
from newsfuse.history.cadence import CADENCES
from newsfuse.history.public_holidays import holiday_dates
from newsfuse.learning.costs import CostTable
from newsfuse.learning.one_rule import Fitted, Job, fit_rule
from newsfuse.learning.previous_model import Predecessor
from newsfuse.model.contents import Failure, Model, Rule, Validation
from newsfuse.model.settings import FitOptions
from newsfuse.ordering.targets import stopped
from newsfuse.running.workers import Crash, Workers
from newsfuse.shelf.items import ItemTable

Group = tuple[str, ...]  # products that are fitted together


@dataclass(frozen=True)
class _Round:
    start: int
    end: int  # the last period with sales
    stop: int  # of the plan that is kept
    reusable: dict[Group, Validation]
    with_rivals: bool


@dataclass(frozen=True)
class Fitter:
    """The sales, and all that has been said about how to fit them."""

    ledger: Ledger
    options: FitOptions
    costs: CostTable
    workers: Workers
    items: ItemTable = field(default_factory=ItemTable)

    def fit(
        self, previous: Model | None, reuse: bool, until: int | None = None
    ) -> tuple[Model, list[Fitted]]:
        """With `until`, on the sales up to that period alone, and with rival methods for a backtest."""
        routes_for(self.options.solver)
        earlier = None if previous is None else Predecessor(previous, self.ledger, self.options, self.costs)
        round_ = self._round(earlier if reuse else None, until)
        fitted, crashes = self._fit_groups(self.ledger.groups(round_.start, round_.end), round_)
        if not fitted:
            reason = next(iter(crashes.values()))
            raise NewsfuseError(f"No rule could be fitted, and nothing was written: {reason}")
        kept = list(earlier.rules_for(crashes, round_.stop)) if earlier and crashes else []
        rules, sales = (*(each.rule for each in fitted), *kept), self.ledger.sales
        failures = _failures(crashes, kept)
        model = Model(self.options, self.costs, sales.calendar, round_.end, sales.memory, rules, failures)
        findings = [*(finding for each in fitted for finding in each.findings), *self._without_orders(model)]
        findings += earlier.losses(round_.end) if earlier else []
        if reuse and not round_.reusable:
            reason = "the options, costs or columns have changed" if earlier else "there is no earlier model"
            findings.append(Finding("not-reused", reason))
        notices = (*summarise(findings), *map(failure_notice, failures))
        return replace(model, notices=notices, items=self.items), fitted

    def _round(self, reused: Predecessor | None, until: int | None) -> _Round:
        end, cadence = self.ledger.end(until), CADENCES[self.ledger.sales.calendar.unit]
        if end is None:
            raise InputError("No row of the sales has a demand, so there is nothing to learn from.")
        start = self.ledger.first if self.options.plain else end - cadence.history + 1
        # A plan is kept for a year, since `predict --sales` may come to need it.
        stop = end + max(cadence.year, self.options.reach) + 2 if until is None else end + 1
        return _Round(start, end, stop, reused.validations(end) if reused else {}, until is not None)

    def _fit_groups(self, groups: list[Group], round_: _Round) -> tuple[list[Fitted], dict[str, str]]:
        """Also why each failed product failed. Those of a failed group are tried again one by one."""
        fitted, crashes = [], {}
        retries: list[Group] = []
        results = self.workers.map(fit_rule, self._jobs(groups, round_), len(groups), "Fitting")
        for products, result in zip(groups, results, strict=True):
            if not isinstance(result, Crash):
                fitted.append(result)
            elif len(products) == 1:
                crashes[products[0]] = result.reason
            else:
                retries += [(product,) for product in products]
        more_fitted, more_crashes = self._fit_groups(retries, round_) if retries else ([], {})
        return fitted + more_fitted, crashes | more_crashes

    def _jobs(self, groups: list[Group], round_: _Round) -> Iterator[Job]:
        holidays = self._holiday_dates(round_.start, round_.end)
        for products in groups:
            history = self.ledger.panel(products, round_.start, round_.stop)
            assert history is not None
            history = history.reframed(history.start, max(history.start + len(history), round_.end + 1))
            yield Job(
                products=products,
                history=history,
                end=round_.end,
                options=self.options,
                costs=self.costs.of(history.series),
                holiday_dates=holidays,
                past_orders=self.ledger.past_orders(history),
                reused=round_.reusable.get(products),
                with_rivals=round_.with_rivals,
            )

    def _holiday_dates(self, start: int, end: int) -> tuple[str, ...]:
        calendar = self.ledger.sales.calendar
        if self.options.holidays is None:
            return ()
        if calendar.numbered or calendar.unit == "month":
            raise InputError("--holidays needs daily or weekly sales with real dates. Leave it out.")
        first_year, last_year = dates.year(calendar.dates([max(start, self.ledger.first), end])).tolist()
        return holiday_dates(self.options.holidays, first_year, last_year)

    def _without_orders(self, model: Model) -> Iterator[Finding]:
        for rule in model.rules:
            yield from stopped(rule.history, model.end)
        tried = {series.product for series in model.series} | {
            p for each in model.failures for p in each.products
        }
        sold = self.ledger.stores_by_product(self.ledger.first, model.end)
        for product in self.ledger.products:
            if product not in tried:
                yield Finding("stopped" if product in sold else "never-sold", f"product {product}")


def _failures(crashes: dict[str, str], kept: list[Rule]) -> tuple[Failure, ...]:
    """One for all the products that met the same fate."""
    covered = {product for rule in kept for product in rule.products}
    fates: dict[tuple[str, bool], list[str]] = {}
    for product, reason in crashes.items():
        fates.setdefault((reason, product in covered), []).append(product)
    return tuple(Failure(tuple(products), *fate) for fate, products in fates.items())
