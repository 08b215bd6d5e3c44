"""One order in the making."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, rounded
from newsfuse.domain.costs import Costs
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.forecasting.components import LENT_LEVEL, LEVEL
from newsfuse.inventory.stock import Lot
from newsfuse.rules.explanation import Explainer
from newsfuse.rules.order_forecast import OrderForecast


@dataclass(frozen=True)
class StockProjection:
    """How the stock is expected to fare, with this order, until the next delivery."""

    on_hand: float
    negative: float  # a count below zero, which was taken as none
    on_order: float  # open orders that were counted
    overdue: float  # units that should have come by now, and were not counted
    empty_chance: float  # that some demand is lost before the arrival
    expiring: float  # units
    projected: Floats  # the mean stock at the end of each period after the last sales

    def shifted(self, change: Floats) -> "StockProjection":
        """`change` is to the stock of each of the last periods, and then to what expires."""
        projected = self.projected.copy()
        projected[len(projected) + 1 - len(change) :] += change[:-1]
        return replace(
            self, projected=projected.clip(0), expiring=max(self.expiring + float(change[-1]), 0.0)
        )


@dataclass
class Line:
    forecast: OrderForecast
    index: int  # of its series in the forecast
    terms: Terms
    period: int  # of the arrival
    cover: int  # periods until the next delivery
    window: range  # those of them that the target is for: on sale, and within the shelf life
    target: float
    expected: float  # over the window
    is_closed: bool
    notes: list[str]
    assumed: list[str]  # covariates that took a neutral value
    pack: float | None = None
    min_order: float | None = None
    max_order: float | None = None
    lasts: int = 0  # periods that the order is for, where a supplier's terms make them more than `cover`
    firm_notes: int = 0  # how many of the notes hold whatever the order
    is_off_terms: bool = False  # a supplier's terms keep it from being ordered, or it breaks them
    warehouse_stock: float | None = None  # all that its warehouse has, if it ships in the first period
    shelf: StockProjection | None = None  # without stock there is none
    # The steps from the target to the order, in units.
    adjustments: dict[str, float] = field(default_factory=dict)

    @property
    def series(self) -> Series:
        return self.forecast.series[self.index]

    @property
    def costs(self) -> Costs:
        return self.forecast.costs[self.index]

    @property
    def decimals(self) -> int:
        return int(self.forecast.decimals[self.index])

    @property
    def supplier(self) -> str:
        return self.terms.supplier

    @property
    def order(self) -> float:
        return round(self.target + sum(self.adjustments.values()), 9) + 0.0  # never minus zero

    @property
    def lot(self) -> Lot:
        return Lot(self.order, self.period, self.terms.last_sale(self.period))

    def move_to(self, order: float, reason: str, note: str = "") -> None:
        if abs(step := order - self.order) > 1e-9:
            self.adjustments[reason] = self.adjustments.get(reason, 0.0) + step
            self.notes += [note] if note else []

    def overrule(self, order: float, reason: str, note: str) -> None:
        """Another order altogether, after which the notes on rounding and raising this one no longer hold."""
        del self.notes[self.firm_notes :]
        self.move_to(order, reason)
        self.notes.append(note)

    def parts(self, explainer: Explainer) -> dict[str, Floats]:
        """They add up to the target before rounding."""
        if not self.window:
            return {"not on sale": np.zeros(2)}
        parts = explainer.parts(self.index, self.window.start - self.forecast.end, len(self.window))
        names = {LENT_LEVEL: f"{LEVEL}, borrowed from {self.terms.like}"}
        return {names.get(name, name): units for name, units in parts.items()}


class LineBatch(NamedTuple):
    """The lines of one product batch."""

    position: int  # among the product batches
    forecast: OrderForecast
    lines: list[Line]
    idle: tuple[tuple[Series, Terms], ...] = ()  # with no line tonight, but open orders that may fill a truck

    @classmethod
    def of(
        cls, position: int, forecast: OrderForecast, terms: list[Terms], horizon: int, with_stock: bool
    ) -> "LineBatch":
        lines = [*lines_of(forecast, terms, horizon, with_stock)]
        due, every = {line.series for line in lines}, zip(forecast.series, terms, strict=True)
        idle = (
            (series, own) for series, own in every if own.delivery.max_load < math.inf and series not in due
        )
        return cls(position, forecast, lines, tuple(idle))


def lines_of(forecast: OrderForecast, terms: list[Terms], horizon: int, with_stock: bool) -> Iterator[Line]:
    """For each delivery that is to be ordered now, of each series that still sells."""
    due = {each: each.deliveries(forecast.end, horizon, forecast.calendar) for each in set(terms)}
    schedules = [due[each] if sells else [] for each, sells in zip(terms, forecast.selling, strict=True)]
    for step in range(max(map(len, schedules))):
        deliveries = {index: own[step] for index, own in enumerate(schedules) if step < len(own)}
        yield from _of_deliveries(forecast, terms, deliveries, with_stock)


def _of_deliveries(
    forecast: OrderForecast, terms: list[Terms], deliveries: dict[int, range], with_stock: bool
) -> Iterator[Line]:
    windows = {index: terms[index].selling(delivery) for index, delivery in deliveries.items()}
    stand_in = next(filter(None, windows.values()), next(iter(deliveries.values())))
    every = [windows.get(index) or stand_in for index in range(len(terms))]
    lead, cover = np.array([(window.start - forecast.end, len(window)) for window in every]).T
    targets = forecast.targets(lead, cover)
    assumed = targets.assumed
    if with_stock and lead.max() > 1:  # stock sells during the wait, so the plan must cover that too
        assumed = forecast.targets(np.ones_like(lead), lead + cover - 1).assumed
    values, expected = rounded(targets.value, forecast.decimals).tolist(), targets.expected.tolist()
    open_so_far = np.vstack([np.zeros_like(lead), np.cumsum(~forecast.closed, axis=0)])
    columns = np.arange(len(lead))
    is_closed = (open_so_far[lead + cover - 1, columns] == open_so_far[lead - 1, columns]).tolist()
    for index, delivery in deliveries.items():
        own = forecast, index, terms[index], delivery.start, len(delivery), windows[index]
        if not windows[index]:
            yield Line(*own, 0.0, 0.0, False, [_off_sale(forecast, terms[index], delivery)], [])
            continue
        notes = targets.notes[index] + [f"assumed usual {', '.join(assumed[index])}"] * bool(assumed[index])
        if terms[index].bridges_closure(delivery, forecast.calendar):
            notes.append(
                f"the supplier is closed, and next delivers {forecast.calendar.label(delivery.stop)}"
            )
        yield Line(*own, values[index], expected[index], is_closed[index], notes, assumed[index])


def _off_sale(forecast: OrderForecast, terms: Terms, delivery: range) -> str:
    if terms.end is not None and terms.end < delivery.start:
        if terms.is_disabled:
            return "disabled in the items file"
        return f"not on sale after {forecast.calendar.label(terms.end)}"
    assert terms.start is not None
    return f"not on sale before {forecast.calendar.label(terms.start)}"
