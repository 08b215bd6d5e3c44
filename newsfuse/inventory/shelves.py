"""Real shelves, for many series at once: deliveries arrive, the oldest units sell, and old ones expire."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Flags, Floats
from newsfuse.domain.costs import Costs
from newsfuse.inventory.flow import sell_each
from newsfuse.inventory.stock import Lot

_DIGITS = 9  # so that kilograms which add up on paper also do here


@dataclass(frozen=True)
class ShelfRecord:
    """Arrays of (periods, series)."""

    arrived: Floats
    sold: Floats
    lost: Floats
    expired: Floats
    on_hand: Floats  # at the period's end

    def costs(self, costs: Sequence[Costs], ends_cover: Flags) -> dict[str, Floats]:
        """Holding is charged as the orders weigh it: in each period, or once at the end of each cover."""
        parts = {name: np.zeros_like(self.lost) for name in ("shortage", "holding", "waste")}
        for index, each in enumerate(costs):
            parts["shortage"][:, index] = each.shortage(self.lost[:, index])
            parts["waste"][:, index] = each.shelf.waste * self.expired[:, index]
            if each.shelf.holding:
                is_charged = ends_cover[:, index] | each.shelf.is_nightly
                parts["holding"][:, index] = each.shelf.holding(self.on_hand[:, index]) * is_charged
        return parts


class Shelves:
    def __init__(self, periods: range, count: int) -> None:
        self._periods, self._now = periods, periods.start
        self._lots: list[list[Lot]] = [[] for _ in range(count)]
        self._held, self._fresh = np.zeros((2, count))  # `_fresh` is all that came and is not past its date
        self._lapsing = np.zeros((len(periods), count))
        self.outcome = ShelfRecord(*np.zeros((5, len(periods), count)))

    def open_with(self, index: int, held: Sequence[Lot], coming: Sequence[Lot]) -> None:
        self._held[index] = self._fresh[index] = sum(lot.units for lot in held)
        for lot in (*(lot._replace(arrival=self._now - 1) for lot in held), *coming):
            self.add(index, lot)

    def add(self, index: int, lot: Lot) -> None:
        if lot.units > 0:
            lot = lot._replace(last_sale=max(lot.last_sale, lot.arrival))
            self._lots[index].append(lot)
            if lot.arrival in self._periods:
                self.outcome.arrived[lot.arrival - self._periods.start, index] += lot.units
            if lot.last_sale < self._periods.stop:
                self._lapsing[int(lot.last_sale) - self._periods.start, index] += lot.units

    def offered(self, index: int) -> float:
        """In the coming period, with what arrives in it."""
        return round(
            self._held[index] + self.outcome.arrived[self._now - self._periods.start, index], _DIGITS
        )

    def pass_period(self, demand: Floats) -> Flags:
        """Returns which shelves were empty before anything expired."""
        row, outcome = self._now - self._periods.start, self.outcome
        outcome.arrived[row] = arrived = outcome.arrived[row].round(_DIGITS)
        offered = (self._held + arrived).round(_DIGITS)
        self._fresh = np.maximum(self._fresh + arrived - self._lapsing[row], 0).round(_DIGITS)
        sold, expired = sell_each(np.ascontiguousarray(demand, float), offered, offered - self._fresh)
        outcome.sold[row], outcome.expired[row] = sold, expired.round(_DIGITS)
        outcome.lost[row] = (demand - sold).round(_DIGITS)
        outcome.on_hand[row] = self._held = (offered - sold - expired).round(_DIGITS) + 0.0
        self._now += 1
        return (offered - sold).round(_DIGITS) == 0

    def lots(self, index: int) -> tuple[tuple[Lot, ...], tuple[Lot, ...]]:
        """What is on the shelf, which is the freshest of all that came, and what is on its way."""
        came = (lot for lot in self._lots[index] if lot.arrival < self._now)
        coming = [lot for lot in self._lots[index] if lot.arrival >= self._now]
        held, rest = [], float(self._held[index])
        for lot in sorted(came, key=lambda lot: -lot.last_sale):
            if (units := min(lot.units, rest)) > 0:
                held.append(lot._replace(units=units))
                rest = round(rest - units, _DIGITS)
        self._lots[index] = held + coming
        return tuple(lot._replace(arrival=self._now) for lot in held), tuple(coming)
