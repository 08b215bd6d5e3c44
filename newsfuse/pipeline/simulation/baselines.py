"""What the shelves would have got without newsfuse."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.deliveries import DeliveryKey
from newsfuse.coordination.network.outlets import cycle_service, holding_of
from newsfuse.domain.arrays import Floats, ratio
from newsfuse.domain.costs import Costs
from newsfuse.domain.series import Series
from newsfuse.inventory.lines import Line
from newsfuse.inventory.packs import Packing
from newsfuse.pipeline.simulation.chain import Booking, SimulatedChain

RECENT = {"day": 56, "week": 13, "month": 12}  # periods
_LONGEST_CYCLE = 90  # periods that an order may be raised by
_SHARES = np.arange(1, 20) / 20  # of an order, where a truck or a budget has no room for it all


class _Item(NamedTuple):
    line: Line
    place: int
    packing: Packing
    need: float  # to reach the minimum; negative above it
    mean: float  # of a period's sales

    def order(self, extra: int) -> float:
        """Up to the minimum and so many periods more, as far as the goods keep."""
        line = self.line
        keeps = line.terms.last_sale(line.period) + 1 - line.period - line.cover
        return self.packing.at_least(self.need + self.mean * min(extra, max(keeps, 0)))

    def part(self, share: float) -> float:
        units = share * self.order(0) // self.packing.pack * self.packing.pack
        return units if units >= self.packing.lot else 0.0


class MinMax:
    """Whenever stock and open orders fall below the minimum, the fewest packs that bring them back to it.

    The minimum is the mean recent demand until the next delivery, with the textbook's safety stock. It is set
    anew for each order, and from the sales as they were recorded, which no empty shelf of its own has cut. A
    warehouse sets it from the sum of its stores' sales. Where a delivery has a fee or a minimum, one item
    that is due brings all up to a maximum: the economic order interval more, or what the terms need.
    """

    def __init__(self, chain: SimulatedChain, costs: Sequence[Costs], recent: Floats) -> None:
        """`recent` are the latest sales, as (periods, series)."""
        self._chain, self._costs, self._recent = chain, costs, recent

    def order(self, lines: Sequence[Line], budget: float | None) -> None:
        """Books orders for the same deliveries as the lines, and on the same terms."""
        sales, costs = self._with_warehouses()
        count = (~np.isnan(sales)).sum(axis=0)
        mean = ratio(np.nansum(sales, axis=0), count, 0.0)
        variance = ratio(np.nansum((sales - mean) ** 2, axis=0), count - 1, 0.0)
        money = math.inf if budget is None else budget
        for turn in _in_turns([line for line in lines if line.window and not line.is_closed]):
            deliveries: dict[DeliveryKey, list[_Item]] = {}
            for line in turn:
                k = self._chain.index[line.series]
                item = self._item(line, k, costs[k], mean[k], variance[k])
                deliveries.setdefault(DeliveryKey.of(line), []).append(item)
            due = [items for items in deliveries.values() if any(item.order(0) for item in items)]
            for items, amounts in zip(due, _afforded(due, money), strict=True):
                money -= _price(items, amounts)
                self._chain.book(
                    Booking(item.place, units, item.line.period)
                    for item, units in zip(items, amounts, strict=True)
                )

    def _with_warehouses(self) -> tuple[Floats, list[Costs]]:
        """A warehouse takes the sales of all its stores, and the shortage cost of one of them."""
        sales, costs, source = self._recent.copy(), list(self._costs), self._chain.source
        for place in np.setdiff1d(np.flatnonzero(source >= 0), source).tolist():
            for above in self._chain.above(place):
                shelf = replace(costs[above].shelf, promise=costs[place].shelf.promise)
                costs[above] = Costs(costs[place].shortage, costs[above].leftover, shelf)
        for place in np.flatnonzero(source >= 0).tolist():
            known = ~np.isnan(self._recent[:, place])
            for above in self._chain.above(place):
                sales[known, above] = np.nan_to_num(sales[known, above]) + self._recent[known, place]
        return sales, costs

    def _item(self, line: Line, place: int, costs: Costs, mean: float, variance: float) -> _Item:
        position = self._chain.position(line.series, line.terms)
        wait = line.period - max(line.forecast.end + 1, self._chain.periods.start)
        if (line.terms.shelf_life or np.inf) <= line.cover:  # nothing is left from one delivery to the next
            wait = 0
        stock = sum(
            lot.units
            for lot in position.lots
            if lot.arrival < line.window.stop and lot.last_sale >= line.period - wait
        )
        periods = wait + len(line.window)
        deviation = math.sqrt(periods * variance)
        safety = NormalDist().inv_cdf(cycle_service(costs, line.terms, line.cover, deviation)) * deviation
        least = round(periods * mean + max(safety, line.terms.shelf_min or -np.inf), line.decimals)
        return _Item(line, place, position.packing(line.decimals), least - stock, mean)


def _in_turns(lines: list[Line]) -> list[list[Line]]:
    """Each series' first delivery, then each one's second, and so on."""
    turns, seen = defaultdict[int, list[Line]](list), Counter[Series]()
    for line in lines:
        turns[seen[line.series]].append(line)
        seen[line.series] += 1
    return list(turns.values())


def _afforded(deliveries: list[list[_Item]], money: float) -> list[list[float]]:
    """Too little money is shared in proportion, and what one delivery leaves of it goes to the next."""
    amounts = [_first_allowed(items, math.inf) for items in deliveries]
    if (wanted := sum(map(_price, deliveries, amounts))) > max(money, 0.0):
        room = 0.0
        for k, items in enumerate(deliveries):
            room += _price(items, amounts[k]) * money / wanted
            amounts[k] = _first_allowed(items, max(room, 0.0))
            room -= _price(items, amounts[k])
    return amounts


def _first_allowed(items: list[_Item], money: float) -> list[float]:
    """The first of the candidates that keeps the supplier's terms and costs no more, or else nothing."""
    terms = items[0].line.terms.delivery
    for amounts in _candidates(items):
        load = sum(item.line.terms.load(units) for item, units in zip(items, amounts, strict=True))
        if terms.allows(_value(items, amounts), load) and _price(items, amounts) <= money + 1e-9:
            return amounts
    return [0.0] * len(items)


def _candidates(items: list[_Item]) -> Iterator[list[float]]:
    """The usual order, then ever larger ones where there is a minimum, then ever smaller ones."""
    line = items[0].line
    terms = line.terms.delivery
    holding = sum(holding_of(item.line.costs, item.line.terms) * item.mean for item in items)
    interval = (
        math.sqrt(2 * terms.order_cost / holding) if holding else _LONGEST_CYCLE * bool(terms.order_cost)
    )
    usual = min(max(round(interval) - line.cover, 0), _LONGEST_CYCLE)
    longest = _LONGEST_CYCLE if terms.min_value or terms.min_load else usual
    for extra in (*range(usual, longest + 1), *reversed(range(usual))):
        yield [item.order(extra) for item in items]
    for share in _SHARES[::-1].tolist():
        yield [item.part(share) for item in items]


def _value(items: list[_Item], amounts: list[float]) -> float:
    return sum(item.line.terms.value(units) for item, units in zip(items, amounts, strict=True))


def _price(items: list[_Item], amounts: list[float]) -> float:
    """What counts against a budget."""
    terms, value = items[0].line.terms, _value(items, amounts)
    return value + terms.delivery.fee(value) if any(amounts) and not terms.supplied_by else 0.0
