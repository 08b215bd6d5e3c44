"""Replay the past with stock: each night `predict` sees the shelves that its earlier orders have left."""

from dataclasses import dataclass, replace

import numpy as np

from newsfuse.coordination.placing import PLACING_PACE, placed
from newsfuse.coordination.supply import Supply
from newsfuse.domain.arrays import Flags, Floats
from newsfuse.domain.findings import Failure, failure_notice
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.inventory.lines import Line
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.shelves import ShelfRecord, Shelves
from newsfuse.inventory.stock import Lot, Position, Stock
from newsfuse.model.contents import Model
from newsfuse.notices import Notice
from newsfuse.pipeline.fitting.fitter import Fitter
from newsfuse.pipeline.prediction import predict_targets, reach_of
from newsfuse.pipeline.simulation.baselines import RECENT, MinMax
from newsfuse.pipeline.simulation.seen import SeenSales
from newsfuse.running.workers import Progress, Workers, worth_processes

OURS, MIN_MAX, PLANNER = "newsfuse", "min-max", "planner"
_LASTING = ("hidden-tail", "solver-fallback")  # of a fit's notices, those that bear on the whole replay


@dataclass(frozen=True)
class Simulation:
    """Arrays are (periods, series)."""

    periods: range
    series: list[Series]
    demand: Floats  # as recorded; NaN where it is unknown
    is_cut: Flags  # where the real shelf sold out, so that the real demand was higher
    is_simulated: Flags  # a series that appears on the way joins with its first delivery
    has_past_orders: Flags  # for each series
    outcomes: dict[str, ShelfRecord]
    is_stocked: bool  # whether the shelves began with any stock
    model: Model  # the last that was fitted
    notices: tuple[Notice, ...]


def simulate_shelves(
    fitter: Fitter, periods: range, opening: Stock, refit: int | None, reuse: bool, progress: Progress
) -> Simulation:
    """With opening stock the orders begin on the eve of `periods`; otherwise in time to arrive then."""
    run = _Run(fitter, periods, opening)
    nights = range(periods.start - (1 if opening.counts_stock else int(run.leads.max())), periods.stop - 1)
    if fitter.ledger.end(nights.start) is None:
        calendar = fitter.ledger.calendar
        raise InputError(
            f"--from {calendar.label(periods.start)} leaves no earlier sales to learn from; they begin on "
            f"{calendar.label(fitter.ledger.first)}. Choose a later date."
        )
    model, fitted_at = run.fit(None, False, nights.start), nights.start
    for night in nights:
        progress("Simulating", night - nights.start, len(nights))
        if night == nights.start or run.is_any_due(night):
            if refit and night - fitted_at >= refit:
                model, fitted_at = run.fit(model, reuse, night), night
            run.order(model, night, is_first=night == nights.start)
        if night + 1 in periods:
            run.pass_period(night + 1)
    progress("Simulating", len(nights), len(nights))
    return run.result(model)


class _Run:
    def __init__(self, fitter: Fitter, periods: range, opening: Stock) -> None:
        self._fitter, self._periods, self._seen = fitter, periods, SeenSales(fitter.ledger)
        self._series, self._is_stocked = fitter.ledger.series, opening.counts_stock
        self._index = {series: index for index, series in enumerate(self._series)}
        self._terms = fitter.items.terms_of(self._series, fitter.options)
        self._opening = [opening.of(*each) for each in zip(self._series, self._terms, strict=True)]
        self.leads = np.array([terms.lead for terms in self._terms])
        self._demand = self._seen.recorded("demand", periods)
        self._is_closed = self._seen.recorded("open", periods) == 0
        self._since = np.full(len(self._series), periods.stop)
        self._due = np.full(len(self._series), periods.start)  # the first period that no order covers
        self._failures: dict[Failure, None] = {}
        past = fitter.ledger.past_orders(self._series, periods.start, periods.stop)
        self._past_orders = self._demand * np.nan if past is None else past
        self._shelves = {name: Shelves(periods, len(self._series)) for name in (OURS, MIN_MAX, PLANNER)}
        self._stock_shelves()

    def fit(self, previous: Model | None, reuse: bool, night: int) -> Model:
        ledger = self._seen.ledger(range(self._fitter.ledger.first, night + 1), night)
        assert ledger is not None
        return replace(self._fitter, ledger=ledger).fit(previous, reuse)[0]

    def is_any_due(self, night: int) -> bool:
        arrivals = night + self.leads
        is_due = (arrivals >= self._due) & (arrivals < self._periods.stop)
        has_joined = self._since < self._periods.stop
        return bool((is_due & has_joined).any() or (is_due.any() and not has_joined.any()))

    def order(self, model: Model, night: int, is_first: bool) -> None:
        newer = self._seen.ledger(range(model.end + 1, night + reach_of(model, True, night) + 2), night)
        prediction = predict_targets(model, newer, None, night, True, self._fitter.workers)
        self._failures |= dict.fromkeys([*model.failures, *prediction.failures])
        if is_first:
            self._since[[self._index[each] for each in prediction.series if each in self._index]] = (
                self._periods.start
            )
        is_due = night + self.leads >= self._due

        def wanted(line: Line) -> bool:
            return line.series in self._index and bool(is_due[self._index[line.series]])

        due = [batch._replace(lines=list(filter(wanted, batch.lines))) for batch in prediction.batches]
        is_large = worth_processes(PLACING_PACE * sum(len(batch.lines) for batch in due))
        unlimited = Supply(None, (), set(), model.calendar), Overrides()
        batches, _, _ = placed(
            due, self._position, *unlimited, self._fitter.workers if is_large else Workers()
        )
        lines = [line for batch in batches for line in batch.lines]
        recent = range(night + 1 - RECENT[model.calendar.unit], night + 1)
        min_max = MinMax(self._seen.recorded("demand", recent), self._periods.start)
        for line in sorted(lines, key=lambda line: line.period):
            self._book(line, min_max)

    def pass_period(self, period: int) -> None:
        row, is_simulated = period - self._periods.start, self._since <= period
        demand = np.nan_to_num(self._demand[row]) * is_simulated
        is_empty = {name: shelves.pass_period(demand) for name, shelves in self._shelves.items()}[OURS]
        is_shut = self._is_closed[row] & (demand == 0)
        self._seen.censor(period, self._shelves[OURS].outcome.sold[row], is_empty & is_simulated & ~is_shut)

    def result(self, model: Model) -> Simulation:
        lasting = (notice for notice in model.notices if notice.code in _LASTING)
        return Simulation(
            periods=self._periods,
            series=self._series,
            demand=self._demand,
            is_cut=self._seen.recorded("sold_out", self._periods) == 1,
            is_simulated=np.array(self._periods)[:, None] >= self._since,
            has_past_orders=np.isfinite(self._past_orders).sum(axis=0) > 0,
            outcomes={name: shelves.outcome for name, shelves in self._shelves.items()},
            is_stocked=self._is_stocked,
            model=model,
            notices=(*lasting, *map(failure_notice, self._failures)),
        )

    def _stock_shelves(self) -> None:
        for index, (position, terms) in enumerate(zip(self._opening, self._terms, strict=True)):
            for name in (OURS, MIN_MAX):
                self._shelves[name].open_with(index, position.held, position.coming)
            # The planner's own open orders are among the past ones.
            past = zip(self._periods, self._past_orders[:, index].tolist(), strict=True)
            coming = [Lot(units, period, terms.last_sale(period)) for period, units in past if units > 0]
            self._shelves[PLANNER].open_with(index, position.held, coming)

    def _position(self, series: Series, _: Terms) -> Position:
        index = self._index[series]
        held, coming = self._shelves[OURS].lots(index)
        return replace(self._opening[index], counts_stock=True, held=held, coming=coming)

    def _book(self, line: Line, min_max: MinMax) -> None:
        index, row = self._index[line.series], line.forecast.end + 1 - self._periods.start
        held, coming = self._shelves[MIN_MAX].lots(index)
        theirs = min_max.order(line, index, (*held, *coming), self._opening[index].packing(line.decimals))
        for name, units in ((OURS, line.order), (MIN_MAX, theirs)):
            self._shelves[name].add(index, Lot(units, line.period, line.terms.last_sale(line.period)))
        self._since[index] = min(self._since[index], line.period)
        self._due[index] = line.period + line.cover
        closed = line.forecast.closed[max(-row, 0) : len(self._periods) - row, line.index]
        self._is_closed[max(row, 0) :, index][: len(closed)] = closed
