"""The cycles that are worth costing for each delivery, from mean demand alone.

A cycle is the time from one order's arrival to the next one's. The longest that can pay follows from the
economic order quantity, and from the time that demand takes to fill the supplier's minimum or the truck.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from newsfuse.coordination.deliveries import DeliveryKey
from newsfuse.domain.arrays import Floats
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs, ShelfCosts
from newsfuse.domain.series import Series
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.inventory.cycles import Cycles
from newsfuse.inventory.lines import Line, LineBatch

_MOST_CYCLES = 40  # beyond so many chances of a delivery, they are thinned out geometrically
_MARGIN = 1.5  # on the cycle that mean demand gives
_USABLE = 0.9  # of a later truck, since demand varies and packs leave gaps


@dataclass
class Pace:
    """The items that one supplier brings one place, together. The rates are for a period."""

    terms: DeliveryTerms
    value: float = 0.0
    load: float = 0.0
    holding: float = 0.0  # of one period's demand
    life: float = 0.0  # the longest

    def add(self, terms: Terms, costs: ShelfCosts, rate: float, arrival: int) -> None:
        self.value += terms.value(rate)
        self.load += terms.load(rate)
        if costs.holding:
            self.holding += rate * costs.holding.slopes[0] / (1 if costs.is_nightly else terms.usual_cover)
        self.life = max(self.life, terms.last_sale(arrival) + 1 - arrival)

    @property
    def cycle(self) -> float:
        """In periods; 0 if nothing is gained by ordering less often."""
        terms = self.terms
        economic = math.sqrt(_time(2 * terms.order_cost, self.holding))
        # Beyond twice the economic cycle, holding costs more than the fee and the holding did together.
        free = _time(terms.free_from, self.value)
        paying = min(free if free < 2 * economic else economic, _time(terms.max_load, self.load))
        return min(
            max(paying, _time(terms.min_value, self.value), _time(terms.min_load, self.load)), self.life
        )


@dataclass
class _Lines:
    """Those of one delivery."""

    pace: Pace
    terms: Terms  # of the line that can be delivered most often
    cover: int
    calendar: Calendar
    counts_stock: bool
    loads: Floats | float = 0.0  # by period from the arrival on, where there is a truck

    def add(self, line: Line, rate: float) -> None:
        self.pace.add(line.terms, line.costs.shelf, rate, line.period)
        if line.cover < self.cover:
            self.terms, self.cover = line.terms, line.cover
        if self.pace.terms.max_load < math.inf:
            self.loads = self.loads + line.terms.load(1.0) * _ahead(line)


def cycles_of(
    batches: Iterable[LineBatch], counts_stock: Callable[[Line], bool]
) -> dict[DeliveryKey, Cycles]:
    """For each delivery whose terms bear on it as a whole."""
    gathered: dict[DeliveryKey, _Lines] = {}
    for batch in batches:
        joint = [line for line in batch.lines if line.terms.delivery.is_joint]
        rates = {each: each.expected.mean(axis=0).tolist() for each in {line.forecast for line in joint}}
        for line in joint:
            forecast = line.forecast  # a warehouse has its own
            if (key := DeliveryKey.of(line)) not in gathered:
                gathered[key] = _Lines(
                    Pace(line.terms.delivery), line.terms, line.cover, forecast.calendar, counts_stock(line)
                )
            gathered[key].add(line, rates[forecast][line.index])
    return {key: _cycles(lines, key.period) for key, lines in gathered.items()}


def _cycles(lines: _Lines, arrival: int) -> Cycles:
    """Without a count of the stock, nothing is known to carry over to a later delivery."""
    first, shared = arrival + lines.cover, (lines.cover, lines.terms.delivery, lines.calendar.unit)
    if not lines.counts_stock:
        return Cycles((first,), *shared)
    least = _prebuilt_until(lines, arrival)
    ends = [least]
    if longest := lines.pace.cycle:
        reach, beyond = arrival + min(_MARGIN * longest, CADENCES[lines.calendar.unit].year), 0
        for delivery in lines.terms.schedule(first, lines.calendar):
            if delivery.stop > least:
                ends.append(delivery.stop)
            if (beyond := beyond + (delivery.stop > reach)) == 2:
                break
    if len(ends) > _MOST_CYCLES:
        ends = [ends[k - 1] for k in np.unique(np.geomspace(1, len(ends), _MOST_CYCLES).round().astype(int))]
    return Cycles(tuple(ends), *shared)


def _time(amount: float, rate: float) -> float:
    return amount / rate if rate else math.inf if amount else 0.0


def _prebuilt_until(lines: _Lines, arrival: int) -> int:
    """The period until which this delivery must last, for the later trucks to carry all the rest."""
    first = arrival + lines.cover
    if not isinstance(lines.loads, np.ndarray):
        return first
    stop, room, excess = arrival + len(lines.loads), _USABLE * lines.terms.delivery.max_load, 0.0
    later = takewhile(lambda each: each.start < stop, lines.terms.schedule(first, lines.calendar))
    for delivery in reversed(list(later)):
        excess = max(
            excess + lines.loads[delivery.start - arrival : delivery.stop - arrival].sum() - room, 0.0
        )
    if not excess:
        return first
    return first + 1 + int(np.searchsorted(lines.loads[lines.cover :].cumsum(), excess))


def _ahead(line: Line) -> Floats:
    """Mean demand from the arrival on. Beyond the forecast, its last week repeats."""
    expected, cadence = line.forecast.expected[:, line.index], CADENCES[line.forecast.calendar.unit]
    start, periods = line.period - line.forecast.end - 1, cadence.window // 2
    later = expected[-cadence.cycle :].take(np.arange(start + periods), mode="wrap")
    return np.concatenate([expected, later])[start : start + periods]


def longest_cycle(
    sales: Iterable[tuple[Series, Costs, float]], terms_of: Callable[[Series], Terms], end: int
) -> float:
    """Of any supplier and place, from each series' mean sales. A warehouse has those of its stores."""
    paces: dict[tuple[str, str], Pace] = {}
    for series, costs, rate in sales:
        place, passed = series.store, set()
        while place not in passed:
            passed.add(place)
            terms = terms_of(Series(place, series.product))
            if terms.delivery.is_joint:
                paces.setdefault((terms.supplier, place), Pace(terms.delivery)).add(
                    terms, costs.shelf, rate, end + terms.lead
                )
            place = terms.supplied_by or place
    return max((pace.cycle for pace in paces.values()), default=0.0)
