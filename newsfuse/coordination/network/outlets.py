"""The places that a warehouse supplies, as the arrays of its rollout."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.network.rollout import Outlets
from newsfuse.domain.arrays import Floats
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.inventory.demand_paths import extended, on_sale
from newsfuse.inventory.flow import running_totals
from newsfuse.inventory.lines import Line
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Lot, Position
from newsfuse.rules.order_forecast import OrderForecast


class Place(NamedTuple):
    """One product in a store or a warehouse."""

    series: Series
    terms: Terms
    position: Position
    due: int  # the first period in which an order that is not yet placed could arrive


class Outlet(NamedTuple):
    place: Place
    forecast: OrderForecast
    column: int  # of its series in the forecast
    lines: list[Line]  # tonight's
    overrides: Overrides

    @property
    def costs(self) -> Costs:
        return self.forecast.costs[self.column]

    @property
    def decimals(self) -> int:
        return int(self.forecast.decimals[self.column])

    def demand(self, periods: int) -> Floats:
        """(periods, paths), with the planner's factors and only on the dates on sale."""
        forecast, terms, now = self.forecast, self.place.terms, self.forecast.end + 1
        unit = 10.0**-self.decimals
        paths = np.rint(forecast.paths(self.column, periods).T / unit, order="C", dtype=float)
        factors = self.overrides.factors(self.place.series, range(now, now + periods))
        return on_sale(extended(paths, periods, forecast.panel.cadence.cycle), factors, terms, now) * unit


class Warehouse(NamedTuple):
    place: Place  # whose position includes what it has ordered tonight
    costs: Costs
    outlets: list[Outlet]
    own: Outlet | None  # its own sales
    lines: list[Line]  # its own orders tonight

    @property
    def now(self) -> int:
        return self.outlets[0].forecast.end + 1

    @property
    def calendar(self) -> Calendar:
        return self.outlets[0].forecast.calendar

    @property
    def next_delivery(self) -> range:
        """The first that is not yet ordered."""
        return next(self.place.terms.schedule(self.place.due, self.calendar))

    @property
    def response_time(self) -> int:
        """The most periods from a shipment until the following one has arrived."""
        every = {each.place.terms for each in self.outlets}
        return max(terms.lead - 1 + terms.span(1, self.now - 1) for terms in every)


def departure(line: Line) -> int:
    """The period in which a warehouse ships the line."""
    return line.period - line.terms.lead + 1


def holding_of(costs: Costs, terms: Terms) -> float:
    """Of a unit for one period."""
    shelf = costs.shelf
    return shelf.holding.slopes[0] / (1 if shelf.is_nightly else terms.usual_cover) if shelf.holding else 0.0


def cycle_service(costs: Costs, terms: Terms, cover: int, deviation: float) -> float:
    """The share of deliveries that should meet demand. Stock that keeps is charged in each period."""
    level = min(max(float(costs.service_level(np.array(deviation))), 1e-6), 1 - 1e-6)
    charges = cover if costs.shelf.is_nightly and not (costs.shelf.promise or terms.shelf_life) else 1
    return level / (level + charges * (1 - level))


def totals(lots: Sequence[Lot], now: int, periods: int) -> tuple[Floats, Floats]:
    """The units that have arrived by each period, and those that have lapsed."""
    arrived, lapsed = running_totals(np.array(lots, float).reshape(-1, 3) - (0, now, now), periods)
    return arrived, lapsed


def outlet_arrays(warehouse: Warehouse, periods: int) -> tuple[Outlets, Floats]:
    """For a rollout of so many periods, with the orders that are decided."""
    outlets, own, rows = warehouse.outlets, warehouse.own, periods + warehouse.response_time
    columns = [_columns(each, periods, rows) for each in outlets]
    arrays = {name: np.array([each[name] for each in columns]) for name in columns[0]}
    given, costs = arrays.pop("given"), [each.costs for each in outlets]
    shortage = np.zeros((len(outlets), 2, max(len(each.shortage.slopes) for each in costs)))
    for tiers, each in zip(shortage, costs, strict=True):
        tiers[:, : len(each.shortage.slopes)] = each.shortage.starts, each.shortage.increments
    return Outlets(
        **arrays,
        shortage=shortage,
        holding=np.array([holding_of(each.costs, each.place.terms) for each in outlets], dtype=np.float64),
        waste=np.array([each.shelf.waste for each in costs], dtype=np.float64),
        own_demand=np.zeros_like(arrays["demand"][0]) if own is None else own.demand(rows),
        own_shortage=0.0 if own is None else own.costs.shortage.slopes[0],
        unit=10.0 ** -max(each.decimals for each in outlets),
    ), given


def _columns(outlet: Outlet, periods: int, rows: int) -> dict[str, np.ndarray]:
    (series, terms, position, due), now = outlet.place, outlet.forecast.end + 1
    first = min((line.period for line in outlet.lines), default=due)
    plan = _shipments(terms, first, now, periods, rows, outlet.forecast.calendar)
    demand, packing = outlet.demand(rows), position.packing(outlet.decimals)
    leaves = np.flatnonzero(plan["arrival"] >= 0)
    given, safety, spread = np.full(rows, np.nan), np.zeros(rows), np.full(rows, packing.pack / 4)
    if len(leaves):
        running = np.vstack([np.zeros_like(demand[0]), demand.cumsum(axis=0)])
        sums = np.sort(running[plan["stop"][leaves]] - running[leaves], axis=1)
        deviations = sums.std(axis=1)
        level = cycle_service(outlet.costs, terms, terms.usual_cover, float(deviations.mean()))
        safety[leaves] = sums[:, int(level * sums.shape[1])] - sums.mean(axis=1)
        safety[leaves] = np.maximum(safety[leaves], terms.shelf_min or -np.inf)
        spread[leaves] = np.maximum(deviations, 10.0**-outlet.decimals / 4)
    for t in leaves.tolist():
        if (fixed := outlet.overrides.order(series, now + t + terms.lead - 1)) is not None:
            given[t] = fixed
    for line in outlet.lines:
        given[departure(line) - now] = line.order
    arrived, lapsed = totals(position.lots, now, rows)
    return plan | {
        "demand": demand,
        "mean": demand.mean(axis=1),
        "arrived": arrived,
        "lapsed": lapsed,
        "safety": safety,
        "spread": spread,
        "packing": np.array([packing.pack, packing.lot, min(packing.at_least(math.inf), 1e18)]),
        "given": given,
    }


@lru_cache(maxsize=256)
def _shipments(
    terms: Terms, first: int, now: int, periods: int, rows: int, calendar: Calendar
) -> dict[str, np.ndarray]:
    """The fields of `Outlets` that follow from the terms, for the deliveries from period `first` on."""
    arrival, stop, ends_cover = np.full(rows, -1), np.zeros(rows, np.int64), np.zeros(rows, bool)
    come, old = np.zeros((2, rows + 1), np.int64)
    limit = now + periods + terms.lead - 1
    for delivery in takewhile(lambda each: each.start < limit, terms.schedule(first, calendar)):
        row, leaves = delivery.start - now, delivery.start - now - terms.lead + 1
        ends_cover[row - 1] = row > 0
        come[row] = old[int(min(max(terms.last_sale(delivery.start) - now, row), rows))] = leaves + 1
        if selling := terms.selling(delivery):
            arrival[leaves], stop[leaves] = row, min(selling.stop - now, rows)
    come, old = (np.maximum.accumulate(each[:-1]) for each in (come, old))
    return {"arrival": arrival, "stop": stop, "come": come, "old": old, "ends_cover": ends_cover}
