"""The targets of every store and product for the coming deliveries, and all that is odd about them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from newsfuse.errors import NewsfuseError
from newsfuse.findings import Finding, failure_notice, summarise
from newsfuse.history.by_product import Ledger
from newsfuse.history.panel import Series
from newsfuse.history.running_sums import Floats
from newsfuse.model.contents import Failure, Model
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.ordering.explanation import explain_target
from newsfuse.ordering.lines import Line, lines_of
from newsfuse.ordering.subjects import Subjects
from newsfuse.ordering.targets import Subject, forecasts, is_stopped, stopped, unfamiliar
from newsfuse.ordering.watch import watch_sales, watch_service, watch_targets
from newsfuse.reading import Plan
from newsfuse.running.workers import Crash, Workers

Asked = Callable[[Series], bool]


@dataclass
class Prediction:
    lines: list[Line] = field(default_factory=list)
    parts: dict[tuple[Series, int], dict[str, Floats]] = field(default_factory=dict)  # of those explained
    findings: list[Finding] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def assumed(self) -> list[str]:
        return list(dict.fromkeys(subject for code, subject in self.findings if code == "assumed"))


def predict_targets(
    model: Model, newer: Ledger | None, plan: Plan | None, end: int, with_stock: bool, explained: Asked
) -> Prediction:
    """For orders placed after period `end`."""
    subjects = Subjects(model, newer, plan, end)
    of_rule = partial(_of_rule, model=model, end=end, with_stock=with_stock, explained=explained)
    results = Workers().map(of_rule, subjects, len(subjects.groups), "Ordering")
    prediction = Prediction(findings=[Finding("new-product", product) for product in subjects.new_products])
    if newer is not None:
        ordered = {product for group in subjects.groups for product in group}
        unsold = set(newer.products) - ordered - set(newer.stores_by_product(newer.first, end))
        prediction.findings += [Finding("never-sold", f"product {product}") for product in sorted(unsold)]
    failures = list(model.failures)
    for products, result in zip(subjects.groups, results, strict=True):
        if isinstance(result, Crash):
            failures.append(Failure(products, result.reason, kept_previous=False))
        else:
            prediction.lines += result.lines
            prediction.parts |= result.parts
            prediction.findings += result.findings
    known = {*model.series, *(newer.series if newer else ())}
    prediction.findings += [
        Finding("new-in-plan", str(line.series)) for line in prediction.lines if line.series not in known
    ]
    if not prediction.lines:
        raise NewsfuseError(
            f"No order could be made: {failures[-1].reason if failures else 'nothing still sells.'}"
        )
    unsold_at_fit = [notice for notice in model.notices if notice.code == "never-sold" and newer is None]
    prediction.notices = [
        *unsold_at_fit,
        *summarise(prediction.findings),
        *map(failure_notice, failures),
        *_about_dates(model, newer, end, prediction),
    ]
    if plan is not None:
        prediction.notices += _about_plan(plan, prediction.lines)
    return prediction


def _of_rule(subject: Subject, model: Model, end: int, with_stock: bool, explained: Asked) -> Prediction:
    panel, prediction = subject.panel, Prediction()
    selling, last = ~is_stopped(panel, end), end - panel.start
    prediction.findings += stopped(panel, end)
    prediction.findings += unfamiliar(panel, subject.encoding, slice(last + 1, None))
    for forecast in forecasts(subject, model.options, with_stock):
        design, targets = forecast.design, forecast.targets()
        row = last + design.step.lead
        if design.step == model.options.steps[0]:
            prediction.findings += watch_sales(forecast.outlook, end)
            prediction.findings += watch_service(
                forecast.outlook, design, targets, subject.costs, subject.decimals, end
            )
        prediction.findings += watch_targets(forecast.outlook, design, targets, row, end)
        blanks = forecast.assumed
        prediction.findings += [
            Finding("assumed", name) for name in blanks if (blanks[name][row] & selling).any()
        ]
        for index, line in lines_of(forecast, targets, end):
            prediction.lines.append(line)
            if explained(line.series):
                prediction.parts[line.series, line.period] = explain_target(forecast, row, index)
    return prediction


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
        notices.append(warning("no-newer-sales", message))
    if all(line.is_closed for line in prediction.lines):
        message = "Every store is closed then. To order for the days after, fit with a longer --horizon."
        notices.append(Notice("all-closed", message))
    return notices


def _trading_periods(model: Model, periods: range) -> int:
    """How many of these periods are not on a weekday that lately had no sales in any store."""
    cycle = model.rules[0].history.cadence.cycle
    traded = {
        period % cycle
        for history in (rule.history for rule in model.rules)
        for period in history.periods[(history.demand > 0).sum(axis=1) > 0].tolist()
        if period > model.end - 3 * cycle
    }
    return sum(period % cycle in traded for period in periods)


def _about_plan(plan: Plan, lines: list[Line]) -> list[Notice]:
    notices = []
    for key in ("store", "product"):
        known = {getattr(line.series, key) for line in lines}
        if strays := [name for name in plan.table.get(key, pd.Series()).unique() if name not in known]:
            message = (
                f"The plan has rows for {key} {listing(strays, 10)}, for which there is no order. A new "
                "store gets one where its rows are for the coming periods and name a product that has sales."
            )
            notices.append(warning("unmatched-rows", message))
    return notices
