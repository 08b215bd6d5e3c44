"""Lines that are decided together, with their cost curves side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.deliveries import DeliveryKey
from newsfuse.coordination.knapsack import MAY_EXPIRE, ORDINARY, PROMISED, Bound, Segments, select
from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.series import Series
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.inventory.cost_curves import CostCurves
from newsfuse.inventory.lines import Line


@dataclass(slots=True)
class Item:
    """A line as the joint decisions see it. The lines themselves may be on disk meanwhile."""

    key: DeliveryKey
    series: Series
    unit_cost: float
    unit_load: float
    is_purchase: bool
    order: float
    curves: CostCurves | None  # None where the order is not open to change
    moves: list[tuple[float, str, str]] = field(default_factory=list)  # that the line has yet to make
    shift: Floats | None = None  # what they do to its projected stock
    lasts: int = 0
    is_off_terms: bool = False

    @classmethod
    def of(cls, line: Line, curves: CostCurves | None) -> "Item":
        terms = line.terms
        money = terms.value(1.0), terms.load(1.0), not terms.supplied_by
        return cls(DeliveryKey.of(line), line.series, *money, line.order, curves)

    def move_to(self, order: float, reason: str, note: str) -> None:
        if abs(order - self.order) > 1e-9:
            assert self.curves
            shift = self.curves.shift(self.order, order)
            self.order, self.shift = round(order, 9), shift if self.shift is None else self.shift + shift
            self.moves.append((self.order, reason, note))

    def remark(self, note: str) -> None:
        self.moves.append((self.order, "", note))

    def settle(self, line: Line) -> None:
        for order, reason, note in self.moves:
            if reason:
                line.overrule(order, reason, note)
            else:
                line.notes.append(note)
        if line.shelf and self.shift is not None:
            line.shelf = line.shelf.shifted(self.shift)
        line.lasts, line.is_off_terms = self.lasts, self.is_off_terms
        self.moves, self.shift = [], None


class Selection(NamedTuple):
    taken: Floats
    cost: float  # beside ordering nothing, and with the fee
    fee: float


@dataclass(frozen=True)
class Basket:
    """The arrays have an entry for each segment of the open items' curves."""

    items: list[Item]  # that are open to change
    fixed: list[Item]  # the others that are ordered
    curves: list[CostCurves]
    owner: Integers
    start: Floats  # the order at which the segment begins
    step: Floats
    steps: Floats
    value: Floats
    load: Floats
    is_promised: Flags
    base: Floats  # these four as in `CostCurves`
    slopes: Floats
    wanted: Floats
    limits: Floats

    @classmethod
    def of(cls, everything: Sequence[Item]) -> "Basket":
        items = [item for item in everything if item.curves]
        curves = [item.curves for item in items if item.curves]
        fixed = [item for item in everything if not item.curves and item.order]
        owner = np.arange(len(curves)).repeat([len(each.units) - 1 for each in curves])
        start, stop = (
            np.concatenate([[], *(each.units[part] for each in curves)]) for part in (np.s_[:-1], np.s_[1:])
        )
        step = np.where(start == 0, stop, np.array([each.pack for each in curves])[owner])
        return cls(
            items=items,
            fixed=fixed,
            curves=curves,
            owner=owner,
            start=start,
            step=step,
            steps=((stop - start) / step).round(),
            value=np.array([item.unit_cost for item in items])[owner],
            load=np.array([item.unit_load for item in items])[owner],
            is_promised=np.array([each.is_promised for each in curves], bool)[owner],
            base=np.sum([each.base for each in curves], axis=0),
            slopes=np.concatenate(
                [each.slopes for each in curves] or [np.zeros((2, 1, 0), np.float32)], axis=-1, dtype=float
            ),
            wanted=np.array([each.wanted for each in curves] or np.zeros((0, 2, 1))),
            limits=np.array([each.limits for each in curves]).reshape(-1, 2, 2),
        )

    def segments(self, future: int, cycle: int) -> Segments:
        """No top-up is of what will expire, and one of what may is the last resort."""
        is_wanted = self._below(self.wanted[:, future, cycle])
        is_safe, is_allowed = (self._below(self.limits[:, future, k]) for k in range(2))
        wanted_rank, other_rank = (
            np.where(self.is_promised, PROMISED, ORDINARY),
            np.where(is_safe, ORDINARY, MAY_EXPIRE),
        )
        steps, rank = self.steps * (is_wanted | is_allowed), np.where(is_wanted, wanted_rank, other_rank)
        return Segments(self.owner, self.step, steps, steps * is_wanted, self.slopes[future, cycle], rank)

    def as_ordered(self, segments: Segments) -> Segments:
        """Those of the present orders, which may only be cut."""
        orders = np.array([item.order for item in self.items])[self.owner]
        steps = ((orders - self.start) / self.step).round().clip(0, self.steps)
        return segments._replace(steps=steps, wanted=steps)

    def cheapest(
        self,
        segments: Segments,
        terms: DeliveryTerms,
        capacity: Bound,
        fee_room: float = 0.0,
        must_order: bool = False,
    ) -> Selection | None:
        """On the supplier's terms, with or without free freight. Each unit of a fee takes `fee_room`."""
        value = sum(item.order * item.unit_cost for item in self.fixed)
        load = sum(item.order * item.unit_load for item in self.fixed)
        if not (must_order or self.fixed or segments.wanted.any()):
            return Selection(segments.wanted, 0.0, 0.0)
        free = [max(terms.min_value, terms.free_from)] * bool(terms.order_cost and terms.free_from < np.inf)
        choices = []
        for least in dict.fromkeys([terms.min_value, *free]):
            minimums = [Bound(self.value, least - value), Bound(self.load, terms.min_load - load)]
            room = capacity._replace(amount=capacity.amount - fee_room * terms.fee(least))
            if (taken := select(segments, minimums, room)) is not None:
                total = value + segments.total(taken, self.value)
                fee = terms.fee(total) if self.fixed or taken.any() else 0.0
                choices.append(Selection(taken, segments.total(taken, segments.cost) + fee, fee))
        return min(choices, key=lambda choice: choice.cost, default=None)

    def _below(self, orders: Floats) -> Flags:
        return self.start < orders[self.owner] - 1e-9
