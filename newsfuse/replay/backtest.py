"""Replay the past: fit on what was known, order as `predict` would have, and count the cost."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfuse.errors import InputError, NewsfuseError
from newsfuse.findings import Finding, failure_notice, summarise
from newsfuse.history.running_sums import Floats, rounded, window_sum
from newsfuse.learning.costs import cost_of
from newsfuse.learning.one_rule import series_decimals
from newsfuse.learning.scorecard import Scorecard, Scorer
from newsfuse.learning.whole_range import Fitter
from newsfuse.model.contents import Failure, Model, StepRule
from newsfuse.model.settings import METHODS, FitOptions, Method
from newsfuse.notices import Notice
from newsfuse.ordering.subjects import Subjects
from newsfuse.ordering.targets import Forecast, Subject, forecasts, join_notes, unfamiliar
from newsfuse.running.workers import Crash


@dataclass(frozen=True)
class Replay:
    """`orders` has period, store, product, order, target, note, demand and cost."""

    orders: pd.DataFrame
    scorecards: tuple[Scorecard, ...]
    model: Model  # the last that was fitted
    failures: tuple[Failure, ...]
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Stretch:
    """The orders of one rule between two fits."""

    subject: Subject
    options: FitOptions
    arrivals: list[np.ndarray]  # periods, for each step
    rivals: dict[Method, tuple[StepRule, ...]]
    past_orders: Floats | None


class _Result(NamedTuple):
    orders: pd.DataFrame
    scorecard: Scorecard
    findings: list[Finding]


def replay(fitter: Fitter, first: int, last: int, refit: int | None, reuse: bool) -> Replay:
    """Orders for the arrivals from period `first` to `last`, refitting every `refit` periods or never."""
    options, calendar = fitter.options, fitter.ledger.sales.calendar
    if fitter.ledger.end(first - options.lead) is None:
        raise InputError(
            f"--from {calendar.label(first)} leaves no earlier sales to learn from; they begin on "
            f"{calendar.label(fitter.ledger.first)}. Choose a later date."
        )
    arrivals = np.arange(first, last + 1)
    # Each run orders for a whole horizon, and the next run follows on from it.
    step = (arrivals - first) // options.cover % options.horizon
    placed = arrivals - options.lead - step * options.cover
    fitted_at = placed[0] + ((placed - placed[0]) // refit * refit if refit else 0 * placed)
    results: list[_Result] = []
    failures: list[Failure] = []
    model = None
    for until in np.unique(fitted_at).tolist():
        model, fitted = fitter.fit(model, reuse and model is not None, until)
        own = fitted_at == until
        by_step = [arrivals[own & (step == k)] for k in range(options.horizon)]
        subjects = Subjects(model, fitter.ledger, None, int(placed[own].max()))
        rivals = {each.rule.products: each.rivals for each in fitted}
        stretches = (
            _Stretch(
                subject, options, by_step, rivals.get(group, {}), fitter.ledger.past_orders(subject.panel)
            )
            for group, subject in zip(subjects.groups, subjects, strict=True)
        )
        outcomes = fitter.workers.map(_run, stretches, len(subjects.groups), "Ordering")
        failures += model.failures
        for products, result in zip(subjects.groups, outcomes, strict=True):
            if isinstance(result, Crash):
                failures.append(Failure(products, result.reason, kept_previous=False))
            else:
                results += result
    assert model is not None
    if not results:
        raise NewsfuseError(
            f"No orders could be made: {failures[0].reason if failures else 'nothing sold then.'}"
        )
    lasting = [notice for notice in model.notices if notice.code in ("hidden-tail", "solver-fallback")]
    failures = list(dict.fromkeys(failures))
    findings = [finding for result in results for finding in result.findings]
    notices = (*lasting, *summarise(findings), *map(failure_notice, failures))
    orders = pd.concat([result.orders for result in results], ignore_index=True)
    return Replay(orders, tuple(result.scorecard for result in results), model, tuple(failures), notices)


def _run(stretch: _Stretch) -> list[_Result]:
    subject, panel = stretch.subject, stretch.subject.panel
    decimals = series_decimals(panel, subject.decimals)
    results = []
    for step, forecast in enumerate(forecasts(subject, stretch.options)):
        rows = stretch.arrivals[step][stretch.arrivals[step] >= panel.start] - panel.start
        if not len(rows):
            continue
        targets: dict[str, Floats] = {
            method: forecast.targets(stretch.rivals[method][step] if stretch.rivals else None)[rows]
            for method in METHODS
        }
        method = stretch.options.method
        scorer = Scorer(forecast.outlook, forecast.design, subject.costs, decimals, rows)
        scorecard = scorer.scorecard("backtest", targets, method, forecast.rule.ladder, stretch.past_orders)
        findings = unfamiliar(panel, subject.encoding, slice(rows[0], rows[-1] + 1))
        categories = [finding for finding in findings if finding.code == "new-category"]
        results.append(
            _Result(_table(forecast, rows, rounded(targets[method], decimals)), scorecard, categories)
        )
    return results


def _table(forecast: Forecast, rows: np.ndarray, orders: Floats) -> pd.DataFrame:
    """An order for each row of the file, beside the sales as they were recorded."""
    panel, cover = forecast.subject.panel, forecast.design.step.cover
    demand = forecast.outlook.closures.over_cover(panel.demand, cover)[rows]
    notes = np.array(forecast.notes(rows.tolist()), dtype=object)
    sold_out = window_sum(panel.sold_out, cover)[rows] > 0
    notes[sold_out] = [join_notes(note, "sold out: demand was at least this") for note in notes[sold_out]]
    row, series = np.nonzero(panel.listed[rows])
    stores, products = np.array(panel.series, dtype=object).T
    columns = {"order": orders, "target": orders, "note": notes, "demand": demand}
    columns["cost"] = cost_of(forecast.subject.costs, demand, orders)
    keys = {"period": panel.periods[rows][row], "store": stores[series], "product": products[series]}
    return pd.DataFrame(keys | {name: values[row, series] for name, values in columns.items()})
