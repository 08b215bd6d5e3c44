"""Whether to order a delivery tonight, and what goes into it: the joint replenishment problem.

For each cycle the cheapest delivery on the supplier's terms is found. The best cycle has the least cost per
period, g, as in the rule of Silver and Meal. The same is then done for the future in which the delivery comes
at the next chance instead. If one of those plans costs less than g for each of its periods, the order waits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.basket import Basket, Choice, Item
from newsfuse.coordination.deliveries import Delivery, DeliveryKey
from newsfuse.coordination.knapsack import Bound, fitted
from newsfuse.domain.arrays import Floats
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.inventory.best_order import RISK_AT_MOST
from newsfuse.inventory.cost_curves import NOW, WAITING
from newsfuse.inventory.cycles import Cycles
from newsfuse.notices import counted

_MOSTLY = 0.5  # of the demand; to lose more by waiting needs the planner's look


class _Plan(NamedTuple):
    score: float
    cycle: int
    choice: Choice


@dataclass
class JointOrder:
    """One delivery's lines. Each starts with the order that would be best if deliveries were free."""

    key: DeliveryKey
    cycles: Cycles
    items: list[Item]
    cycle: int = 0  # the one that was chosen
    note: str = ""

    @property
    def terms(self) -> DeliveryTerms:
        return self.cycles.terms

    def decide(self) -> None:
        value, load = totals(self.items)
        is_empty = not any(item.order for item in self.items)
        is_free = self.terms.allows(value, load) and not self.terms.fee(value)
        if (is_empty or is_free) and not self._must_prebuild:
            return
        basket = Basket.of(self.items)
        plan = self._best(basket, NOW, lambda costs, lengths: costs / lengths)
        if plan is None and basket.fixed:
            self._keep_fixed(basket)
        elif plan is None or not (basket.fixed or self._is_due(basket, plan)):
            self._wait(basket, is_possible=plan is not None)
        else:
            self._take(basket, plan)

    def outcome(self) -> Delivery:
        is_ordered = any(item.order for item in self.items)
        lasts = self.cycles.ends[self.cycle] - self.key.period if is_ordered else self.cycles.cover
        return Delivery(self.terms, is_ordered, *totals(self.items), lasts, self.note)

    @property
    def _must_prebuild(self) -> bool:
        return self.cycles.ends[0] > self.key.period + self.cycles.cover

    def _truck(self, basket: Basket) -> Bound:
        return Bound(basket.load, self.terms.max_load - totals(basket.fixed)[1])

    def _best(self, basket: Basket, future: int, score: Callable[[Floats, Floats], Floats]) -> _Plan | None:
        """Cycles are tried in the order of their lower bounds, until none can win."""
        if not basket.items:
            return None
        lengths, base = np.array(self.cycles.ends, float) - self.key.period, basket.base[future]
        least_fee = self.terms.fee(math.inf) if future == NOW and not self._must_prebuild else 0.0
        savings = basket.slopes[future].clip(max=0) @ (basket.steps * basket.step)
        bounds, best, truck = score(base + savings + least_fee, lengths), None, self._truck(basket)
        for cycle in (future + np.argsort(bounds[future:], kind="stable")).tolist():
            if best and bounds[cycle] >= best.score:
                break
            if choice := basket.cheapest(basket.segments(future, cycle), self.terms, truck):
                own = float(score(base + choice.cost, lengths)[cycle])
                best = best if best and best.score <= own else _Plan(own, cycle, choice)
        return best

    def _is_due(self, basket: Basket, plan: _Plan) -> bool:
        if _is_strained(basket) or not (self.terms.order_cost or self.terms.min_value or self.terms.min_load):
            return True
        if self._must_prebuild or len(self.cycles.ends) == 1:  # no later delivery can stand in for this one
            return bool(basket.base[NOW, 0] > plan.score * (self.cycles.ends[0] - self.key.period))
        later = self._best(basket, WAITING, lambda costs, lengths: costs - plan.score * lengths)
        return later is None or later.score > 0

    def _take(self, basket: Basket, plan: _Plan) -> None:
        terms, (value, load), self.cycle = self.terms, totals(self.items), plan.cycle
        segments, lasts = basket.segments(NOW, plan.cycle), self.cycles.ends[plan.cycle] - self.key.period
        is_free = terms.order_cost and not plan.choice.fee and terms.fee(value)
        is_ample = plan.choice.fee and plan.cycle and plan.choice.taken is segments.wanted
        if self._must_prebuild:
            more = "later deliveries", "bought ahead, since later deliveries have no room for it"
        elif is_free and terms.free_from > terms.min_value:
            more = "free freight", f"added to reach free freight at {terms.free_from:.10g}"
        elif value < terms.min_value and not is_ample:
            more = "supplier's minimum", f"added to reach the minimum of {terms.min_value:.10g}"
        elif load < terms.min_load and not is_ample:
            more = "supplier's minimum", f"added to reach the minimum load of {terms.min_load:.10g}"
        else:
            span = counted(lasts, self.cycles.unit)
            more = "delivery fee", f"bought for {span}, to spread the fee of {terms.order_cost:.10g}"
        less = "truck", f"cut to fit the truck of {terms.max_load:.10g}"
        for item, order in zip(
            basket.items, segments.orders(plan.choice.taken, len(basket.items)).tolist(), strict=True
        ):
            item.lasts = lasts * (lasts > self.cycles.cover)
            if item.curves and item.order and item.curves.units[1] * item.unit_load > terms.max_load + 1e-6:
                item.move_to(
                    order, "truck", f"its least order is too large for the truck of {terms.max_load:.10g}"
                )
                item.is_off_terms = True
            elif abs(order - item.order) > 1e-9:
                reason, note = more if order > item.order else less
                item.move_to(order, reason, note)
                self.note = self.note if self.note == more[1] else note

    def _wait(self, basket: Basket, is_possible: bool) -> None:
        terms, (value, load) = self.terms, totals(self.items)
        if value < terms.min_value:
            why = f"{_money(terms.min_value - value)} short of the minimum of {terms.min_value:.10g}"
        elif load < terms.min_load:
            why = f"{_money(terms.min_load - load)} short of the minimum load of {terms.min_load:.10g}"
        elif not is_possible:
            why = f"no delivery in whole packs meets the minimum and fits the truck of {terms.max_load:.10g}"
        elif terms.fee(value) and terms.free_from < math.inf:
            why = f"{_money(terms.free_from - value)} short of free freight"
        elif terms.fee(value):
            why = f"not yet worth the fee of {terms.order_cost:.10g}"
        else:
            why = "the next delivery is soon enough"
        losing, stake = np.sum([(each.losing, each.stake) for each in basket.curves] or [(0, 0)], axis=0)
        is_off_terms = bool(losing > _MOSTLY * stake or _is_strained(basket))
        self.note = f"waits: {why}" * any(item.order for item in basket.items)
        for item in basket.items:
            item.is_off_terms = is_off_terms and item.order > 0
            item.move_to(0.0, "waits for a later delivery", self.note)

    def _keep_fixed(self, basket: Basket) -> None:
        """The planner's word stands, though no delivery that holds it meets the terms."""
        if basket.items:
            segments = basket.segments(NOW, 0)
            orders = segments.orders(fitted(segments, self._truck(basket)), len(basket.items))
            for item, order in zip(basket.items, orders.tolist(), strict=True):
                item.move_to(
                    min(order, item.order), "truck", f"cut to fit the truck of {self.terms.max_load:.10g}"
                )
        value, load = totals(self.items)
        if not self.terms.allows(value, load):
            self.note = "the fixed orders " + (
                "overfill the truck" if load > self.terms.max_load else "are below the supplier's minimum"
            )
            for item in basket.fixed:
                item.remark(self.note)
                item.is_off_terms = True


def totals(items: Sequence[Item]) -> tuple[float, float]:
    """Their value and load."""
    return (
        round(math.fsum(item.order * item.unit_cost for item in items), 9),
        round(math.fsum(item.order * item.unit_load for item in items), 9),
    )


def _is_strained(basket: Basket) -> bool:
    """Whether waiting breaks the promises on average, or any one of them by far."""
    strains = [each.strain for each in basket.curves if not math.isnan(each.strain)]
    return bool(strains) and (sum(strains) > len(strains) or max(strains) > RISK_AT_MOST)


def _money(amount: float) -> str:
    return f"{math.ceil(amount * 100 - 1e-6) / 100:.10g}"
