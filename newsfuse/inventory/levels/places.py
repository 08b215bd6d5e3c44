"""One item in one place, as its levels see it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.inventory.packs import Packing


@dataclass(frozen=True)
class Place:
    series: Series
    terms: Terms
    costs: Costs
    packing: Packing
    unit: float  # the least amount that can be told apart
    rate: float  # mean units that leave in a period, sold or shipped
    fee: float = 0.0  # the part of the delivery fee that an order of this item adds
    spacing: int = 1  # the fewest periods between deliveries, for the supplier's minimum to gather

    @property
    def source(self) -> Series | None:
        return Series(self.terms.supplied_by, self.series.product) if self.terms.supplied_by else None

    @property
    def review_period(self) -> int:
        return max(self.terms.usual_cover, self.spacing)

    @property
    def holding(self) -> float:
        """Of one unit for one period."""
        shelf = self.costs.shelf
        return (
            shelf.holding.slopes[0] / (1 if shelf.is_nightly else self.review_period)
            if shelf.holding
            else 0.0
        )

    @property
    def free_from(self) -> float:
        """The order that earns free freight by itself."""
        return self.terms.delivery.free_from / self.terms.unit_cost if self.terms.unit_cost else math.inf

    def arrivals(self, end: int, calendar: Calendar) -> Iterator[int]:
        """Of all orders placed after period `end`. A closure that is too near to bridge is ignored."""
        first, delivery = end + self.terms.lead, self.terms.delivery
        ahead = tuple(closure for closure in delivery.closed if closure[0] > first)
        earliest = first
        for each in replace(self.terms, delivery=replace(delivery, closed=ahead)).schedule(first, calendar):
            if each.start >= earliest:
                earliest = each.start + self.spacing
                yield each.start


def networks(places: Sequence[Place]) -> Iterator[list[Place]]:
    """Each place that buys from outside, followed by all that it supplies, directly or not."""
    known = {place.series for place in places}
    return (downstream(place, places) for place in places if place.source not in known)


def downstream(top: Place, places: Sequence[Place]) -> list[Place]:
    """`top` first, and every place after its source."""
    supplied = (place for place in places if place.source == top.series)
    return [top, *(each for place in supplied for each in downstream(place, places))]
