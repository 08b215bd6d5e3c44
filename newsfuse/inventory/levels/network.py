"""Places and their demand, laid out for the simulation.

The coming weeks are run again and again, each time along another path of demand. The stock at the end of one
run opens the next, so the cost is that of levels that have long been in force.
"""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.fusion.costs import PiecewiseCost
from newsfuse.inventory.demand_paths import extended
from newsfuse.inventory.levels.places import Place
from newsfuse.inventory.levels.simulation import TERMS, Network

_PERIODS = 8000  # that are simulated, at most


@dataclass(frozen=True)
class Horizon:
    """The levels are for the orders of `periods` nights, from the one after period `end`."""

    end: int
    periods: int
    calendar: Calendar

    def length(self, places: Sequence[Place]) -> int:
        """Until the last of those orders is followed by another, in whole rounds of deliveries."""
        cycle = CADENCES[self.calendar.unit].cycle
        stop = max(self._next_after(place) for place in places)
        step = max(_round_of(place, cycle) for place in places)
        return math.ceil((stop - self.end - 1) / step) * step

    def _next_after(self, place: Place) -> int:
        last = self.end + place.terms.lead + self.periods - 1
        return next(day for _, day in pairwise(place.arrivals(self.end, self.calendar)) if day > last)


def network_of(places: Sequence[Place], paths: Mapping[Series, Floats], horizon: Horizon) -> Network:
    """`paths` are (periods, paths), of the places that sell. Sources come before those that they supply."""
    length, unit = horizon.length(places), min(place.unit for place in places)
    runs = min([math.ceil(_PERIODS / length), *(each.shape[1] for each in paths.values())])
    demand, cycle = np.zeros((runs * length, len(places))), CADENCES[horizon.calendar.unit].cycle
    for column, place in zip(demand.T, places, strict=True):
        if place.series in paths:
            column[:] = (extended(paths[place.series], length, cycle)[:, :runs].T.ravel() / unit).round()
    position = {place.series: index for index, place in enumerate(places)}
    sources = [position.get(place.source, -1) if place.source else -1 for place in places]
    reviews = [_reviews(place, horizon, length) for place in places]
    closes = [np.roll(own, place.terms.lead - 2) for own, place in zip(reviews, places, strict=True)]
    return Network(
        terms=np.array([_terms(*each, unit) for each in zip(places, sources, strict=True)], TERMS),
        shortage=_tiers([place.costs.shortage for place in places], unit),
        holding=_tiers([place.costs.shelf.holding for place in places], unit),
        demand=demand,
        delays=np.column_stack([_delays(place, len(demand)) for place in places]),
        reviews=np.column_stack(reviews),
        closes=np.column_stack(closes),
        turns=_turns(sources, length),
    )


def _round_of(place: Place, cycle: int) -> int:
    """The periods after which its deliveries repeat."""
    if place.terms.delivery_days or place.review_period == 1:
        return math.ceil(place.spacing / cycle) * cycle
    return math.ceil(place.spacing / place.terms.cover) * place.terms.cover


def _reviews(place: Place, horizon: Horizon, length: int) -> Flags:
    first, flags = horizon.end + place.terms.lead, np.zeros(length, dtype=bool)
    arrivals = takewhile(lambda day: day < first + length, place.arrivals(horizon.end, horizon.calendar))
    flags[[day - first for day in arrivals]] = True
    return flags


def _terms(place: Place, source: int, unit: float) -> tuple[float, ...]:
    terms, packing, shelf = place.terms, place.packing, place.costs.shelf
    pack, most, free_from = (
        round(units / unit, 6) for units in (packing.pack, packing.at_least(math.inf), place.free_from)
    )
    life = terms.shelf_life or np.iinfo(np.int32).max
    return source, terms.lead, life, pack, most, place.fee, free_from, shelf.waste * unit, shelf.is_nightly


def _tiers(costs: Sequence[PiecewiseCost | None], unit: float) -> Floats:
    tiers = np.zeros((len(costs), 2, max(len(cost.starts) if cost else 1 for cost in costs)))
    for own, cost in zip(tiers, costs, strict=True):
        if cost:
            own[:, : len(cost.starts)] = np.divide(cost.starts, unit), np.multiply(cost.increments, unit)
    return tiers


def _delays(place: Place, periods: int) -> Integers:
    if len(chances := np.array(place.terms.delays)) < 2:
        return np.zeros(periods, dtype=np.int64)
    rng = np.random.default_rng(zlib.crc32("/".join(place.series).encode()))
    return rng.choice(len(chances), periods, p=chances / chances.sum())


def _turns(sources: Sequence[int], length: int) -> Integers:
    """A short warehouse serves its stores as they come, so no store is always last."""
    depths: list[int] = []
    for source in sources:
        depths.append(0 if source < 0 else depths[source] + 1)
    return np.argsort(depths + np.random.default_rng(0).random((length, len(sources))), axis=1)
