"""A chain's stock from night to night: what is ordered, when it really comes, and where it goes."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import groupby
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.deliveries import DeliveryKey
from newsfuse.coordination.network.places import Network
from newsfuse.coordination.network.placing import placed_in_network
from newsfuse.coordination.placing import PLACING_PACE
from newsfuse.coordination.supply import Supply
from newsfuse.domain.arrays import Flags, Floats
from newsfuse.domain.costs import Costs
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.packs import SLACK
from newsfuse.inventory.shelves import ShelfRecord, Shelves
from newsfuse.inventory.stock import Lot, Position
from newsfuse.running.workers import Workers, worth_processes


@dataclass(frozen=True)
class ChainRecord(ShelfRecord):
    """`sold` and `lost` are of customers' demand alone."""

    shipped: Floats  # by a warehouse
    ordered: Floats  # the part of `arrived` that was not on its way at the start
    bought: Floats  # from a supplier, on the nights before the period that no earlier row has
    in_transit: Floats  # at the period's end
    fees: Floats  # in the period that a delivery is due, shared among its items by value

    def costs(self, costs: Sequence[Costs], ends_cover: Flags) -> dict[str, Floats]:
        return super().costs(costs, ends_cover) | {"fee": self.fees}


class Booking(NamedTuple):
    place: int  # among the chain's series
    units: float
    due: int


class _Underway(NamedTuple):
    units: float
    due: int
    arrival: int


class SimulatedChain:
    """Each period, deliveries arrive, warehouses ship, customers buy, and old units expire.

    Between two periods comes `order` or `book`. The series include the warehouses.
    """

    def __init__(
        self,
        series: Sequence[Series],
        terms: Sequence[Terms],
        opening: Sequence[Position],
        periods: range,
        seed: int = 0,
    ) -> None:
        """Deliveries come late by the `delays` of these terms, alike in all chains of one seed."""
        self.series, self.terms, self.periods = series, terms, periods
        self.index = {each: place for place, each in enumerate(series)}
        self._opening, self._seed, self._now = opening, seed, periods.start
        self._leads = np.array([each.lead for each in terms])
        self.source = np.array(
            [
                self.index.get(Series(t.supplied_by, s.product), -1) if t.supplied_by else -1
                for s, t in zip(series, terms, strict=True)
            ]
        )
        # The first period that no order covers. No warehouse ships before the first period.
        self.due = periods.start + (self._leads - 1) * (self.source >= 0)
        self.ends_cover = np.tile([each.cover == 1 for each in terms], (len(periods), 1))
        self._shelves = Shelves(periods, len(series))
        self._underway: list[list[_Underway]] = [[] for _ in series]
        self._picks: dict[int, list[Booking]] = {}  # by the period of shipping
        self._shipped, self._ordered, self._bought, self._in_transit, self._fees = np.zeros(
            (5, len(periods), len(series))
        )
        for place, position in enumerate(opening):
            self._open(place, position)

    def position(self, series: Series, terms: Terms) -> Position:
        """As the planner would know it: an order is expected when it is due, until it is overdue."""
        place = self.index[series]
        underway = [(each.units, each.due) for each in self._underway[place]]
        picks = [
            (each.units, each.due) for own in self._picks.values() for each in own if each.place == place
        ]
        opening = self._opening[place]
        limits = Position(pack=opening.pack, min_order=opening.min_order, max_order=opening.max_order)
        return limits.stocked(self._shelves.lots(place)[0], underway + picks, self._now - 1, terms)

    def above(self, place: int) -> Iterator[int]:
        """Its warehouse, and each that supplies that one."""
        while (place := int(self.source[place])) >= 0:
            yield place

    def may_order(self, night: int) -> Flags:
        """Which series have a delivery to order after that period."""
        return night + self._leads >= self.due

    def order(
        self,
        batches: Iterable[LineBatch],
        network: Network,
        workers: Workers,
        budget: float | None = None,
        supply: Supply | None = None,
        overrides: Overrides | None = None,
    ) -> list[Line]:
        """Places and books the lines that no earlier order covers, as `predict` would."""
        batches = list(batches)
        forecast = batches[0].forecast
        may_order = self.may_order(forecast.end)

        def is_due(line: Line) -> bool:
            return line.series in self.index and bool(may_order[self.index[line.series]])

        def position(series: Series, terms: Terms) -> Position:
            return self.position(series, terms) if series in self.index else Position(counts_stock=True)

        due = [batch._replace(lines=list(filter(is_due, batch.lines))) for batch in batches]
        is_large = worth_processes(PLACING_PACE * sum(len(batch.lines) for batch in due))
        placement = placed_in_network(
            due,
            position,
            supply or Supply(),
            overrides or Overrides(),
            workers if is_large else Workers(),
            budget,
            network,
            dict(zip(self.series, self.due.tolist(), strict=True)) if network.warehouses else None,
        )
        lines = [line for batch in placement.batches for line in batch.lines if is_due(line)]
        lines.sort(key=lambda line: line.period)
        self.book(Booking(self.index[line.series], line.order, line.period) for line in lines)
        for line in lines:
            self.due[self.index[line.series]] = line.period + line.cover
            for last in {line.period - 1, line.period + line.cover - 1}:
                if last in self.periods:
                    self.ends_cover[last - self.periods.start, self.index[line.series]] = True
        return lines

    def book(self, orders: Iterable[Booking]) -> None:
        """A purchase is on its way at once, and a transfer once its warehouse has shipped it."""
        purchases = []
        for order in (each for each in orders if each.units > 0):
            if self.source[order.place] < 0:
                purchases.append(order)
                self._bought[self._now - self.periods.start, order.place] += order.units
            else:
                self._picks.setdefault(order.due - self.terms[order.place].lead + 1, []).append(order)
        self._charge(purchases)
        for order in purchases:
            self._send(order)

    def pass_period(self, demand: Floats) -> Flags:
        """Returns which shelves were empty before anything expired."""
        row = self._now - self.periods.start
        self._ship(self._picks.pop(self._now, []), self._shipped[row])
        is_empty = self._shelves.pass_period(demand + self._shipped[row])
        self._now += 1
        for place, underway in enumerate(self._underway):
            if underway:
                underway[:] = [each for each in underway if each.arrival >= self._now]
                self._in_transit[row, place] = sum(each.units for each in underway)
        return is_empty

    @property
    def record(self) -> ChainRecord:
        shelves = {each.name: getattr(self._shelves.outcome, each.name) for each in fields(ShelfRecord)}
        shelves["sold"] = (shelves["sold"] - self._shipped).round(9)
        flows = {"shipped": self._shipped, "ordered": self._ordered, "bought": self._bought}
        return ChainRecord(**shelves, **flows, in_transit=self._in_transit, fees=self._fees)

    def last_sales(self) -> Floats:
        """Of the period that has just passed."""
        row = self._now - 1 - self.periods.start
        return (self._shelves.outcome.sold[row] - self._shipped[row]).round(9)

    def _open(self, place: int, position: Position) -> None:
        self._shelves.open_with(place, position.held, ())
        for units, due, _ in position.lots[len(position.held) :]:
            self._expect(place, units, due)

    def _send(self, order: Booking) -> None:
        if (arrival := self._expect(*order)) in self.periods:
            self._ordered[arrival - self.periods.start, order.place] += order.units

    def _expect(self, place: int, units: float, due: int) -> int:
        """Returns the period of the real arrival."""
        arrival = due + self._delay(place, due)
        self._shelves.add(place, Lot(units, arrival, self.terms[place].last_sale(arrival)))
        self._underway[place].append(_Underway(units, due, arrival))
        return arrival

    def _delay(self, place: int, due: int) -> int:
        """The items of a delivery share one draw. An overdue order draws from the delays that are left."""
        if not (delays := self.terms[place].delays):
            return 0
        passed = max(self._now - due, 0)
        chances = np.cumsum(delays[passed:])
        name = zlib.crc32(repr(tuple(self._delivery(Booking(place, 0.0, due)))).encode())
        draw = np.random.default_rng([self._seed, name]).random() * chances[-1]
        return passed + int(np.searchsorted(chances, draw, side="right"))

    def _delivery(self, order: Booking) -> DeliveryKey:
        return DeliveryKey(self.terms[order.place].supplier, self.series[order.place].store, int(order.due))

    def _charge(self, orders: Iterable[Booking]) -> None:
        charged = (
            each for each in orders if self.terms[each.place].delivery.order_cost and each.due in self.periods
        )
        for key, together in groupby(sorted(charged, key=self._delivery), self._delivery):
            places, units, _ = zip(*together, strict=True)
            values = np.array([self.terms[place].value(n) for place, n in zip(places, units, strict=True)])
            shares = values if values.any() else np.array(units)
            fee = self.terms[places[0]].delivery.fee(values.sum())
            self._fees[key.period - self.periods.start, list(places)] += fee * shares / shares.sum()

    def _ship(self, picks: list[Booking], shipped: Floats) -> None:
        """From the top down, since what a warehouse gets this morning it can ship on."""
        sent = []
        for (_, source), together in groupby(sorted(picks, key=self._origin), self._origin):
            orders = list(together)
            asked = np.array([each.units for each in orders])
            packs = np.array([self._opening[each.place].pack or 0.0 for each in orders])
            granted = pro_rata(asked, packs, self._shelves.offered(source))
            sent += (
                own := [
                    each._replace(units=n) for each, n in zip(orders, granted.tolist(), strict=True) if n > 0
                ]
            )
            shipped[source] = round(granted.sum(), 9)
            for order in own:
                self._send(order)
        self._charge(sent)

    def _origin(self, order: Booking) -> tuple[int, int]:
        """The number of warehouses that the goods pass, and the last of them."""
        above = list(self.above(order.place))
        return len(above), above[0]


def pro_rata(asked: Floats, packs: Floats, stock: float) -> Floats:
    """In whole packs, the largest remainders first. A pack of 0 is a unit, or any amount for a fraction."""
    if asked.sum() <= stock + SLACK:
        return asked
    steps = np.where(packs > 0, packs, 1.0 if (asked % 1 == 0).all() else 1e-6)
    shares = asked * stock / asked.sum() / steps
    granted = np.floor(shares + SLACK) * steps
    for k in np.argsort(granted / steps - shares, kind="stable").tolist():
        if granted[k] + steps[k] <= asked[k] + SLACK and granted.sum() + steps[k] <= stock + SLACK:
            granted[k] += steps[k]
    return granted.round(9)
