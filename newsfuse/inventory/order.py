"""The steps from one line's target to its order, each under a name that `explain` can show."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.inventory.best_order import cheapest, promised
from newsfuse.inventory.demand_paths import anchored, on_sale
from newsfuse.inventory.flow import summary
from newsfuse.inventory.lines import Line, StockProjection
from newsfuse.inventory.order_problem import OrderProblem, periods_beyond
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.packs import SLACK, Packing
from newsfuse.inventory.stock import Lot, Position


@dataclass(eq=False)
class Order:
    line: Line
    position: Position
    earlier: tuple[Lot, ...]  # tonight's orders for the deliveries before this one
    overrides: Overrides
    longest: int = 0  # periods that a supplier's terms may make it last

    def decide(self) -> None:
        line, position = self.line, self.position
        line.pack, line.min_order, line.max_order = position.pack, position.min_order, position.max_order
        line.notes += position.notes
        if self._is_wanted:
            self._apply_factors()
            self._take_stock()
        line.firm_notes = len(line.notes)
        if self._is_wanted:
            self._weigh()
            self._fill_display()
        if self.fixed is not None:
            line.overrule(self.fixed, "fixed by the planner", "order fixed by the planner")

    @cached_property
    def fixed(self) -> float | None:
        return self.overrides.order(self.line.series, self.line.period)

    @cached_property
    def packing(self) -> Packing:
        return self.position.packing(self.line.decimals)

    @property
    def is_open(self) -> bool:
        """Whether a later step may change the order."""
        return self._is_wanted and self.fixed is None

    def projection(self) -> StockProjection:
        line, position, wait = self.line, self.position, self.line.period - self._now
        empty_chance, expiring, projected = summary(
            *self.problem.flow_over(wait + line.cover, line.order), wait
        )
        return StockProjection(
            on_hand=sum(lot.units for lot in position.held),
            negative=position.negative,
            on_order=sum(lot.units for lot in position.coming),
            overdue=position.overdue,
            empty_chance=empty_chance,
            expiring=expiring,
            projected=projected,
        )

    @cached_property
    def problem(self) -> OrderProblem:
        line, position = self.line, self.position
        return OrderProblem(
            demand=self._demand(),
            now=self._now,
            calendar=line.forecast.calendar,
            cycle=line.forecast.panel.cadence.cycle,
            held=position.held,
            coming=(*position.late, *position.coming, *self.earlier),
            is_late=self._is_late,
            delivery=range(line.period, line.period + line.cover),
            window=self._window,
            terms=line.terms,
            costs=line.costs,
            unit=self._unit,
        )

    @property
    def _now(self) -> int:
        return self.line.forecast.end + 1

    @cached_property
    def _unit(self) -> float:
        return 10.0**-self.line.decimals

    @property
    def _is_wanted(self) -> bool:
        return bool(self.line.window) and not self.line.is_closed

    @property
    def _is_late(self) -> bool:
        return self.position.counts_stock and any(self.line.terms.delays[1:])

    @cached_property
    def _factors(self) -> Floats | None:
        return self.overrides.factors(
            self.line.series, range(self._now, self._now + len(self.line.forecast.expected))
        )

    @cached_property
    def _window(self) -> slice:
        return slice(self.line.window.start - self._now, self.line.window.stop - self._now)

    @cached_property
    def _shape(self) -> Floats:
        """How demand is spread over the periods, even where none is expected."""
        forecast, index = self.line.forecast, self.line.index
        return (forecast.expected[:, index] + SLACK) * ~forecast.closed[:, index]

    def _demand(self) -> Floats:
        line, terms, unit, now = self.line, self.line.terms, self._unit, self._now
        beyond = max(periods_beyond(terms, self.longest), line.forecast.panel.cadence.cycle)
        paths = line.forecast.paths(line.index, line.period + line.cover - now + beyond).T
        demand = np.rint(paths if unit == 1 else paths / unit, order="C", dtype=float)
        if self._is_wanted:
            demand = anchored(
                demand, self._shape, self._window, float(round(line.target / unit)), line.costs, unit
            )
        demand = on_sale(demand, self._factors, terms, now)
        return demand if unit == 1 else demand * unit

    def _rounded(self, units: float) -> float:
        return round(math.floor(units / self._unit + 0.5 + SLACK) * self._unit, 9)

    def _apply_factors(self) -> None:
        if self._factors is not None and (self._factors[: self._window.stop] != 1).any():
            factor = float(np.average(self._factors[self._window], weights=self._shape[self._window]))
            self.line.move_to(self._rounded(self.line.target * factor), "the planner's factor")
            self.line.expected *= factor
            before = "demand before the delivery adjusted by the planner"
            self.line.notes.append(
                f"demand adjusted by the planner, times {factor:.3g}" if factor != 1 else before
            )

    @property
    def _is_fresh_start(self) -> bool:
        """Whether this delivery meets no other stock, and leaves none."""
        line = self.line
        if self._is_late:
            return False
        return line.terms.shelf_life == 1 and all(lot.arrival != line.period for lot in self.position.lots)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the best order is simply the target less the stock."""
        line, lots, costs = self.line, self.position.lots, self.line.costs.shelf
        if not self.position.counts_stock:
            return True
        if self._is_fresh_start:
            return True
        stock = sum(lot.units for lot in lots)
        return (
            line.period == self._now == line.window.start
            and not self._is_late
            and all(lot.arrival == self._now and math.isinf(lot.last_sale) for lot in (*lots, line.lot))
            and abs(stock - self._rounded(stock)) < SLACK
            and line.costs.leftover == costs.holding
            and (line.cover == 1 or not costs.is_nightly)
        )

    def _take_stock(self) -> None:
        line, lots = self.line, self.position.lots
        stock = left = sum(lot.units for lot in lots if lot.arrival < line.window.stop)
        if not (stock or self.earlier) or self._is_fresh_start:
            return
        if not self._is_plain:
            demand, needs = self.problem.demand[self._window], self.problem.punctual_cost.needs
            if (left := float(demand.sum() - needs.sum()) / len(needs)) < 1e-7:
                line.notes += ["the stock will have sold before the delivery"] * (not self.earlier)
                return
        about = f"about {self._rounded(left):.10g}"
        if self.earlier:
            line.notes.append(f"{about} left from the delivery before")
        else:
            is_whole = abs(left - stock) < 1e-6
            held = sum(lot.units for lot in self.position.held)
            kinds = {f"stock of {held:.10g}": held, f"{stock - held:.10g} on order": stock - held}
            parts = [text for text, units in kinds.items() if units > SLACK]
            line.notes.append(" and ".join(parts) + f", {about} of it left at delivery" * (not is_whole))
        line.move_to(max(line.order - self._rounded(left), 0.0), "stock")
        if not self._is_plain:
            best = Packing(self._unit).best_packs(self.problem.punctual_cost) * self._unit
            line.move_to(best, "doubt about the stock at delivery")

    def _weigh(self) -> None:
        line, packing, keeps = self.line, self.packing, self.position.counts_stock
        wanted = line.order
        is_free = self.position.pack in (None, self._unit) and (wanted == 0 or packing.least <= wanted)
        if self._is_plain and is_free:
            order = min(wanted, packing.at_least(math.inf))
        elif line.costs.shelf.promise:
            order = promised(self.problem, packing, keeps and not self._is_fresh_start)
        elif keeps and not self._is_fresh_start:
            order = cheapest(self.problem, packing)
        else:
            order = packing.best_packs(self.problem.cost) * packing.pack
        if wanted > packing.most:
            line.move_to(order, "maximum order", f"held to the maximum of {packing.most:.10g}")
        elif wanted < packing.least and order <= packing.lot:
            outcome = "raised to" if order else "nothing is cheaper than"
            line.move_to(order, "minimum order", f"{outcome} the minimum of {packing.least:.10g}")
        else:
            self._account_for(order)

    def _account_for(self, order: float) -> None:
        """Less than a pack of the way is rounding. The rest comes from looking past the next delivery."""
        line, pack = self.line, self.packing.pack
        beyond = math.trunc(round((order - line.order) / pack, 6)) * pack
        note = "more, since what is left can sell later" if beyond > 0 else "less, to save holding and waste"
        if self._is_late and beyond > 0:
            line.move_to(line.order + beyond, "late deliveries", "more, since deliveries may come late")
        else:
            line.move_to(line.order + beyond, "later periods", note * line.costs.shelf.is_nightly)
        way = "up" if order > line.order else "down"
        line.move_to(order, "pack", f"rounded {way} to packs of {pack:.10g}")

    def _fill_display(self) -> None:
        """Not with the last delivery, whose display would be bought for dates that are not on sale."""
        line, terms = self.line, self.line.terms
        if terms.shelf_min and (terms.end is None or terms.end >= line.period + line.cover):
            order = max(self.packing.at_least(self.problem.display_need()), line.order)
            line.move_to(order, "shelf minimum", f"raised for the shelf minimum of {terms.shelf_min:.10g}")
