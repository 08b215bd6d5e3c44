"""The targets of every store and product for the coming deliveries, and all that is odd about them."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress

import pandas as pd

from newsfuse.coordination.deliveries import Delivery, DeliveryKey
from newsfuse.coordination.network.places import Network
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.findings import Failure, Finding, failure_notice, summarise
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.errors import NewsfuseError
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.inventory.reach import ordering_reach
from newsfuse.model.contents import Model
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.pipeline.batches import CurrentBatches, KeptStates
from newsfuse.reading import Plan
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.order_forecast import order_forecast
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers


@dataclass
class Prediction:
    inputs: Sequence[ProductBatch]
    batches: Stash[LineBatch] = field(default_factory=Stash)
    deliveries: dict[DeliveryKey, Delivery] = field(default_factory=dict)  # once the orders are placed
    series: list[Series] = field(default_factory=list)  # that still sell, with a delivery tonight or not
    periods: set[int] = field(default_factory=set)  # of the arrivals
    is_any_open: bool = False
    findings: list[Finding] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def assumed(self) -> list[str]:
        return list(dict.fromkeys(each.subject for each in self.findings if each.code == "assumed"))

    @property
    def kept(self) -> KeptStates:
        """For a later night on the same model. Its blends do not learn again from a correction."""
        states = {}
        for position, forecast, *_ in self.batches:
            checkpoint = forecast.kept.checkpoint or self.inputs[position].checkpoint
            states[forecast.series] = forecast.kept._replace(checkpoint=checkpoint)
        return states

    def lines(self) -> Iterator[Line]:
        return (line for batch in self.batches for line in batch.lines)

    def add(self, batch: LineBatch) -> None:
        forecast, lines = batch.forecast, batch.lines
        self.batches.append(batch)
        self.series += (Series(sys.intern(s), p) for s, p in compress(forecast.series, forecast.selling))
        self.periods.update(line.period for line in lines)
        self.is_any_open |= not all(line.is_closed for line in lines)
        assumed = dict.fromkeys(name for line in lines for name in line.assumed)
        self.findings += [*_findings_of(batch), *(Finding("assumed", name) for name in assumed)]


def _findings_of(batch: LineBatch) -> Iterator[Finding]:
    """An unusual target matters only where there is a line, and is named as that line has it."""
    for finding in batch.forecast.findings:
        if finding.code != "unusual-order":
            yield finding
        elif own := [line for line in batch.lines if line.series in finding.series and line.window]:
            yield finding._replace(subject=f"{finding.subject} ({own[0].target:,.0f})")


def predict_targets(
    model: Model,
    newer: Ledger | None,
    plan: Plan | None,
    end: int,
    with_stock: bool,
    workers: Workers,
    nights: int = 1,
    kept: KeptStates | None = None,
) -> Prediction:
    """For orders placed after period `end`. The forecasts reach as far as so many nights' orders need."""
    reach = max(night + reach_of(model, with_stock, end + night) for night in {0, nights - 1})
    inputs = CurrentBatches(model, newer, plan, end, reach, kept or {})
    prediction = _predict(model, inputs.with_signals(workers), reach, with_stock, workers)
    prediction.findings += (Finding("new-product", product) for product in inputs.new_products)
    if newer is not None:
        unsold = set(newer.products) - {*inputs.products, *newer.stores_by_product(newer.first, end)}
        prediction.findings += (Finding("never-sold", f"product {product}") for product in sorted(unsold))
    if plan is not None:
        prediction.findings += (
            Finding("new-in-plan", str(each), (each,)) for each in _strangers(model, newer, prediction)
        )
    failures = [*model.failures, *prediction.failures]
    if not prediction.series:
        raise NewsfuseError(
            f"No order could be made: {failures[-1].reason if failures else 'nothing still sells.'}"
        )
    bought = Network.of(prediction.series, model.items, model.costs, model.options).arrivals(
        end, model.calendar
    )
    prediction.periods |= bought
    prediction.is_any_open |= bool(bought)
    unsold_at_fit = [notice for notice in model.notices if notice.code == "never-sold" and newer is None]
    prediction.notices = [
        *unsold_at_fit,
        *summarise(prediction.findings),
        *map(failure_notice, failures),
        *_about_dates(model, newer, end, prediction),
    ]
    if plan is not None:
        prediction.notices += about_plan(plan, prediction.series)
    return prediction


def _predict(
    model: Model, inputs: Sequence[ProductBatch], reach: int, with_stock: bool, workers: Workers
) -> Prediction:
    prediction, options = Prediction(inputs), model.options
    untested = inputs[0].end - min(each.validated_through for each in model.headings)
    job = partial(_lines, reach=reach, untested=untested, horizon=options.horizon, with_stock=with_stock)
    jobs = ((k, batch, model.items.terms_of(batch.series, options)) for k, batch in enumerate(inputs))
    for (_, batch, _), lines in workers.paired(job, jobs, len(inputs), "Ordering"):
        if isinstance(lines, Crash):
            prediction.failures.append(Failure(batch.products, lines.reason, False))
        else:
            prediction.add(lines)
    return prediction


def _lines(
    job: tuple[int, ProductBatch, list[Terms]], reach: int, untested: int, horizon: int, with_stock: bool
) -> LineBatch:
    position, batch, terms = job
    return LineBatch.of(position, order_forecast(batch, reach, untested), terms, horizon, with_stock)


def _strangers(model: Model, newer: Ledger | None, prediction: Prediction) -> Iterator[Series]:
    """Those that no sales have listed."""
    entries = newer.entries if newer else {}
    for batch in prediction.batches:
        known = set(model.rules[batch.position].history.series if batch.position < len(model.rules) else ())
        for product in {series.product for series in batch.forecast.series} & entries.keys():
            known.update(entries[product].series)
        yield from (line.series for line in batch.lines if line.series not in known and not line.terms.like)


def reach_of(model: Model, with_stock: bool, end: int | None = None) -> int:
    is_joint = with_stock and any(each.delivery.is_joint for each in model.items.every_terms(model.options))
    return ordering_reach(model.items, model.options, with_stock, end, model.longest_cycle if is_joint else 0)


def _about_dates(model: Model, newer: Ledger | None, end: int, prediction: Prediction) -> list[Notice]:
    notices, calendar = [], model.calendar
    if newer is not None and (gap := _trading_periods(model, range(model.end + 1, newer.first))):
        message = (
            f"The model's sales end on {calendar.label(model.end)} and the newer ones begin on "
            f"{calendar.label(newer.first)}, so nothing is known of {counted(gap, calendar.unit)} between "
            "them. Give --sales everything since the last fit."
        )
        notices.append(warning("gap", message))
    elif newer is not None and end == model.end:
        message = f"--sales has nothing later than the model's own last sales, of {calendar.label(end)}."
        notices.append(warning("no-newer-sales", f"{message} Check that the export ran."))
    if not prediction.periods:
        message = f"No item has a delivery day to order for, so there are no orders. {_next_due(model, end)}"
        notices.append(Notice("no-delivery", message))
    elif not prediction.is_any_open:
        message = "Every store is closed then. To order for the days after, fit with a longer --horizon."
        notices.append(Notice("all-closed", message))
    return notices


def _next_due(model: Model, end: int) -> str:
    """Each supplier's next night for ordering, and the delivery that it is for."""
    calendar, due = model.calendar, dict[str, tuple[int, int]]()
    for terms in model.items.every_terms(model.options):
        if terms.delivery_days or terms.delivery.closed:
            arrival = next(terms.schedule(end + 1 + terms.lead, calendar)).start
            own = arrival - terms.lead, arrival
            due[terms.supplier] = min(own, due.get(terms.supplier, own))
    named = (
        f"{calendar.label(night)} (for {calendar.label(arrival)}{f' from {name}' * bool(name)})"
        for name, (night, arrival) in sorted(due.items(), key=lambda each: (each[1], each[0]))
    )
    return f"The next orders follow the sales of {listing(named, 10)}."


def _trading_periods(model: Model, periods: range) -> int:
    """How many of these periods are not on a weekday that lately had no sales in any store."""
    if not periods:
        return 0
    cycle = CADENCES[model.calendar.unit].cycle
    traded = {
        period % cycle
        for history in (rule.history.unpacked() for rule in model.rules)
        for period in history.periods[(history.demand > 0).sum(axis=1) > 0].tolist()
        if period > model.end - 3 * cycle
    }
    return sum(period % cycle in traded for period in periods)


def about_plan(plan: Plan, series: list[Series], result: str = "order") -> list[Notice]:
    notices = []
    for key in ("store", "product"):
        known = {getattr(each, key) for each in series}
        if unmatched := [name for name in plan.table.get(key, pd.Series()).unique() if name not in known]:
            message = (
                f"The plan has rows for {key} {listing(unmatched, 10)}, for which there is no {result}. "
                "A new store gets one where its rows are for the coming periods and name a product that "
                "has sales."
            )
            notices.append(warning("unmatched-rows", message))
    return notices
