"""Reorder levels for every item and place: forecast, divide each supplier's terms, and search."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import NamedTuple

from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.demand_paths import whole
from newsfuse.inventory.levels.deliveries import under_terms
from newsfuse.inventory.levels.network import Horizon
from newsfuse.inventory.levels.places import Place, networks
from newsfuse.inventory.levels.search import Levels, Outcome, cheapest_levels
from newsfuse.inventory.overrides import Overrides
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.pipeline.scenario import Scenario
from newsfuse.rules.order_forecast import OrderForecast
from newsfuse.running.workers import Crash, Workers

LEVELS_PACE = 4e-3  # seconds for a series


class Setting(NamedTuple):
    place: Place
    levels: Levels
    outcome: Outcome


@dataclass(frozen=True)
class Assortment:
    """The places of one product batch, warehouses included, with their demand."""

    forecast: OrderForecast
    places: list[Place]
    overrides: Overrides

    def paths(self, places: Iterable[Place]) -> dict[Series, Floats]:
        """As (periods, paths), with the planner's factors, for those of the places that sell."""
        forecast, paths = self.forecast, {}
        selling = {place.series: place.unit for place in places if place.rate}
        for index, series in enumerate(forecast.series):
            if forecast.selling[index] and (unit := selling.get(series)):
                paths[series] = forecast.paths(index).T
                if (factors := _factors(forecast, series, self.overrides)) is not None:
                    paths[series] = whole(paths[series] / unit * factors[:, None]) * unit
        return paths


def assortments(scenario: Scenario) -> Iterator[Assortment]:
    batches = scenario.prediction.batches
    places = [_places(scenario, batch.forecast) for batch in batches]
    deliveries = defaultdict[tuple[str, str], list[Place]](list)
    for place in (place for own in places for place in own):
        deliveries[place.terms.supplier, place.series.store].append(place)
    divided = {place.series: place for together in deliveries.values() for place in under_terms(together)}
    for batch, own in zip(batches, places, strict=True):
        yield Assortment(batch.forecast, [divided[place.series] for place in own], scenario.overrides)


def set_levels(scenario: Scenario, fixed_size: bool, workers: Workers) -> list[Setting]:
    settings, count = list[Setting](), len(scenario.prediction.batches)
    search = partial(_search, horizon=scenario.horizon, fixed_size=fixed_size)
    for assortment, result in workers.paired(search, assortments(scenario), count, "Setting levels"):
        if isinstance(result, Crash):
            raise NewsfuseError(f"No levels could be set for {assortment.places[0].series}: {result.reason}")
        settings += [Setting(place, *result[place.series]) for place in assortment.places]
    return settings


def _search(
    assortment: Assortment, horizon: Horizon, fixed_size: bool
) -> dict[Series, tuple[Levels, Outcome]]:
    found: dict[Series, tuple[Levels, Outcome]] = {}
    for places in networks(assortment.places):
        results = cheapest_levels(places, assortment.paths(places), horizon, fixed_size)
        found |= zip((place.series for place in places), results, strict=True)
    return found


def _places(scenario: Scenario, forecast: OrderForecast) -> list[Place]:
    """A warehouse counts in the least unit of those that it supplies, and its rate is the sum of theirs."""
    network, rates, decimals = scenario.network, defaultdict[Series, float](float), dict[Series, int]()
    for index, each in compress(enumerate(forecast.series), forecast.selling):
        rate = _rate(scenario, forecast, index)
        _, stores = next(network.items.supply_chains([each], network.options), ("", [each.store]))
        for store in stores:
            series = Series(store, each.product)
            rates[series] += rate
            decimals[series] = max(decimals.get(series, 0), int(forecast.decimals[index]))
    every = list(decimals)
    return [
        Place(
            each,
            terms,
            costs,
            scenario.stock.of(each, terms).packing(decimals[each]),
            10.0 ** -decimals[each],
            rates[each],
        )
        for each, terms, costs in zip(every, network.terms_of(every), network.costs_of(every), strict=True)
    ]


def _rate(scenario: Scenario, forecast: OrderForecast, index: int) -> float:
    """The mean demand in a period, or 0 if the item is not on sale when any of the orders arrives."""
    series, periods = forecast.series[index], len(scenario.periods)
    terms = scenario.model.items.terms(series, scenario.model.options)
    arrivals = range(forecast.end + terms.lead, forecast.end + terms.lead + periods)
    if not terms.on_sale(arrivals):
        return 0.0
    factors = _factors(forecast, series, scenario.overrides)
    expected = forecast.expected[:, index] * (1 if factors is None else factors)
    return float(expected[: arrivals.stop - forecast.end - 1].mean())


def _factors(forecast: OrderForecast, series: Series, overrides: Overrides) -> Floats | None:
    return overrides.factors(series, range(forecast.end + 1, forecast.end + 1 + len(forecast.expected)))


def about_levels(settings: Sequence[Setting], horizon: Horizon) -> list[Notice]:
    """What fixed levels cannot do by themselves."""
    label, last = horizon.calendar.label, horizon.end + horizon.periods
    notices = [
        Notice("levels-until", f"The levels are for orders until {label(last)}. Set them again by then.")
    ]
    selling = [each for each in settings if each.place.rate]
    if unstocked := [each.place.series for each in selling if not each.levels.low]:
        message = (
            f"The levels of {listing(unstocked, 10)} are 0, since stock would cost more than the sales "
            "that it saves. To stock one all the same, give it a shelf_min."
        )
        notices.append(Notice("not-stocked", message))
    gathering = {
        f"{place.terms.supplier} to {place.series.store} (about every "
        f"{counted(place.spacing, horizon.calendar.unit)})": None
        for place, *_ in selling
        if place.spacing > place.terms.usual_cover
    }
    if gathering:
        message = (
            "An item's levels cannot see a supplier's minimum. They allow for holding the order back until "
            f"it is reached: {listing(gathering, 10)}."
        )
        notices.append(warning("levels-minimum", message))
    dated = {
        f"{place.series.product} ({word} {label(day)})": None
        for place, levels, _ in selling
        for word, day in (("from", place.terms.start), ("until", place.terms.end))
        if levels.low and day is not None and horizon.end < day - place.terms.lead <= last
    }
    if dated:
        message = (
            f"Levels know no dates, and these are on sale for only a part of the time: {listing(dated, 10)}. "
            "Switch their reordering on or off in time."
        )
        notices.append(warning("levels-dates", message))
    return notices
