"""Bring targets down by the stock, onto whole packs, and within the supply."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from newsfuse.history.panel import Series
from newsfuse.history.running_sums import Floats, rounded
from newsfuse.learning.distribution import POINTS
from newsfuse.ordering.expected_cost import ExpectedCost
from newsfuse.ordering.limits import Limits, Stock, Supply
from newsfuse.ordering.lines import Line
from newsfuse.ordering.packs import Packing
from newsfuse.ordering.sharing import Claim, share

# Pairs the i-th stock with this demand. The pairs fill the square evenly, as independent draws should.
_LATTICE = (np.arange(POINTS) * 76 + 38) % POINTS


def place_orders(lines: Sequence[Line], stock: Stock, supply: Supply) -> None:
    """Adjust the lines, one delivery after another, since what one leaves over is stock for the next."""
    shelves: dict[Series, Floats] = {}

    def delivery(line: Line) -> tuple[int, str]:
        return line.period, line.series.product

    for (period, product), together in groupby(sorted(lines, key=delivery), key=delivery):
        orders = [_Order(line, stock.of(line.series), shelves.get(line.series)) for line in together]
        for order in orders:
            order.take_stock()
            order.pack()
        _share_out(orders, supply.of(product, period))
        shelves |= {order.line.series: order.left_over() for order in orders if order.limits.counts_stock}


class _Order:
    def __init__(self, line: Line, limits: Limits, shelf: Floats | None) -> None:
        self.line, self.limits, self._is_first = line, limits, shelf is None
        if shelf is None:
            shelf = np.maximum(limits.stock - line.demand_before(), 0)
        self._shelf = np.sort(shelf)[_LATTICE]  # equally likely amounts in stock at the arrival
        self.cost = ExpectedCost(line.demand() - self._shelf, line.costs)
        most = 0.0 if line.is_closed else limits.max_order
        self.packing = Packing(limits.pack or 10.0**-line.decimals, limits.min_order, most)

    def take_stock(self) -> None:
        line = self.line
        line.notes += self.limits.notes
        if not self._shelf.any():
            line.notes += (
                ["the stock will have sold before the delivery"]
                if self._is_first and self.limits.stock
                else []
            )
            return
        left = float(rounded(self._shelf.mean(), line.decimals))
        if not self._is_first:
            note = f"about {left:.10g} left from the delivery before"
        elif line.before:
            note = f"stock of {self.limits.stock:.10g}, about {left:.10g} of it left at delivery"
        else:
            note = f"stock of {self.limits.stock:.10g}"
        line.notes.append(note)
        wanted = max(float(rounded(np.array(self.cost.best), line.decimals)), 0.0)
        line.move_to(max(line.target - left, 0.0), "stock")
        line.move_to(wanted, "doubt about the stock at delivery")

    def pack(self) -> None:
        wanted, limits = self.line.order, self.limits
        if limits.pack is None and limits.min_order <= wanted <= limits.max_order:
            return
        order = self.packing.best_packs(self.cost) * self.packing.pack
        if wanted > limits.max_order:
            self.line.move_to(order, "maximum order", f"held to the maximum of {limits.max_order:.10g}")
        elif wanted < limits.min_order:
            outcome = "raised to" if order else "nothing is cheaper than"
            self.line.move_to(order, "minimum order", f"{outcome} the minimum of {limits.min_order:.10g}")
        else:
            way = "up" if order > wanted else "down"
            self.line.move_to(order, "pack", f"rounded {way} to packs of {self.packing.pack:.10g}")

    def left_over(self) -> Floats:
        return np.maximum(self.line.order - self.cost.needs, 0)


def _share_out(orders: list[_Order], available: float) -> None:
    wanted = sum(order.line.order for order in orders)
    if math.isinf(available) or wanted <= available:
        return
    claims = [Claim.of(order.cost, replace(order.packing, most=order.line.order)) for order in orders]
    for order, packs in zip(orders, share(claims, available), strict=True):
        note = f"cut from {order.line.order:.10g}: the supply is {available:.10g} for {wanted:.10g} wanted"
        order.line.move_to(packs * order.packing.pack, "short supply", note)
