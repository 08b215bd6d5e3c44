"""The orders of one batch of products, each as if deliveries were free. This is one job for a worker."""

import math
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from newsfuse.coordination.sharing import Claim, share
from newsfuse.coordination.supply import Supply
from newsfuse.domain.series import Series
from newsfuse.inventory.cost_curves import CostCurves
from newsfuse.inventory.cycles import Cycles, cost_curves
from newsfuse.inventory.lines import Line
from newsfuse.inventory.order import Order
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Lot, Position

_DECIDED = ("adjustments", "notes", "firm_notes", "expected", "pack", "min_order", "max_order", "shelf")


class Task(NamedTuple):
    line: Line
    position: Position
    cycles: Cycles | None  # given where a later decision needs the line's cost curves


class Job(NamedTuple):
    tasks: list[Task]  # by period and product
    earlier: dict[Series, tuple[Lot, ...]]  # tonight's orders that are already decided


class Decided(NamedTuple):
    fields: dict[str, Any]  # of the line, since another process works on a copy
    curves: CostCurves | None


def turn_of(line: Line) -> tuple[int, str]:
    return line.period, line.series.product


def decided(job: Job, supply: Supply, overrides: Overrides) -> list[Decided]:
    """One delivery after another, since what one leaves over is stock for the next."""
    earlier, results = dict(job.earlier), []
    for (period, product), together in groupby(job.tasks, key=lambda task: turn_of(task.line)):
        tasks = list(together)
        orders = [
            Order(
                line,
                position,
                earlier.get(line.series, ()),
                overrides,
                cycles.ends[-1] - period if cycles else 0,
            )
            for line, position, cycles in tasks
        ]
        limits = [supply.of(order.line.series, period) for order in orders]
        for order, limit in zip(orders, limits, strict=True):
            order.decide()
            _share_out([order], limit)
        _share_out(orders, available := supply.of(Series("", product), period))
        for order, task, limit, part in zip(orders, tasks, limits, _parts(orders, available), strict=True):
            line, curves = order.line, None
            if task.cycles and order.is_open and (task.cycles.terms.is_joint or line.order):
                most = min(order.packing.most, limit, part) if task.cycles.terms.is_joint else line.order
                curves = cost_curves(
                    order.problem, replace(order.packing, most=most), line.order, task.cycles
                )
            if order.position.counts_stock:
                line.shelf = order.projection()
                earlier[line.series] = (*earlier.get(line.series, ()), line.lot)
            results.append(Decided({name: getattr(line, name) for name in _DECIDED}, curves))
    return results


def _parts(orders: list[Order], available: float) -> list[float]:
    """The most that each may be raised to: what the supply has to spare is divided by expected demand."""
    if math.isinf(available):
        return [available] * len(orders)
    spare = max(available - sum(order.line.order for order in orders), 0.0)
    weights = [
        order.line.expected * (order.is_open and order.line.terms.delivery.is_joint) for order in orders
    ]
    each = spare / (sum(weights) or 1.0)
    return [order.line.order + each * weight for order, weight in zip(orders, weights, strict=True)]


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
        if (units := packs * order.packing.pack) < order.line.order - 1e-9:
            order.line.overrule(units, "short supply", note)
