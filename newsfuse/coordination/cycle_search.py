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
from newsfuse.domain.cadence import Cadence
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.terms import Terms
from newsfuse.inventory.cycles import Cycles
from newsfuse.inventory.lines import Line, LineBatch

_MOST_CYCLES = 14
_MARGIN = 1.5  # on the cycle that mean demand gives
_USABLE = 0.9  # of a later truck, since demand varies and packs leave gaps


@dataclass
class _Pace:
    """One delivery's lines together. The rates are for a period."""

    terms: Terms  # of the line that can be delivered most often
    cover: int
    calendar: Calendar
    cadence: Cadence
    counts_stock: bool
    value: float = 0.0
    load: float = 0.0
    holding: float = 0.0  # of one period's demand
    life: float = 0.0  # the longest
    loads: Floats | float = 0.0  # by period from the arrival on, where there is a truck

    def add(self, line: Line, rate: float) -> None:
        terms, costs = line.terms, line.costs.shelf
        if line.cover < self.cover:
            self.terms, self.cover = terms, line.cover
        self.value += terms.value(rate)
        self.load += terms.load(rate)
        if costs.holding:
            self.holding += rate * costs.holding.slopes[0] / (1 if costs.is_nightly else terms.usual_cover)
        self.life = max(self.life, terms.last_sale(line.period) + 1 - line.period)
        if terms.delivery.max_load < math.inf:
            self.loads = self.loads + terms.load(1.0) * _ahead(line, self.cadence)


def cycles_of(
    batches: Iterable[LineBatch], counts_stock: Callable[[Line], bool]
) -> dict[DeliveryKey, Cycles]:
    """For each delivery whose terms bear on it as a whole."""
    paces: dict[DeliveryKey, _Pace] = {}
    for batch in batches:
        joint = [line for line in batch.lines if line.terms.delivery.is_joint]
        rates = {each: each.expected.mean(axis=0).tolist() for each in {line.forecast for line in joint}}
        for line in joint:
            forecast = line.forecast  # a warehouse has its own
            if (key := DeliveryKey.of(line)) not in paces:
                paces[key] = _Pace(
                    line.terms, line.cover, forecast.calendar, forecast.panel.cadence, counts_stock(line)
                )
            paces[key].add(line, rates[forecast][line.index])
    return {key: _cycles(pace, key.period) for key, pace in paces.items()}


def _cycles(pace: _Pace, arrival: int) -> Cycles:
    """Without a count of the stock, nothing is known to carry over to a later delivery."""
    first, shared = arrival + pace.cover, (pace.cover, pace.terms.delivery, pace.calendar.unit)
    if not pace.counts_stock:
        return Cycles((first,), *shared)
    least = _prebuilt_until(pace, arrival)
    ends = [least]
    if longest := _longest(pace):
        reach, beyond = arrival + min(_MARGIN * longest, pace.cadence.year), 0
        for delivery in pace.terms.schedule(first, pace.calendar):
            if delivery.stop > least:
                ends.append(delivery.stop)
            if (beyond := beyond + (delivery.stop > reach)) == 2:
                break
    if len(ends) > _MOST_CYCLES:
        ends = [ends[k - 1] for k in np.unique(np.geomspace(1, len(ends), _MOST_CYCLES).round().astype(int))]
    return Cycles(tuple(ends), *shared)


def _longest(pace: _Pace) -> float:
    """In periods; 0 if nothing is gained by ordering less often."""
    terms = pace.terms.delivery

    def time(amount: float, rate: float) -> float:
        return amount / rate if rate else math.inf if amount else 0.0

    economic = math.sqrt(time(2 * terms.order_cost, pace.holding))
    # Beyond twice the economic cycle, holding costs more than the fee and the holding did together.
    free = time(terms.free_from, pace.value)
    paying = min(free if free < 2 * economic else economic, time(terms.max_load, pace.load))
    return min(max(paying, time(terms.min_value, pace.value), time(terms.min_load, pace.load)), pace.life)


def _prebuilt_until(pace: _Pace, arrival: int) -> int:
    """The period until which this delivery must last, for the later trucks to carry all the rest."""
    first = arrival + pace.cover
    if not isinstance(pace.loads, np.ndarray):
        return first
    stop, room, excess = arrival + len(pace.loads), _USABLE * pace.terms.delivery.max_load, 0.0
    later = takewhile(lambda each: each.start < stop, pace.terms.schedule(first, pace.calendar))
    for delivery in reversed(list(later)):
        excess = max(
            excess + pace.loads[delivery.start - arrival : delivery.stop - arrival].sum() - room, 0.0
        )
    if not excess:
        return first
    return first + 1 + int(np.searchsorted(pace.loads[pace.cover :].cumsum(), excess))


def _ahead(line: Line, cadence: Cadence) -> Floats:
    """Mean demand from the arrival on. Beyond the forecast, its last week repeats."""
    expected = line.forecast.expected[:, line.index]
    start, periods = line.period - line.forecast.end - 1, cadence.window // 2
    later = np.resize(expected[-cadence.cycle :], start + periods)
    return np.concatenate([expected, later])[start : start + periods]
