"""Turn targets into orders: by the planner's word, the stock, whole packs and the supply."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from newsfuse.coordination.deliveries import Delivery, DeliveryKey
from newsfuse.coordination.sharing import Claim, share
from newsfuse.coordination.supply import Supply
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.inventory.order import Order
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Lot, Position
from newsfuse.notices import Notice
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers

PLACING_PACE = 8e-4  # seconds for a line with stock
_DECIDED = ("adjustments", "notes", "expected", "pack", "shelf")

Stocked = list[tuple[Line, Position]]


class Placement(NamedTuple):
    batches: Stash[LineBatch]  # with their lines adjusted
    deliveries: dict[DeliveryKey, Delivery]
    notices: list[Notice]


def placed(
    batches: Sequence[LineBatch],
    position_of: Callable[[Series, Terms], Position],
    supply: Supply,
    overrides: Overrides,
    workers: Workers,
    budget: float | None = None,
) -> Placement:
    return Placement(Stash(_each_placed(batches, position_of, supply, overrides, workers)), {}, [])


def _each_placed(
    batches: Sequence[LineBatch],
    position_of: Callable[[Series, Terms], Position],
    supply: Supply,
    overrides: Overrides,
    workers: Workers,
) -> Iterator[LineBatch]:
    """Each is one job, since it includes all that share a supply."""
    jobs = (
        (batch, [(line, position_of(line.series, line.terms)) for line in sorted(batch.lines, key=_delivery)])
        for batch in batches
    )
    place = partial(_place, supply=supply, overrides=overrides)
    for (batch, stocked), result in workers.for_python().paired(place, jobs, len(batches), "Placing"):
        if isinstance(result, Crash):
            raise NewsfuseError(f"The orders of {batch.lines[0].series} could not be placed: {result.reason}")
        for (line, _), decided in zip(stocked, result, strict=True):
            vars(line).update(decided)  # another process has worked on a copy
        yield batch


def _delivery(line: Line) -> tuple[int, str]:
    return line.period, line.series.product


def _place(job: tuple[LineBatch, Stocked], supply: Supply, overrides: Overrides) -> list[dict[str, Any]]:
    """One delivery after another, since what one leaves over is stock for the next."""
    earlier: dict[Series, tuple[Lot, ...]] = {}
    for (period, product), together in groupby(job[1], key=lambda each: _delivery(each[0])):
        orders = [
            Order(line, position, earlier.get(line.series, ()), overrides) for line, position in together
        ]
        for order in orders:
            order.decide()
            _share_out([order], supply.of(order.line.series, period))
        _share_out(orders, supply.of(Series("", product), period))
        for order in orders:
            if order.position.counts_stock:
                order.line.shelf = order.projection()
                earlier[order.line.series] = (*earlier.get(order.line.series, ()), order.lot)
    return [{name: getattr(line, name) for name in _DECIDED} for line, _ in job[1]]


def _share_out(orders: list[Order], available: float) -> None:
    """The planner's fixed orders are served first, and never cut."""
    wanted = sum(order.line.order for order in orders)
    if math.isinf(available) or wanted <= available:
        return
    fixed = [order.line for order in orders if order.fixed is not None]
    rest = available - sum(line.order for line in fixed)
    for line in fixed if rest < 0 else ():
        line.notes.append(f"the fixed orders exceed the supply of {available:.10g}")
    free = [order for order in orders if order.fixed is None and order.line.order > 0]
    claims = [Claim.of(order.problem.cost, replace(order.packing, most=order.line.order)) for order in free]
    for order, packs in zip(free, share(claims, max(rest, 0.0)) if free else (), strict=True):
        note = f"cut from {order.line.order:.10g}: the supply is {available:.10g} for {wanted:.10g} wanted"
        order.line.move_to(packs * order.packing.pack, "short supply", note)
