"""What one order faces: paths of demand, and the lots that are already there or coming."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs
from newsfuse.domain.terms import Terms
from newsfuse.fusion.costs import PiecewiseCost
from newsfuse.inventory import delays
from newsfuse.inventory.demand_paths import extended
from newsfuse.inventory.expected_cost import ExpectedCost
from newsfuse.inventory.flow import Flow, Lots, follow, needs_in, running_totals
from newsfuse.inventory.packs import SLACK
from newsfuse.inventory.stock import Lot

LONGEST_LIFE = 42  # that is played out; a longer one is reckoned with mean demand
_FARTHEST_BEYOND = 21  # periods after the last delivery; later ones are taken to repeat these


def periods_beyond(terms: Terms, cycle: float = 0.0) -> int:
    """How far past its own delivery an order looks at the forecast, where terms make it last for `cycle`."""
    later = 2 * terms.usual_cover + (terms.shelf_life or 0)
    return math.ceil(min(max(later, cycle) + len(terms.delays[1:]), _FARTHEST_BEYOND))


@dataclass(frozen=True)
class OrderProblem:
    """Row 0 of `demand` is period `now`. `unit` is the least amount of it that can be told apart."""

    demand: Floats  # (periods, paths)
    now: int
    calendar: Calendar
    cycle: int
    held: tuple[Lot, ...]
    coming: tuple[Lot, ...]  # by the period in which each is due, which may be past
    is_late: bool  # whether deliveries come with the delays of the terms
    delivery: range
    window: slice  # the rows of the delivery in which its goods are on sale and fresh
    terms: Terms
    costs: Costs
    unit: float

    @cached_property
    def flow(self) -> Flow:
        """Without this order, until the next delivery, if nothing is late."""
        periods = self.delivery.stop - self.now
        return follow(self.demand[:periods], self.punctual_lots(periods))

    def flow_over(self, periods: int, order: float = 0.0) -> Flow:
        if not (order or self.is_late) and periods == self.delivery.stop - self.now:
            return self.flow
        return follow(self.demand_over(periods), self.lots(periods, order))

    def demand_over(self, periods: int) -> Floats:
        return extended(self.demand, periods, self.cycle)

    @cached_property
    def punctual_cost(self) -> ExpectedCost:
        return ExpectedCost(
            needs_in(self.flow.lost, self.flow.left, self.window.start, self.window.stop), self.costs
        )

    @cached_property
    def cost(self) -> ExpectedCost:
        """Of this delivery alone, as the rule weighs it. It must also bridge the delays of later ones."""
        if not self.is_late:
            return self.punctual_cost
        paths, stop = self.demand.shape[1], self.window.stop
        fresh = self.terms.last_sale(self.delivery.start) + 1 - self.now - stop
        longer = delays.shortfall(self.terms.delays, stop, self.terms.usual_cover, paths)
        longer = longer.clip(max=int(min(fresh, len(self.terms.delays))))
        later = self.demand_over(stop + longer.max())[stop:]
        bridged = (later * (np.arange(len(later))[:, None] < longer)).sum(axis=0)
        return ExpectedCost(self.punctual_cost.needs + bridged, self.costs)

    @property
    def needs(self) -> Floats:
        """On each path, the order that would just meet demand. It is negative where stock is to spare."""
        return self.cost.needs

    def display_need(self) -> float:
        """The order that as often as not leaves the shelf minimum until the next delivery."""
        lost, left = self.flow.lost[self.window].sum(axis=0), self.flow.left[self.window.stop - 1]
        return self.terms.shelf_min + float(np.median(lost - left))

    @cached_property
    def rate(self) -> float:
        """Mean demand in a period on sale."""
        stop = None if self.terms.end is None else self.terms.end + 1 - self.now
        demand = self.demand[self.window.start : stop]
        return max(float(demand.sum()) / demand.size, SLACK)

    @property
    def longest_delay(self) -> int:
        return delays.longest(self.terms.delays) if self.is_late else 0

    @property
    def holding(self) -> PiecewiseCost | None:
        return self.costs.shelf.holding or (None if self.terms.shelf_life else self.costs.leftover)

    def schedule(self, until: int) -> tuple[range, ...]:
        """This delivery and the later ones, as far as the one that lasts until then."""
        return _schedule(self.terms, self.calendar, self.delivery.start, until)

    def punctual_lots(self, periods: int, order: float = 0.0) -> Lots:
        totals = running_totals(self._table(order), periods)
        return Lots(totals[0], totals[1])

    def lots(self, periods: int, order: float = 0.0) -> Lots:
        lots, paths = self.punctual_lots(periods, order), self.demand.shape[1]
        if not self.is_late:
            return lots
        behind = np.zeros((2, periods, paths))
        dues = [*(lot.arrival for lot in self.coming), self.delivery.start]
        for (units, first, last), due in zip(
            self._table(order)[len(self.held) :].tolist(), dues, strict=True
        ):
            late = delays.drawn(self.terms.delays, due - self.now, paths)
            delays.hold_back(
                behind, np.full(paths, units), int(first), int(min(max(first, last), periods)), late
            )
        return lots._replace(behind=behind)

    def _table(self, order: float) -> Floats:
        """As `running_totals` takes it, with a last row for this order. What is overdue is due now."""
        now, last_sale = self.now, self.terms.last_sale
        coming = (lot if lot.arrival >= now else Lot(lot.units, now, last_sale(now)) for lot in self.coming)
        lots = (*self.held, *coming, (order, self.delivery.start, last_sale(self.delivery.start)))
        return np.array([(units, first - now, last - now) for units, first, last in lots], float)


@lru_cache(maxsize=256)
def _schedule(terms: Terms, calendar: Calendar, first: int, until: int) -> tuple[range, ...]:
    deliveries = []
    for delivery in terms.schedule(first, calendar):
        deliveries.append(delivery)
        if delivery.stop >= until:
            break
    return tuple(deliveries)
