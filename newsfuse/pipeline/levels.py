"""Reorder levels for every item and place: forecast, divide each supplier's terms, and search."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import NamedTuple

from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.demand_paths import whole
from newsfuse.inventory.levels.deliveries import under_terms
from newsfuse.inventory.levels.network import Horizon
from newsfuse.inventory.levels.places import Place, downstream, networks
from newsfuse.inventory.levels.search import Levels, Outcome, cheapest_levels
from newsfuse.inventory.lines import LineBatch
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Stock
from newsfuse.model.contents import Model
from newsfuse.notices import Notice, counted, listing, warning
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


def assortments(
    model: Model, batches: Sequence[LineBatch], stock: Stock, overrides: Overrides, horizon: Horizon
) -> Iterator[Assortment]:
    """`stock` gives only packs and limits."""
    places = [_places(model, batch.forecast, stock, overrides, horizon) for batch in batches]
    deliveries = defaultdict[tuple[str, str], list[Place]](list)
    for place in (place for own in places for place in own):
        deliveries[place.terms.supplier, place.series.store].append(place)
    divided = {place.series: place for together in deliveries.values() for place in under_terms(together)}
    for batch, own in zip(batches, places, strict=True):
        yield Assortment(batch.forecast, [divided[place.series] for place in own], overrides)


def set_levels(
    ranges: Iterable[Assortment], count: int, horizon: Horizon, fixed_size: bool, workers: Workers
) -> list[Setting]:
    settings = []
    search = partial(_search, horizon=horizon, fixed_size=fixed_size)
    for assortment, result in workers.paired(search, ranges, count, "Setting levels"):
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


def _places(
    model: Model, forecast: OrderForecast, stock: Stock, overrides: Overrides, horizon: Horizon
) -> list[Place]:
    places: dict[Series, Place] = {}

    def add(series: Series, decimals: int, expected: Floats | None = None) -> None:
        terms, (costs,) = model.items.terms(series, model.options), model.costs.of([series])
        first = horizon.end + terms.lead
        is_on_sale = max(first, terms.start or first) <= min(
            first + horizon.periods, terms.last_sale(first + horizon.periods)
        )
        rate = (
            float(expected[: terms.lead + horizon.periods].mean())
            if is_on_sale and expected is not None
            else 0.0
        )
        packing = stock.of(series, terms).packing(decimals)
        places[series] = place = Place(series, terms, costs, packing, 10.0**-decimals, rate)
        if place.source and place.source not in places:
            add(place.source, decimals)

    for index, series in compress(enumerate(forecast.series), forecast.selling):
        factors = _factors(forecast, series, overrides)
        add(
            series,
            int(forecast.decimals[index]),
            forecast.expected[:, index] * (1 if factors is None else factors),
        )
    own = list(places.values())
    sources = {place.source for place in own}
    return [
        replace(place, rate=sum(each.rate for each in downstream(place, own)))
        if place.series in sources
        else place
        for place in own
    ]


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
