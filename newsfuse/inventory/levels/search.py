"""The cheapest levels, by a pattern search on the simulated cost: over order sizes, and for each over mins.

Stores are set first, as if their warehouse never ran short. A warehouse is then set on the cost of all that
it supplies, and their mins are raised for as long as that lets it save more.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series
from newsfuse.inventory.levels.network import Horizon, network_of
from newsfuse.inventory.levels.places import Place, downstream
from newsfuse.inventory.levels.simulation import RULE, simulate

_FINEST_MIN, _FINEST_SIZE = 1 / 24, 1 / 10  # steps, as shares of the deviation and of the size
_RAISES = (0.15, 0.3, 0.5, 0.8)  # of the mins behind a warehouse, in deviations


class Levels(NamedTuple):
    """Below `low`, order up to `high` but at least `least`, in whole packs. A `low` of 0 never orders."""

    low: float
    high: float
    least: float

    def raised(self, units: float) -> "Levels":
        return Levels(self.low + units, self.high + units, self.least) if self.low else self


class Outcome(NamedTuple):
    """Means for a period."""

    safety_stock: float  # what is left when a delivery arrives
    stock: float
    lost: float
    expired: float


class Score(NamedTuple):
    """Promises come before costs."""

    shortfall: float
    cost: float


Settings = dict[Series, Levels]


def cheapest_levels(
    places: Sequence[Place], paths: Mapping[Series, Floats], horizon: Horizon, fixed_size: bool = False
) -> list[tuple[Levels, Outcome]]:
    """Of one network. With `fixed_size` an order is (s, Q): of one size, unless more is needed to near s."""
    settings: Settings = {}
    for top in reversed(places):
        trial = Trial(downstream(top, places), paths, horizon, fixed_size)
        settings |= _with_raises(trial, settings)
    return list(zip((settings[each.series] for each in places), trial.outcomes(settings), strict=True))


class Trial:
    """A place and all that it supplies, on demand that stays the same from one setting to the next."""

    def __init__(
        self, places: Sequence[Place], paths: Mapping[Series, Floats], horizon: Horizon, fixed_size: bool
    ) -> None:
        self.places, self.top, self._fixed_size = places, places[0], fixed_size
        self.network, self._unit = network_of(places, paths, horizon), min(place.unit for place in places)
        self._promises = np.array([place.costs.shelf.promise for place in places])
        self._displays = np.array([place.terms.shelf_min / self._unit for place in places])
        self._covers = self.network.closes.mean(axis=0) * len(self.network.demand)

    def levels(self, low: float, packs: int) -> Levels:
        """Of the top place, such that an order has at least so many packs."""
        pack, size = self.top.packing.pack, packs * self.top.packing.pack
        if not low:
            return Levels(0.0, 0.0, size)
        return Levels(low, low - self.top.unit if self._fixed_size else low + size - pack, size)

    def score(self, settings: Settings) -> Score:
        totals = self._totals(settings)
        cost = totals["running_cost"] + totals["shortage"] * (self._promises == 0)
        service = 1 - totals["misses"] / self._covers
        display = np.minimum(_safety(totals) - self._displays, 0) / np.maximum(self._displays, 1)
        return Score(-float((np.minimum(service - self._promises, 0) + display).sum()), float(cost.sum()))

    def outcomes(self, settings: Settings) -> list[Outcome]:
        totals, periods = self._totals(settings), len(self.network.demand)
        means = np.column_stack(
            [_safety(totals), *(totals[name] / periods for name in ("held", "lost", "expired"))]
        )
        return list(map(Outcome._make, (means * self._unit).tolist()))

    def demand(self, place: Place) -> tuple[float, float]:
        """The mean and deviation of what it and those behind it sell until the delivery after next is due."""
        own = [self.places.index(each) for each in downstream(place, self.places)]
        totals = self.network.demand[:, own].sum(axis=1).cumsum() * self._unit
        late = round(sum(periods * chance for periods, chance in enumerate(place.terms.delays)))
        span = min(place.terms.lead + late + place.review_period - 1, len(totals) - 1)
        sums = totals[span:] - totals[:-span]
        return float(sums.mean()), float(sums.std())

    def _totals(self, settings: Settings) -> np.ndarray:
        rules = (np.array([settings[place.series] for place in self.places]) / self._unit).round(6)
        return simulate(self.network, rules.view(RULE)[:, 0])


def _safety(totals: np.ndarray) -> Floats:
    return totals["safety"] / np.maximum(totals["arrivals"], 1)


def _with_raises(trial: Trial, settings: Settings) -> Settings:
    """The levels of all the trial's places, given those behind the top one."""
    behind = {place.series: settings[place.series] for place in trial.places[1:]}
    score, best = _top_levels(trial, behind)
    stores = [(place, trial.demand(place)[1]) for place in trial.places if place.source == trial.top.series]
    tried = behind
    for share in _RAISES if stores else ():
        raised = behind | {
            place.series: behind[place.series].raised(round(share * deviation / place.unit) * place.unit)
            for place, deviation in stores
        }
        if raised != tried:
            own, levels = _top_levels(trial, tried := raised)
            if own >= score:
                break
            score, best = own, levels
    return best


def _top_levels(trial: Trial, behind: Settings) -> tuple[Score, Settings]:
    top, packing = trial.top, trial.top.packing
    mean, deviation = (units / top.unit for units in trial.demand(top))
    start = round(mean + deviation)

    def settings(low: int, packs: int) -> Settings:
        return behind | {top.series: trial.levels(low * top.unit, packs)}

    @cache
    def best_min(packs: int) -> tuple[Score, int]:
        nonlocal start
        cost = cache(lambda low: trial.score(settings(low, packs)))
        start = _descend(cost, max(start, 1), deviation / 4, deviation * _FINEST_MIN, 1, math.inf)
        return cost(start), start

    packs = fewest = packing.fewest_packs
    if not (most := packing.at_least(math.inf) / packing.pack) or not top.rate:
        return trial.score(settings(0, packs)), settings(0, packs)
    if top.fee:
        # Free freight is a step in the cost, which a descent from the economic quantity may not reach.
        sizes = [size for size in (_economic_quantity(top), top.free_from) if size < math.inf]
        guesses = [round(min(max(math.ceil(size / packing.pack - 1e-9), fewest), most)) for size in sizes]
        packs = min(guesses, key=best_min)
        packs = _descend(lambda n: best_min(n)[0], packs, packs / 4, packs * _FINEST_SIZE, fewest, most)
    score, low = min(best_min(packs), (trial.score(settings(0, packs)), 0))
    return score, settings(low, packs)


def _economic_quantity(place: Place) -> float:
    """Harris's formula, up to what sells within the shelf life or a few years."""
    size = math.sqrt(2 * place.fee * place.rate / place.holding) if place.holding else math.inf
    return min(size, place.rate * (place.terms.shelf_life or 1000))


def _descend(
    cost: Callable[[int], Score], best: int, step: float, finest: float, least: int, most: float
) -> int:
    """A whole number whose neighbours, at a distance of `finest` or 1, cost no less."""
    stride, direction, gains = max(round(step), 1), -1, 0
    while stride >= max(finest / 2, 1):
        for way in (direction, -direction):
            other = round(min(max(best + way * stride, least), most))
            if cost(other) < cost(best):
                best, direction, gains = other, way, gains + 1
                stride *= 2 if gains > 2 else 1
                break
        else:
            stride, gains = stride // 2, 0
    return best
