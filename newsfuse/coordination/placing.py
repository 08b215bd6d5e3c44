"""Turn targets into orders: each item alone, then each supplier's delivery, then tonight's common limits."""

import math
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from newsfuse.coordination.basket import Item
from newsfuse.coordination.by_product import Job, Task, decided, turn_of
from newsfuse.coordination.cycle_search import cycles_of
from newsfuse.coordination.deliveries import Delivery, DeliveryKey
from newsfuse.coordination.joint import JointOrder
from newsfuse.coordination.rationing import Limit, ration
from newsfuse.coordination.supply import CommonSupply, Supply
from newsfuse.domain.series import Series
from newsfuse.domain.suppliers import NO_TERMS
from newsfuse.domain.terms import Terms
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.cycles import Cycles
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Lot, Position
from newsfuse.notices import Notice, listing, warning
from newsfuse.running.grouping import Groups
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers

PLACING_PACE = 5e-4  # seconds for a line with stock

PositionOf = Callable[[Series, Terms], Position]


class Placement(NamedTuple):
    batches: Stash[LineBatch]  # with their lines adjusted
    deliveries: dict[DeliveryKey, Delivery]
    notices: list[Notice]


def placed(
    batches: Sequence[LineBatch],
    position_of: PositionOf,
    supply: Supply,
    overrides: Overrides,
    workers: Workers,
    budget: float | None = None,
) -> Placement:
    cycles = cycles_of(batches, lambda line: position_of(line.series, line.terms).counts_stock)
    limits = [*map(_supply_limit, supply.common), *([] if budget is None else [_budget(budget)])]
    night = _Night(position_of, supply, overrides, workers.for_python(), cycles, budget is not None)
    booked = (
        _booked(batches, position_of)
        if any(each.terms.max_load < math.inf for each in cycles.values())
        else {}
    )
    for periods in _rounds(batches) if cycles else [None]:
        undecided = Groups[Item]()
        stash = batches = Stash(night.each_alone(batches, periods, undecided))
        if cycles:
            night.decide_deliveries(undecided, booked, may_be_cut=bool(limits))
            stash = batches = night.settled(batches)
    notices = [notice for limit in limits for notice in ration(limit, night.free, list(night.joint.values()))]
    if notices:
        stash = night.settled(stash)
    deliveries = {key: order.outcome() for key, order in night.joint.items()}
    return Placement(stash, deliveries, [*_off_terms(night.joint.values()), *notices])


@dataclass
class _Night:
    """What the joint decisions hold in memory: an item for each line that they bear on."""

    position_of: PositionOf
    supply: Supply
    overrides: Overrides
    workers: Workers
    cycles: dict[DeliveryKey, Cycles]
    has_budget: bool
    joint: dict[DeliveryKey, JointOrder] = field(default_factory=dict)
    free: list[Item] = field(default_factory=list)  # under a common limit, but under no supplier's terms
    _items: dict[tuple[Series, int], Item] = field(default_factory=dict)

    def each_alone(
        self, batches: Sequence[LineBatch], periods: range | None, undecided: Groups[Item]
    ) -> Iterator[LineBatch]:
        """Of those periods, or of all. A batch is one job, since it has all the stores of its products."""
        sent: deque[LineBatch] = deque()

        def job(batch: LineBatch) -> Job:
            sent.append(batch)
            return self._job(batch.lines, periods)

        decide = partial(decided, supply=self.supply, overrides=self.overrides)
        for (tasks, _), results in self.workers.paired(decide, map(job, batches), len(batches), "Placing"):
            if isinstance(results, Crash):
                raise NewsfuseError(
                    f"The orders of {tasks[0].line.series} could not be placed: {results.reason}"
                )
            for (line, _, cycles), (fields, curves) in zip(tasks, results, strict=True):
                vars(line).update(fields)
                if cycles and cycles.terms.is_joint:
                    undecided.add(line.series.store, Item.of(line, curves))
                elif cycles:
                    self.free.append(Item.of(line, curves))
                    self._items[line.series, line.period] = self.free[-1]
            yield sent.popleft()

    def decide_deliveries(
        self, undecided: Groups[Item], booked: dict[DeliveryKey, float], may_be_cut: bool
    ) -> None:
        """One store at a time, so that the others' cost curves may wait on disk."""
        for of_store in undecided:
            for key, own in groupby(sorted(of_store, key=attrgetter("key")), attrgetter("key")):
                order = self.joint[key] = JointOrder(key, self.cycles[key], list(own), booked.get(key, 0.0))
                order.decide()
                order.release(may_be_cut)
                self._items.update(((item.series, key.period), item) for item in order.items)

    def settled(self, batches: Iterable[LineBatch]) -> Stash[LineBatch]:
        def settle(batch: LineBatch) -> LineBatch:
            for line in batch.lines:
                if item := self._items.get((line.series, line.period)):
                    item.settle(line)
            return batch

        return Stash(map(settle, batches))

    def _job(self, lines: list[Line], periods: range | None) -> Job:
        tasks, earlier = [], defaultdict[Series, tuple[Lot, ...]](tuple)
        for line in sorted(lines, key=turn_of):
            if periods is None or line.period in periods:
                tasks.append(Task(line, self.position_of(line.series, line.terms), self._cycles_for(line)))
            elif line.period < periods.start and line.shelf:
                earlier[line.series] += (line.lot,)
        return Job(tasks, dict(earlier))

    def _cycles_for(self, line: Line) -> Cycles | None:
        if line.terms.delivery.is_joint:
            return self.cycles[DeliveryKey.of(line)]
        if (self.has_budget and line.terms.unit_cost) or self.supply.has_common_limit(line.series):
            return Cycles((line.period + line.cover,), line.cover, NO_TERMS, line.forecast.calendar.unit)
        return None


def _rounds(batches: Iterable[LineBatch]) -> Sequence[range | None]:
    """With several deliveries of an item, each must be decided before the next is costed."""
    periods, repeats = set[int](), False
    for batch in batches:
        joint = [line for line in batch.lines if line.terms.delivery.is_joint]
        periods.update(line.period for line in joint)
        repeats |= len({line.series for line in joint}) < len(joint)
    starts = sorted(periods)[1:]
    return [range(*pair) for pair in pairwise([-sys.maxsize, *starts, sys.maxsize])] if repeats else [None]


def _booked(batches: Iterable[LineBatch], position_of: PositionOf) -> dict[DeliveryKey, float]:
    """The load of the open orders on each truck, such as those of items with a longer lead."""
    loads = defaultdict[DeliveryKey, float](float)
    for batch in batches:
        for series, terms in dict(
            [*batch.idle, *((line.series, line.terms) for line in batch.lines)]
        ).items():
            if terms.delivery.max_load < math.inf:
                for units, due in position_of(series, terms).dated:
                    loads[DeliveryKey(terms.supplier, series.store, due)] += terms.load(units)
    return loads


def _budget(amount: float) -> Limit:
    return Limit(amount, lambda item: item.unit_cost * item.is_purchase, True, "budget", "the budget")


def _supply_limit(row: CommonSupply) -> Limit:
    def use(item: Item) -> float:
        return float(item.key.period == row.period and item.series in row.members)

    return Limit(row.available, use, False, "short supply", "the supply")


def _off_terms(orders: Iterable[JointOrder]) -> list[Notice]:
    named = {
        f"{order.key.supplier}{f' to {order.key.store}' * bool(order.key.store)} ({order.note})": None
        for order in orders
        if any(item.is_off_terms for item in order.items)
    }
    message = (
        f"A supplier's terms stand in the way of what is needed: {listing(named, 10)}. Check the terms and "
        "the costs, which must be in the same money, or fix the orders with --adjust."
    )
    return [warning("supplier-terms", message)] if named else []
