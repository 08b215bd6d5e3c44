"""Replay the past with stock: each night `predict` sees the shelves that its earlier orders have left."""

from dataclasses import dataclass, replace

import numpy as np

from newsfuse.coordination.network.places import Network
from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.costs import Costs
from newsfuse.domain.findings import Failure, failure_notice
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.inventory.lines import Line
from newsfuse.inventory.stock import Position, Stock
from newsfuse.model.contents import Model
from newsfuse.notices import Notice
from newsfuse.pipeline.batches import KeptStates
from newsfuse.pipeline.fitting.fitter import Fitter
from newsfuse.pipeline.prediction import predict_targets, reach_of
from newsfuse.pipeline.simulation.baselines import RECENT, MinMax
from newsfuse.pipeline.simulation.chain import Booking, ChainRecord, SimulatedChain
from newsfuse.pipeline.simulation.seen import SeenSales
from newsfuse.running.workers import Progress

OURS, MIN_MAX, PLANNER = "newsfuse", "min-max", "planner"
_LASTING = ("hidden-tail", "solver-fallback")  # of a fit's notices, those that bear on the whole replay


@dataclass(frozen=True)
class Simulation:
    """Arrays are (periods, series)."""

    periods: range
    series: list[Series]  # the warehouses too
    terms: list[Terms]
    costs: list[Costs]
    source: Integers  # for each series, its warehouse's position among them, or -1
    demand: Floats  # as recorded; NaN where it is unknown
    is_cut: Flags  # where the real shelf sold out, so that the real demand was higher
    ends_cover: Flags  # where the next delivery is due in the following period
    is_simulated: Flags  # a series that appears on the way joins with its first delivery
    has_past_orders: Flags  # for each series
    outcomes: dict[str, ChainRecord]
    is_stocked: bool  # whether the shelves began with any stock
    model: Model  # the last that was fitted
    notices: tuple[Notice, ...]

    @property
    def is_warehouse(self) -> Flags:
        return np.isin(np.arange(len(self.series)), self.source)


def network_of(fitter: Fitter) -> Network:
    return Network.of(fitter.ledger.series, fitter.items, fitter.costs, fitter.options)


def simulate_shelves(
    fitter: Fitter,
    periods: range,
    opening: Stock,
    refit: int | None,
    reuse: bool,
    progress: Progress,
    budget: float | None = None,
) -> Simulation:
    """With opening stock the orders begin on the eve of `periods`; otherwise in time to arrive then."""
    run = _Run(fitter, periods, opening, budget)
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
    """The warehouses without sales come after the ledger's series."""

    def __init__(self, fitter: Fitter, periods: range, opening: Stock, budget: float | None) -> None:
        self._fitter, self._periods, self._seen = fitter, periods, SeenSales(fitter.ledger)
        self._is_stocked, self._budget = opening.counts_stock, budget
        network = network_of(fitter)
        self._series = network.places(fitter.ledger.series)
        self._terms, self._costs = network.terms_of(self._series), network.costs_of(self._series)
        self._demand = self._recorded("demand", periods)
        self._is_closed = self._recorded("open", periods) == 0
        self._since = np.array(
            [periods.start if each in network.warehouses else periods.stop for each in self._series]
        )
        self._failures: dict[Failure, None] = {}
        self._kept: KeptStates = {}
        past = fitter.ledger.past_orders(self._series, periods.start, periods.stop)
        self._past_orders = self._demand * np.nan if past is None else past
        positions = [opening.of(*each) for each in zip(self._series, self._terms, strict=True)]
        self._chains = {
            name: SimulatedChain(self._series, self._terms, positions, periods) for name in (OURS, MIN_MAX)
        }
        self._chains[PLANNER] = self._planners_chain(positions)
        self.leads = np.array([terms.lead for terms in self._terms])

    def fit(self, previous: Model | None, reuse: bool, night: int) -> Model:
        ledger = self._seen.ledger(range(self._fitter.ledger.first, night + 1), night)
        assert ledger is not None
        items, self._kept = self._fitter.items.known_by(night), {}
        return replace(self._fitter, ledger=ledger, items=items).fit(previous, reuse)[0]

    def is_any_due(self, night: int) -> bool:
        is_due = self._chains[OURS].may_order(night) & (night + self.leads < self._periods.stop)
        has_joined = self._since < self._periods.stop
        return bool((is_due & has_joined).any() or (is_due.any() and not has_joined.any()))

    def order(self, model: Model, night: int, is_first: bool) -> None:
        ours, workers = self._chains[OURS], self._fitter.workers
        newer = self._seen.ledger(range(model.end + 1, night + reach_of(model, True, night) + 2), night)
        prediction = predict_targets(model, newer, None, night, True, workers, kept=self._kept)
        self._kept = prediction.kept
        self._failures |= dict.fromkeys([*model.failures, *prediction.failures])
        if is_first:
            known = [ours.index[each] for each in prediction.series if each in ours.index]
            self._since[known] = self._periods.start if self._is_stocked else ours.due[known]
        network = Network.of(prediction.series, model.items, model.costs, model.options)
        lines = ours.order(prediction.batches, network, workers, self._budget)
        self._order_by_min_max(lines, night)
        for line in lines:
            self._note(line)

    def pass_period(self, period: int) -> None:
        row, is_simulated = period - self._periods.start, self._since <= period
        demand = np.nan_to_num(self._demand[row]) * is_simulated
        is_empty = {name: chain.pass_period(demand) for name, chain in self._chains.items()}[OURS]
        is_shut = self._is_closed[row] & (demand == 0)
        self._seen.censor(period, self._chains[OURS].last_sales(), is_empty & is_simulated & ~is_shut)

    def result(self, model: Model) -> Simulation:
        lasting = (notice for notice in model.notices if notice.code in _LASTING)
        return Simulation(
            periods=self._periods,
            series=self._series,
            terms=self._terms,
            costs=self._costs,
            source=self._chains[OURS].source,
            demand=self._demand,
            is_cut=self._recorded("sold_out", self._periods) == 1,
            ends_cover=self._chains[OURS].ends_cover,
            is_simulated=np.array(self._periods)[:, None] >= self._since,
            has_past_orders=np.isfinite(self._past_orders).sum(axis=0) > 0,
            outcomes={name: chain.record for name, chain in self._chains.items()},
            is_stocked=self._is_stocked,
            model=model,
            notices=(*lasting, *map(failure_notice, self._failures)),
        )

    def _recorded(self, column: str, periods: range) -> Floats:
        cells = self._seen.recorded(column, periods)
        return np.pad(cells, ((0, 0), (0, len(self._series) - cells.shape[1])), constant_values=np.nan)

    def _planners_chain(self, opening: list[Position]) -> SimulatedChain:
        """Each past order arrives on the date of its row, and the open orders are among them."""
        terms = [replace(each, supplied_by="", delays=()) for each in self._terms]
        held = [replace(each, coming=(), late=()) for each in opening]
        chain = SimulatedChain(self._series, terms, held, self._periods)
        rows, places = (each.tolist() for each in np.nonzero(self._past_orders > 0))
        chain.book(
            Booking(place, float(self._past_orders[row, place]), self._periods[row])
            for row, place in zip(rows, places, strict=True)
        )
        return chain

    def _order_by_min_max(self, lines: list[Line], night: int) -> None:
        chain, recent = self._chains[MIN_MAX], RECENT[self._fitter.ledger.calendar.unit]
        sales = self._recorded("demand", range(night + 1 - recent, night + 1))
        MinMax(chain, self._costs, sales).order(lines, self._budget)

    def _note(self, line: Line) -> None:
        """When its shelf joined, and on which periods the store is expected to be closed."""
        index, row = self._chains[OURS].index[line.series], line.forecast.end + 1 - self._periods.start
        self._since[index] = min(self._since[index], line.period)
        closed = line.forecast.closed[max(-row, 0) : len(self._periods) - row, line.index]
        self._is_closed[max(row, 0) :, index][: len(closed)] = closed
