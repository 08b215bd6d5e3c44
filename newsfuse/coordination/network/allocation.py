"""Who gets a warehouse's stock.

The outlets' packs are ranked by what each saves. A rollout until the warehouse's next delivery then says how
far down that list to go: short of what was asked, if other outlets will need the stock more; or beyond it,
if the stock would cost as much to hold in the warehouse.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.network.outlets import (
    Outlet,
    Warehouse,
    departure,
    holding_of,
    outlet_arrays,
    totals,
)
from newsfuse.coordination.network.rollout import AMPLE, Course, Outlets, roll_out
from newsfuse.coordination.sharing import Claim, share
from newsfuse.coordination.supply import Supply
from newsfuse.domain.arrays import Floats, Integers
from newsfuse.inventory.lines import Line
from newsfuse.inventory.order import Order
from newsfuse.inventory.packs import SLACK
from newsfuse.inventory.stock import Lot

SHORT, HELD_BACK, SENT_EARLY = "short warehouse", "held back", "sent early"
_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64])  # steps of a quarter deviation, or of a pack
_FARTHEST = 28  # periods that a rollout looks ahead


class _Ranking(NamedTuple):
    """Steps from the least that the outlets may get, those that save most first."""

    floor: Floats
    owners: Integers
    units: Floats
    asked: int  # so many steps give each what it asked for

    def amounts(self, steps: int) -> Floats:
        return self.floor + np.bincount(self.owners[:steps], self.units[:steps], len(self.floor))


def allocate(warehouse: Warehouse, supply: Supply) -> None:
    """Changes the outlets' lines."""
    now, outlets, name = warehouse.now, warehouse.outlets, warehouse.place.series.store
    shipments: dict[int, dict[int, Line]] = {}
    for number, outlet in enumerate(outlets):
        for line in outlet.lines:
            shipments.setdefault(departure(line) - now, {})[number] = line
    due = [lot for lot in warehouse.place.position.lots if lot.arrival >= now]  # nothing overdue
    arrived, lapsed = totals(due, now, max(shipments) + 1)
    earlier: list[tuple[Lot, ...]] = [() for _ in outlets]
    gone, changed = 0.0, set[int]()
    for row, lines in sorted(shipments.items()):
        orders = [_reopened(line, outlets[number], earlier[number]) for number, line in lines.items()]
        asked = [line.order for line in lines.values()]
        gone = max(gone, lapsed[row - 1] if row else 0.0)
        stock = round(float(arrived[row] - gone), 9)
        for line in lines.values() if row == 0 else ():
            line.warehouse_stock = stock
        if row == 0 and stock > 0:
            lookahead = _Lookahead(warehouse, list(lines))
            amounts = _cheapest(_ranking(orders, supply), stock, lookahead.cost)
            if amounts is not None and not np.allclose(amounts, asked):
                _move(orders, amounts, stock, name)
                for line in warehouse.lines[:1]:
                    _restate(line, lookahead, amounts, round(float(amounts.sum()) - sum(asked), 9))
        _cut(orders, stock, name)
        for number, order, units in zip(lines, orders, asked, strict=True):
            if order.line.order != units or number in changed:
                changed.add(number)
                order.line.shelf = order.projection()
            earlier[number] += (order.line.lot,)
        gone += sum(line.order for line in lines.values())


def _reopened(line: Line, outlet: Outlet, earlier: tuple[Lot, ...]) -> Order:
    """For the costs and the projection of a line that is decided."""
    return Order(line, replace(outlet.place.position, notes=()), earlier, outlet.overrides)


def _ranking(orders: list[Order], supply: Supply) -> _Ranking:
    options = [_amounts(order, supply) for order in orders]
    savings, is_extra = [], []
    for order, own in zip(orders, options, strict=True):
        saving = -np.diff(order.problem.cost(own)) / np.diff(own) if len(own) > 1 else np.empty(0)
        savings.append(np.minimum.accumulate(saving))
        is_extra.append(own[1:] > order.line.order)
    ranked = np.lexsort([-np.concatenate(savings), np.concatenate(is_extra)])
    return _Ranking(
        floor=np.array([own[0] for own in options]),
        owners=np.repeat(np.arange(len(options)), [len(own) - 1 for own in options])[ranked],
        units=np.concatenate([np.diff(own) for own in options])[ranked],
        asked=int((~np.concatenate(is_extra)).sum()),
    )


def _amounts(order: Order, supply: Supply) -> Floats:
    """The amounts that a line may get, closest together around what it asked for.

    A promise, the planner's word and a delivery's terms give way only to a warehouse that has too little.
    """
    line, packing, asked = order.line, order.packing, order.line.order
    is_bound = order.fixed is not None or line.costs.shelf.promise or line.terms.delivery.is_joint
    if is_bound or line.is_closed or not line.window:
        return np.array([asked])
    needs = order.problem.needs
    step = packing.pack * max(round(needs.std() / 4 / packing.pack), 1)
    may_rise = math.isinf(order.line.lot.last_sale) and not supply.has_common_limit(line.series)
    most = min(supply.of(line.series, line.period), packing.most, needs.max()) * may_rise
    fewer, more = np.append(asked - step * _STEPS, 0.0), asked + step * _STEPS
    amounts = np.unique(np.concatenate([fewer, [asked], more[more <= most + SLACK]]).round(9))
    least = min(packing.at_least(order.problem.display_need()), asked) if line.terms.shelf_min else 0.0
    is_allowed = (amounts == 0) | (amounts >= packing.lot - SLACK) | (amounts == asked)
    return amounts[is_allowed & (amounts >= least - SLACK)]


@dataclass(frozen=True)
class _Lookahead:
    """The network until the warehouse's next delivery, by what some outlets are sent tonight."""

    warehouse: Warehouse
    shipping: list[int]

    def course(self, amounts: Floats) -> Course:
        outlets, given, supply, lapsed = self._inputs
        given[self.shipping, 0] = amounts
        return roll_out(outlets, given, supply, lapsed)

    def cost(self, amounts: Floats) -> float:
        course, costs = self.course(amounts), self.warehouse.costs
        stored = (
            holding_of(costs, self.warehouse.place.terms) * course.left + costs.shelf.waste * course.expired
        )
        return course.cost + float(stored[: self.wait].sum(axis=0).mean())

    @cached_property
    def wait(self) -> int:
        return min(self.warehouse.next_delivery.start - self.warehouse.now, _FARTHEST)

    @cached_property
    def _inputs(self) -> tuple[Outlets, Floats, Floats, Floats]:
        periods = self.wait + self.warehouse.response_time
        outlets, given = outlet_arrays(self.warehouse, periods)
        arrived, lapsed = totals(self.warehouse.place.position.lots, self.warehouse.now, periods)
        arrived[self.wait :], lapsed[self.wait :] = AMPLE, 0.0
        return outlets, given, np.repeat(arrived[:, None], outlets.demand.shape[2], axis=1), lapsed


def _restate(line: Line, lookahead: _Lookahead, amounts: Floats, early: float) -> None:
    """The warehouse's order stands, since no unit leaves the network. Its stock will fall at other times."""
    if line.shelf is not None:
        projected = line.shelf.projected.copy()
        known = min(lookahead.wait, len(projected))
        projected[:known] = lookahead.course(amounts).left[:known].mean(axis=1)
        line.shelf = replace(line.shelf, projected=projected)
    line.notes += [f"that counts {early:.10g} sent to its stores early"] * bool(early > 0)


def _cheapest(ranking: _Ranking, stock: float, cost_of: Callable[[Floats], float]) -> Floats | None:
    """None where all the stock should go, and is too little."""
    most = int((ranking.floor.sum() + ranking.units.cumsum() <= stock + SLACK).sum())
    cost = cache(lambda steps: cost_of(ranking.amounts(steps)))
    best = min(ranking.asked, most)
    stride = finest = max(len(ranking.floor) // 8, 1)
    while stride >= finest:
        neighbours = (min(best + stride, most), max(best - stride, 0))
        better = next((each for each in neighbours if each != best and cost(each) < cost(best) - SLACK), None)
        best, stride = (best, stride // 2) if better is None else (better, stride * 2)
    return None if best == most < ranking.asked else ranking.amounts(best)


def _move(orders: list[Order], amounts: Floats, stock: float, name: str) -> None:
    for order, units in zip(orders, amounts.tolist(), strict=True):
        line = order.line
        if units < line.order - SLACK:
            note = f"cut from {line.order:.10g}: {name} has {stock:.10g} to last until its next delivery"
            line.overrule(units, HELD_BACK, note)
        else:
            note = f"raised from {line.order:.10g}: the stock is of more use here than in {name}"
            line.move_to(units, SENT_EARLY, note)


def _cut(orders: list[Order], stock: float, name: str) -> None:
    """To what there is. The planner's fixed orders are served first."""
    asked, rest = sum(order.line.order for order in orders), stock
    if asked <= stock + SLACK:
        return
    for is_fixed in (True, False):
        own = [order for order in orders if (order.fixed is not None) == is_fixed and order.line.order > 0]
        if sum(order.line.order for order in own) > rest + SLACK:
            claims = [
                Claim.of(each.problem.cost, replace(each.packing, most=each.line.order)) for each in own
            ]
            for order, packs in zip(own, share(claims, max(rest, 0.0)), strict=True):
                line, units = order.line, float(packs * order.packing.pack)
                if units < line.order - SLACK:
                    note = f"cut from {line.order:.10g}: {name} has {stock:.10g} for {asked:.10g} asked"
                    line.overrule(units, SHORT, note)
        rest -= sum(order.line.order for order in own)
