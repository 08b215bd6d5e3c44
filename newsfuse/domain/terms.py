"""The terms on which one store gets one product, and the deliveries that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise, takewhile

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.suppliers import NO_TERMS, DeliveryTerms

_FIRST_MONDAY = 4  # in days since 1970


@dataclass(frozen=True)
class Terms:
    """Dates are periods. A delivery is the range of periods from its arrival until the next one."""

    lead: int
    cover: int
    delivery_days: tuple[int, ...] = ()  # Monday is 0
    shelf_life: int | None = None
    pack: float | None = None
    min_order: float | None = None
    max_order: float | None = None
    shelf_min: float = 0.0
    like: str = ""
    start: int | None = None
    end: int | None = None
    supplier: str = ""  # what one supplier brings one store in one period is ordered together
    supplied_by: str = ""  # the warehouse, which then is also the supplier; blank for a purchase
    unit_cost: float | None = None
    price: float | None = None
    unit_load: float | None = None
    description: str = ""
    supplier_item: str = ""
    is_disabled: bool = False  # its `end` is then the last sales, and no date that the planner gave
    delivery: DeliveryTerms = NO_TERMS
    delays: tuple[float, ...] = ()  # the chance of coming 0, 1, 2... periods late; empty if unknown

    def value(self, units: float) -> float:
        """Zero if the unit cost is unknown."""
        return units * (self.unit_cost or 0.0)

    def load(self, units: float) -> float:
        """Zero if the unit load is unknown."""
        return units * (self.unit_load or 0.0)

    def deliveries(self, last_sales: int, horizon: int, calendar: Calendar) -> list[range]:
        """Those to be ordered now. With delivery days, the horizon counts dates, and there may be none."""
        first = last_sales + self.lead
        stop = first + horizon * (1 if self.delivery_days else self.cover)
        return list(takewhile(lambda delivery: delivery.start < stop, self.schedule(first, calendar)))

    def schedule(self, first: int, calendar: Calendar) -> Iterator[range]:
        """Every delivery from period `first` on, without end.

        A delivery day on which the supplier is closed is skipped. A delivery for a cover of several periods
        comes in the first open one.
        """
        step = 1 if self.delivery_days else self.cover
        arrivals = (
            next((day for day in range(start, start + step) if self._is_delivered(day, calendar)), None)
            for start in count(first, step)
        )
        return (range(*pair) for pair in pairwise(day for day in arrivals if day is not None))

    def bridges_closure(self, delivery: range, calendar: Calendar) -> bool:
        """Whether it must last longer because the supplier is closed."""
        if not self.delivery.closed:
            return False
        return len(delivery) > len(next(replace(self, delivery=NO_TERMS).schedule(delivery.start, calendar)))

    def slack(self, arrival: int, last_sales: int) -> int:
        """For how many periods the order for that arrival can still be put off."""
        wait = arrival - last_sales - self.lead
        return wait if self.delivery_days else wait - wait % self.cover

    def may_still_come(self, due: int, end: int) -> bool:
        """Whether any delivery on record was as late as one that has not come by the end of that period."""
        return any(self.delays[max(end + 1 - due, 0) :])

    def latest_arrival(self, until: int, calendar: Calendar) -> int:
        """As far as the terms tell."""
        latest = until if self.delivery_days else until + 1 - self.cover
        return next(day for day in count(latest, -1) if self._is_delivered(day, calendar))

    def on_sale(self, periods: range) -> range:
        first = periods.start if self.start is None else max(periods.start, self.start)
        return range(first, periods.stop if self.end is None else min(periods.stop, self.end + 1))

    def selling(self, delivery: range) -> range:
        """The periods of a delivery in which its goods are both on sale and fresh."""
        first = delivery.start if self.start is None else max(delivery.start, self.start)
        return range(first, int(min(delivery.stop, self.last_sale(delivery.start) + 1)))

    def last_sale(self, arrival: int) -> float:
        """Of a unit that arrives then; infinite if it keeps."""
        spoils = arrival + (self.shelf_life or float("inf")) - 1
        return spoils if self.end is None else min(spoils, self.end)

    def span(self, horizon: int, last_sales: int | None = None) -> int:
        """The most periods that one night's deliveries may have to last.

        Closures count only for a given night, and only those that its deliveries may run into.
        """
        days = self.delivery_days
        gap = max(later - day for day, later in pairwise((*days, days[0] + 7))) if days else self.cover
        span = horizon - 1 + gap if days else horizon * gap
        if last_sales is not None:
            first = last_sales + self.lead
            for start, last in self.delivery.closed:
                if start <= first + span and last >= first:
                    span = max(span, last + gap - first)
        return span

    @property
    def usual_cover(self) -> int:
        return round(7 / len(self.delivery_days)) if self.delivery_days else self.cover

    @property
    def window(self) -> tuple[int, int]:
        """The lead of a typical first delivery, and the periods that its target is for."""
        return self.lead, min(self.usual_cover, self.shelf_life or self.usual_cover)

    def _is_delivered(self, day: int, calendar: Calendar) -> bool:
        if self.delivery.closed and self.delivery.is_closed(day):
            return False
        return not self.delivery_days or (day + calendar.anchor - _FIRST_MONDAY) % 7 in self.delivery_days
