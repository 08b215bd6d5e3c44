"""The terms on which one store gets one product, and the deliveries that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise

from newsfuse.domain.calendar import Calendar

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
    supplier: str = ""

    def deliveries(self, last_sales: int, horizon: int, calendar: Calendar) -> list[range]:
        """Those to be ordered now. With delivery days, the horizon counts dates, and there may be none."""
        first = last_sales + self.lead
        if not self.delivery_days:
            return [range(first + k * self.cover, first + (k + 1) * self.cover) for k in range(horizon)]
        due = [day for day in range(first, first + horizon) if self._is_delivered(day, calendar)]
        return [next(self.schedule(day, calendar)) for day in due]

    def schedule(self, first: int, calendar: Calendar) -> Iterator[range]:
        """Every delivery from period `first` on, without end."""
        arrivals: Iterator[int] = count(first, self.cover)
        if self.delivery_days:
            arrivals = (day for day in count(first) if self._is_delivered(day, calendar))
        return (range(*pair) for pair in pairwise(arrivals))

    def latest_arrival(self, until: int, calendar: Calendar) -> int:
        """As far as the terms tell."""
        days = (day for day in count(until, -1) if self._is_delivered(day, calendar))
        return next(days) if self.delivery_days else until + 1 - self.cover

    def selling(self, delivery: range) -> range:
        """The periods of a delivery in which its goods are both on sale and fresh."""
        first = delivery.start if self.start is None else max(delivery.start, self.start)
        return range(first, int(min(delivery.stop, self.last_sale(delivery.start) + 1)))

    def last_sale(self, arrival: int) -> float:
        """Of a unit that arrives then; infinite if it keeps."""
        spoils = arrival + (self.shelf_life or float("inf")) - 1
        return spoils if self.end is None else min(spoils, self.end)

    def span(self, horizon: int) -> int:
        """The most periods that one night's deliveries may have to last."""
        if not (days := self.delivery_days):
            return horizon * self.cover
        return horizon - 1 + max(later - earlier for earlier, later in pairwise((*days, days[0] + 7)))

    @property
    def usual_cover(self) -> int:
        return round(7 / len(self.delivery_days)) if self.delivery_days else self.cover

    @property
    def window(self) -> tuple[int, int]:
        """The lead of a typical first delivery, and the periods that its target is for."""
        return self.lead, min(self.usual_cover, self.shelf_life or self.usual_cover)

    def _is_delivered(self, day: int, calendar: Calendar) -> bool:
        return (day + calendar.anchor - _FIRST_MONDAY) % 7 in self.delivery_days
