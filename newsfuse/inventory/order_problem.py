"""The best order for one delivery, given paths of demand and the lots that are already there or coming."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs
from newsfuse.domain.terms import Terms
from newsfuse.fusion.costs import PiecewiseCost
from newsfuse.inventory import delays
from newsfuse.inventory.demand_paths import extended
from newsfuse.inventory.expected_cost import ExpectedCost, tiers_of
from newsfuse.inventory.flow import Flow, Lots, follow
from newsfuse.inventory.packs import SLACK, Packing
from newsfuse.inventory.rollout import Rollout, best_order
from newsfuse.inventory.stock import Lot

LONGEST_LIFE = 42  # that is played out; a longer one is reckoned with mean demand
LATER_DELIVERIES = 2
_MOST_CROSSING = 12  # further deliveries that are played out while this one may be late
_LATER_WITH_PACKS = 3  # more, since a pack's timing carries on from one order to the next
SLOW_PACK = 3  # deliveries; a pack that lasts longer is weighed by itself
RISK_AT_MOST = 4.0  # times the promised one, in the last periods of a pack
_RISK_ON_AVERAGE = 0.6  # of the promised one, over a pack's life


@dataclass(frozen=True)
class OrderProblem:
    """Row 0 of `demand` is period `now`. `unit` is the least amount of it that can be told apart."""

    demand: Floats  # (periods, paths)
    now: int
    calendar: Calendar
    cycle: int
    lots: tuple[Lot, ...]
    delivery: range
    terms: Terms
    costs: Costs
    unit: float
    is_late: bool = False  # whether deliveries come with the delays of the terms
    held: int = 0  # how many of the lots, the first ones, are on the shelf already

    @cached_property
    def window(self) -> slice:
        periods = self.terms.selling(self.delivery)
        return slice(periods.start - self.now, periods.stop - self.now)

    @cached_property
    def flow(self) -> Flow:
        """Without this order, until the next delivery, if nothing is late."""
        periods = self.delivery.stop - self.now
        return follow(self.demand[:periods], self._totals(periods))

    def flow_over(self, periods: int, order: float = 0.0) -> Flow:
        return follow(self._demand(periods), self._delayed(periods, order))

    @cached_property
    def punctual_needs(self) -> Floats:
        """On each path, the order that would just meet demand. It is negative where stock is to spare."""
        lost, left = self.flow.lost[self.window].sum(axis=0), self.flow.left[self.window].min(axis=0)
        return (lost - left).round(9)

    @cached_property
    def needs(self) -> Floats:
        """With the demand that the order must also meet while later deliveries are late."""
        if not self.is_late:
            return self.punctual_needs
        paths, stop = self.demand.shape[1], self.window.stop
        fresh = self.terms.last_sale(self.delivery.start) + 1 - self.now - stop
        longer = delays.shortfall(self.terms.delays, stop, self.terms.usual_cover, paths)
        longer = longer.clip(max=int(min(fresh, len(self.terms.delays))))
        later = self._demand(stop + longer.max())[stop:]
        return self.punctual_needs + (later * (np.arange(len(later))[:, None] < longer)).sum(axis=0)

    @property
    def longest_delay(self) -> int:
        return delays.longest(self.terms.delays) if self.is_late else 0

    @property
    def holding(self) -> PiecewiseCost | None:
        return self.costs.shelf.holding or (None if self.terms.shelf_life else self.costs.leftover)

    def schedule(self, until: int) -> Iterator[range]:
        """This delivery and the later ones, as far as the one that lasts until then."""
        for delivery in self.terms.schedule(self.delivery.start, self.calendar):
            yield delivery
            if delivery.stop >= until:
                return

    @cached_property
    def cost(self) -> ExpectedCost:
        """Of this delivery alone, as the rule weighs it."""
        return ExpectedCost(self.needs, self.costs)

    def display_need(self) -> float:
        """The order that as often as not leaves the shelf minimum until the next delivery."""
        lost, left = self.flow.lost[self.window].sum(axis=0), self.flow.left[self.window.stop - 1]
        return self.terms.shelf_min + float(np.median(lost - left))

    def promised(self, packing: Packing, keeps: bool) -> float:
        """The least order that keeps the service level.

        A pack that outlasts many deliveries gives them all a full shelf, so the last ones may be riskier.
        """
        risk, order = 1 - self.costs.shelf.promise, packing.at_least(self.cost.best)
        if not (keeps and order == packing.lot > self.unit) or self._may_expire(order):
            return order
        is_short, demand = self.needs > 0, self.demand[self.window].sum()
        behind = self.needs + self.flow.lost[: self.window.start].sum(axis=0)
        # An empty shelf sells nothing, and so stays empty for longer than its share of the pack.
        pace = 1 - self.needs[is_short].sum() / max(demand, SLACK)
        is_safe = behind[is_short].sum() / len(behind) < _RISK_ON_AVERAGE * risk * order * pace
        return 0.0 if is_safe and is_short.mean() <= min(RISK_AT_MOST * risk, 0.5) else order

    def cheapest(self, packing: Packing) -> float:
        """Over all the periods that the order bears on."""
        ceiling = packing.at_least(self.needs.max())
        if ceiling == 0:
            return 0.0
        life = self.terms.last_sale(self.delivery.start) - self.delivery.start + 1
        later, shortage = LATER_DELIVERIES * (self.terms.lead > 1), tiers_of(self.costs.shortage)
        if is_fresh := life <= LONGEST_LIFE and self._may_expire(ceiling):
            later = math.ceil(life / self.terms.usual_cover) + LATER_DELIVERIES
            later += _LATER_WITH_PACKS * (packing.lot > self.unit)
        elif (
            packing.lot > max(SLOW_PACK * self.rate * len(self.delivery), self.unit)
            or self.rate * life < packing.lot
        ):
            later, shortage = 0, shortage.copy()
            shortage[1, 0] += self._worth_of_a_sale(packing.lot, life)
        if self.is_late:
            later += min(-(-self.longest_delay // self.terms.usual_cover) + 1, _MOST_CROSSING)
        guess = packing.at_least(self.cost.best - packing.pack / 2)
        rollout = self._rollout(packing, later, int(life) if is_fresh else 0, shortage)
        margin = (self.cost.best - self.needs.mean()) / self.unit
        return (
            best_order(rollout, round(guess / self.unit, 6), margin, ceiling / self.unit + SLACK) * self.unit
        )

    @cached_property
    def rate(self) -> float:
        """Mean demand in a period on sale."""
        stop = None if self.terms.end is None else self.terms.end + 1 - self.now
        return max(float(self.demand[self.window.start : stop].mean()), SLACK)

    def _worth_of_a_sale(self, lot: float, life: float) -> float:
        """A unit sold is one fewer to hold for the rest of the pack's life, but brings its share of waste."""
        costs, sold = self.costs.shelf, min(lot, self.rate * life)
        holding = costs.holding.slopes[0] if costs.holding else 0.0
        pace = self.rate * (1 if costs.is_nightly else len(self.delivery))  # from one charge to the next
        charges = max(sold - max(self.rate * len(self.delivery), self.unit), 0) / pace
        return holding * charges / 2 - costs.waste * (lot - sold) / sold

    def _may_expire(self, order: float) -> bool:
        periods = self.terms.last_sale(self.delivery.start) + 1 - self.now
        if periods > self.window.start + LONGEST_LIFE:
            return False
        flow = follow(self._demand(int(periods)), self._totals(int(periods), order))
        return bool(flow.expired[-1].mean() > 1e-3 * order)

    def _demand(self, periods: int) -> Floats:
        return extended(self.demand, periods, self.cycle)

    def _totals(self, periods: int, order: float = 0.0) -> Lots:
        arrival, (arriving, lapsing) = self.delivery.start, np.zeros((2, periods + 1))
        for units, first, last in (*self.lots, Lot(order, arrival, self.terms.last_sale(arrival))):
            if first < self.now:  # overdue, and still to come
                first, last = self.now, self.terms.last_sale(self.now)
            arriving[min(first - self.now, periods)] += units
            lapsing[int(min(max(last, first) - self.now, periods))] += units
        return Lots(arriving[:-1].cumsum(), lapsing[:-1].cumsum())

    def _delayed(self, periods: int, order: float = 0.0) -> Lots:
        lots, paths = self._totals(periods, order), self.demand.shape[1]
        if not self.is_late:
            return lots
        behind = np.zeros((2, periods, paths))
        coming = [(lot.units, lot.arrival) for lot in self.lots[self.held :]]
        for units, due in (*coming, (order, self.delivery.start)):
            first, late = max(due, self.now), delays.drawn(self.terms.delays, due - self.now, paths)
            last = int(min(max(self.terms.last_sale(first), first) - self.now, periods))
            delays.hold_back(behind, np.full(paths, float(units)), first - self.now, last, late)
        return lots._replace(behind=behind)

    def _deliveries(self, later: int) -> Iterator[range]:
        for count, delivery in enumerate(self.terms.schedule(self.delivery.start, self.calendar)):
            if count > later or not self.terms.selling(delivery):
                return
            yield delivery

    def _rollout(self, packing: Packing, later: int, life: int, shortage: Floats) -> Rollout:
        """In whole units, so that one set of tolerances serves any product."""
        deliveries, costs, unit = list(self._deliveries(later)), self.costs.shelf, self.unit
        periods = max(deliveries[-1].stop, deliveries[-1].start + life) - self.now
        demand, lots = self._demand(periods) / unit, self._delayed(periods)
        last_sales = [min(self.terms.last_sale(each.start) - self.now, periods) for each in deliveries]
        per_unit = np.array([[1 / unit], [1.0]])
        dues = [each.start - self.now for each in deliveries] * self.is_late
        late = [delays.drawn(self.terms.delays, due, demand.shape[1]) for due in dues]
        return Rollout(
            demand=demand,
            mean=demand.mean(axis=1),
            arrived=lots.arrived / unit,
            lapsed=lots.lapsed / unit,
            behind=lots.behind / unit,
            delays=np.array(late, np.int64).reshape(len(late), demand.shape[1]),
            arrivals=np.array([*(each.start for each in deliveries), deliveries[-1].stop]) - self.now,
            last_sales=np.array(last_sales, dtype=np.int64),
            lead=self.terms.lead,
            pack=round(packing.pack / unit, 6),
            lot=round(packing.lot / unit, 6),
            most=float(min(packing.at_least(math.inf) / unit, 1e18)),
            deviation=float(self.needs.std()) / unit,
            shortage=shortage * per_unit,
            holding=tiers_of(self.holding) * per_unit,
            waste=float(costs.waste),
            is_nightly=costs.is_nightly,
        )
