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

from newsfuse.coordination import delivery_notes as notes
from newsfuse.coordination.basket import Basket, Item, Selection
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
    choice: Selection


@dataclass
class JointOrder:
    """One delivery's lines. Each starts with the order that would be best if deliveries were free."""

    key: DeliveryKey
    cycles: Cycles
    items: list[Item]
    booked: float = 0.0  # the load of the open orders that come on the same truck
    cycle: int = 0  # the one that was chosen
    note: str = ""

    @property
    def terms(self) -> DeliveryTerms:
        return self.cycles.terms

    def decide(self) -> None:
        value, load = totals(self.items)
        is_empty = not any(item.order for item in self.items)
        is_free = self._allows(value, load) and not self.terms.fee(value)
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

    def release(self, may_be_cut: bool) -> None:
        """Frees the cost curves, but for the chosen cycle's where a limit may still cut the orders."""
        for item in self.items:
            item.curves = item.curves.of_cycle(self.cycle) if item.curves and may_be_cut else None

    def outcome(self) -> Delivery:
        is_ordered = any(item.order for item in self.items)
        lasts = self.cycles.ends[self.cycle] - self.key.period if is_ordered else self.cycles.cover
        return Delivery(self.terms, is_ordered, *totals(self.items), lasts, self.note, self.booked)

    @property
    def _must_prebuild(self) -> bool:
        return self.cycles.ends[0] > self.key.period + self.cycles.cover

    def _truck(self, basket: Basket) -> Bound:
        return Bound(basket.load, max(self.terms.max_load - self.booked, 0.0) - totals(basket.fixed)[1])

    def _allows(self, value: float, load: float) -> bool:
        return self.terms.allows(value, load) and load + self.booked <= self.terms.max_load + 1e-6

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
        self.cycle, segments = plan.cycle, basket.segments(NOW, plan.cycle)
        lasts, (taken, _, fee) = self.cycles.ends[plan.cycle] - self.key.period, plan.choice
        is_topped_up, span = bool((taken > segments.wanted).any()), counted(lasts, self.cycles.unit)
        raised = notes.raised(self.terms, *totals(self.items), fee, is_topped_up, span)
        for item in basket.items:
            item.lasts = lasts * (lasts > self.cycles.cover)
        self._move(
            basket, segments.orders(taken, len(basket.items)), notes.AHEAD if self._must_prebuild else raised
        )

    def _move(self, basket: Basket, orders: Floats, raised: notes.Why) -> None:
        """The delivery's note is that of a pack too large, or else of a cut, or else of a top-up."""
        oversized, cut, used = notes.oversized(self.terms), notes.cut(self.terms, self.booked), set()
        for item, curves, order in zip(basket.items, basket.curves, orders.tolist(), strict=True):
            if abs(order - item.order) > 1e-9:
                item.is_off_terms = curves.units[1] * item.unit_load > self.terms.max_load + 1e-6
                used.add(why := oversized if item.is_off_terms else raised if order > item.order else cut)
                item.move_to(order, *why)
        self.note = next((why.note for why in (oversized, cut, raised) if why in used), "")

    def _wait(self, basket: Basket, is_possible: bool) -> None:
        if not any(item.order for item in basket.items):
            return
        why = notes.waiting(self.terms, *totals(self.items), is_possible)
        losing, stake = np.sum([(each.losing, each.stake) for each in basket.curves], axis=0)
        self.note, is_off_terms = why.note, bool(losing > _MOSTLY * stake or _is_strained(basket))
        for item in basket.items:
            item.is_off_terms = is_off_terms and item.order > 0
            item.move_to(0.0, *why)

    def _keep_fixed(self, basket: Basket) -> None:
        """The planner's word stands, though no delivery that holds it meets the terms."""
        if basket.items:
            segments = basket.as_ordered(basket.segments(NOW, 0))
            orders = segments.orders(fitted(segments, self._truck(basket)), len(basket.items))
            self._move(basket, orders, notes.AHEAD)
        if not self._allows(*totals(self.items)):
            self.note = notes.broken(self.terms, totals(self.items)[1] + self.booked)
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
