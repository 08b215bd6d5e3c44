"""Cut orders across deliveries to a common limit, such as tonight's budget, where that loses least.

The limit gets a price, which is raised until what each delivery then orders on its own terms fits: a
Lagrangian relaxation. What is left is offered to one delivery after another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.basket import Basket, Item, Selection
from newsfuse.coordination.joint import JointOrder, totals
from newsfuse.coordination.knapsack import PROMISED, Bound, Segments
from newsfuse.domain.arrays import Floats
from newsfuse.domain.suppliers import NO_TERMS, DeliveryTerms
from newsfuse.inventory.cost_curves import NOW
from newsfuse.notices import Notice, warning

_BISECTIONS = 16
_LEAST_PRICE = 1e-9  # as a share of the highest
_OUT_OF_REACH = "pays for no delivery that meets the minimum"


class Limit(NamedTuple):
    amount: float
    use: Callable[[Item], float]  # of one unit
    has_fees: bool  # whether they count too
    reason: str  # as `explain` names it
    noun: str  # as a note names it


@dataclass(frozen=True)
class _Part:
    """One delivery with terms, or all the lines that have none."""

    order: JointOrder | None
    basket: Basket
    segments: Segments
    terms: DeliveryTerms
    use: Floats  # of a unit of each segment
    fee_use: float
    must_stay: bool  # it is then still topped up to its minimum

    def used(self, choice: Selection) -> float:
        """Without the fixed orders."""
        return self.segments.total(choice.taken, self.use) + self.fee_use * choice.fee

    def loss(self, choice: Selection) -> float:
        return self.segments.total(choice.taken, self.segments.cost) + choice.fee

    def at_price(self, price: float) -> Selection:
        cost = self.segments.cost + price * self.use
        wanted = self.segments.steps * ((cost < 0) | (self.use == 0))
        priced = self.segments._replace(cost=cost, wanted=wanted)
        choice = self.basket.cheapest(priced, self.terms, Bound(self.use, np.inf), must_order=self.must_stay)
        pays = choice and choice.cost + price * self.fee_use * choice.fee < 0
        return choice if choice and (pays or self.must_stay or not self.order) else self.only_fixed

    @property
    def only_fixed(self) -> Selection:
        fee = self.terms.fee(totals(self.basket.fixed)[0]) if self.basket.fixed else 0.0
        return Selection(0 * self.segments.steps, 0.0, fee)

    def within(self, amount: float) -> Selection | None:
        return self.basket.cheapest(self.segments, self.terms, Bound(self.use, amount), self.fee_use)


def ration(limit: Limit, free: Sequence[Item], joint: Sequence[JointOrder]) -> list[Notice]:
    """Moves the items' orders. They then fit, unless the planner's fixed orders prevent it."""
    counted = [item for item in free if limit.use(item) and item.order]
    orders = [order for order in joint if any(limit.use(item) and item.order for item in order.items)]
    everything = [*counted, *(item for order in orders for item in order.items)]
    fees = sum(order.outcome().fee for order in orders) * limit.has_fees
    wanted = sum(item.order * limit.use(item) for item in everything) + fees
    if wanted <= limit.amount + 1e-7:
        return []
    amount = limit.amount - sum(item.order * limit.use(item) for item in everything if not item.curves)
    parts = [_part(limit, None, counted), *(_part(limit, each, each.items) for each in orders)]
    choices = _chosen(_with_priority(parts), amount)
    if not (fits := _used(parts, choices) <= amount + 1e-6):
        choices = [part.only_fixed for part in parts]
    short = f"{limit.noun} is {limit.amount:.10g} for {round(wanted, 2):.10g} wanted"
    for part, choice in zip(parts, choices, strict=True):
        _cut(part, choice, limit, short)
    if fits:
        return [Notice("rationed", f"The orders were cut where that loses least: {short}.")]
    need = f"need more than {limit.noun} of {limit.amount:.10g}"
    for item in (item for part in parts for item in part.basket.fixed):
        item.remark(f"the fixed orders {need}")
    message = (
        f"The orders fixed by --adjust, with any minimum that they must reach, {need}. Nothing else was "
        "ordered from it. Change them, or raise the limit."
    )
    return [warning("limit-exceeded", message)]


def _cut(part: _Part, choice: Selection, limit: Limit, short: str) -> None:
    items, least = part.basket.items, part.terms.min_value
    is_dropped = limit.has_fees and not (part.basket.fixed or choice.taken.any())
    # Whole packs and the fee may put a minimum out of reach, though it is itself within the limit.
    has_minimum = bool(least or part.terms.min_load)
    is_never_enough = is_dropped and (limit.amount < least or (has_minimum and not part.within(limit.amount)))
    why = f"is below the minimum of {least:.10g}" if limit.amount < least else _OUT_OF_REACH
    never = f"not ordered: {limit.noun} of {limit.amount:.10g} {why}"
    for item, order in zip(items, part.segments.orders(choice.taken, len(items)).tolist(), strict=True):
        if order < item.order - 1e-9:
            item.is_off_terms |= is_never_enough
            note = never if is_never_enough else f"cut from {item.order:.10g}: {short}"
            item.move_to(order, limit.reason, note)
            if part.order:
                part.order.note = never if is_never_enough else f"cut: {short}"


def _part(limit: Limit, order: JointOrder | None, items: Sequence[Item]) -> _Part:
    basket = Basket.of(items)
    segments = basket.as_ordered(basket.segments(NOW, 0))
    use = np.array([limit.use(item) for item in basket.items], float)[basket.owner]
    terms = order.terms if order else NO_TERMS
    return _Part(order, basket, segments, terms, use, float(limit.has_fees), bool(basket.fixed))


def _highest_price(parts: Sequence[_Part]) -> float:
    ratios = (np.abs(part.segments.cost[part.use > 0]) / part.use[part.use > 0] for part in parts)
    return 2 * max(float(each.max(initial=0.0)) for each in ratios) or 1.0


def _with_priority(parts: list[_Part]) -> list[_Part]:
    """What keeps a promise of service is worth more than anything else."""
    bonus = _highest_price(parts)
    for part in parts:
        part.segments.cost[:] -= bonus * part.use * (part.segments.rank == PROMISED)
    return parts


def _used(parts: Sequence[_Part], choices: Sequence[Selection]) -> float:
    return sum(part.used(choice) for part, choice in zip(parts, choices, strict=True))


def _loss(parts: Sequence[_Part], choices: Sequence[Selection]) -> float:
    return sum(part.loss(choice) for part, choice in zip(parts, choices, strict=True))


def _chosen(parts: list[_Part], amount: float) -> list[Selection]:
    """A delivery that just fails to fit may be worth cutting the others for, so that is tried too."""
    fitting, turns = _priced(parts, amount)
    dropped = [
        k for k in turns if parts[k].order and parts[k].segments.steps.any() and not fitting[k].taken.any()
    ]
    if not dropped:
        return fitting
    kept = [
        replace(part, must_stay=True) if k == dropped[0] or fitting[k].taken.any() else part
        for k, part in enumerate(parts)
    ]
    other, _ = _priced(kept, amount)
    is_better = _used(parts, other) <= amount + 1e-7 and _loss(parts, other) < _loss(parts, fitting)
    return other if is_better else fitting


def _priced(parts: Sequence[_Part], amount: float) -> tuple[list[Selection], list[int]]:
    """The choices, and the parts from the one that the last rise of the price cut most."""
    high = _highest_price(parts)
    low, fitting = _LEAST_PRICE * high, [part.at_price(high) for part in parts]
    beyond = fitting
    for _ in range(_BISECTIONS):
        price = (low * high) ** 0.5
        choices = [part.at_price(price) for part in parts]
        if _used(parts, choices) <= amount:
            high, fitting = price, choices
        else:
            low, beyond = price, choices
    turns = sorted(range(len(parts)), key=lambda k: parts[k].used(fitting[k]) - parts[k].used(beyond[k]))
    rest, fitting = amount - _used(parts, fitting), list(fitting)
    for k in turns:
        part, before = parts[k], fitting[k]
        choice = part.within(part.used(before) + rest)
        if choice and (part.loss(choice) <= part.loss(before) or not part.order or rest < 0):
            rest, fitting[k] = rest + part.used(before) - part.used(choice), choice
    return fitting, turns
