"""What more or less service would cost in stock.

A sample of the range is run by its cheapest min-max levels, with a lost sale counted as cheaper or dearer.
The differences between those runs estimate the effect on nightly orders, at a small part of the cost.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.levels.network import Horizon
from newsfuse.inventory.levels.places import Place, networks
from newsfuse.inventory.levels.search import cheapest_levels
from newsfuse.pipeline.levels import assortments
from newsfuse.pipeline.scenario import Scenario
from newsfuse.running.workers import Crash, Workers

ODDS = (0.25, 0.5, 1.0, 2.0, 4.0)  # factors on the cost of a lost sale
_SAMPLED_PLACES, _FEWEST_NETWORKS = 200, 12

Job = tuple[list[Place], dict[Series, Floats]]


def trade_off(scenario: Scenario, in_money: bool, workers: Workers) -> dict[str, Floats]:
    """The range's `stock`, `lost` and `expired` in a mean period, for each of the odds."""
    every = [list(networks(each.places)) for each in assortments(scenario)]
    weights = _sample([places for own in every for places in own], in_money)

    def jobs() -> Iterator[Job]:
        for assortment, own in zip(assortments(scenario), every, strict=True):
            yield from ((places, assortment.paths(places)) for places in own if places[0].series in weights)

    total, vary = (
        np.zeros((len(ODDS), 3)),
        partial(_at_each_odds, horizon=scenario.horizon, in_money=in_money),
    )
    for (places, _), result in workers.paired(vary, jobs(), len(weights), "Varying the service"):
        if isinstance(result, Crash):
            raise NewsfuseError(f"The service of {places[0].series} could not be varied: {result.reason}")
        total += weights[places[0].series] * result
    return dict(zip(("stock", "lost", "expired"), total.T, strict=True))


def _sample(every: Sequence[list[Place]], in_money: bool) -> dict[Series, float]:
    """Horvitz-Thompson weights of a systematic sample, with chances that follow the safety stock's value."""
    sizes = np.array([sum(_worth(place, in_money) * place.rate**0.5 for place in own) for own in every])
    if not sizes.any():
        return {}
    count = max(_SAMPLED_PLACES * len(every) // sum(map(len, every)), _FEWEST_NETWORKS)
    chances = np.minimum(count * sizes / sizes.sum(), 1) if count < len(every) else 1.0 * (sizes > 0)
    chosen = np.flatnonzero(np.diff(np.floor(chances.cumsum() + 0.5), prepend=0))
    return {every[index][0].series: 1 / chances[index] for index in chosen.tolist()}


def _worth(place: Place, in_money: bool) -> float:
    return place.terms.value(1.0) if in_money else 1.0


def _at_each_odds(job: Job, horizon: Horizon, in_money: bool) -> Floats:
    places, paths = job
    periods = range(horizon.end + 1, horizon.end + 1 + horizon.periods)
    on_sale = [len(place.terms.on_sale(periods)) / len(periods) for place in places]
    worth = np.array([_worth(place, in_money) for place in places]) * on_sale
    runs = (cheapest_levels([_at_odds(place, odds) for place in places], paths, horizon) for odds in ODDS)
    return np.array([worth @ [(own.stock, own.lost, own.expired) for _, own in run] for run in runs])


def _at_odds(place: Place, odds: float) -> Place:
    """Without closures, for which fixed levels would hold stock all the time and nightly orders do not."""
    costs, promise = place.costs, place.costs.shelf.promise
    shortage = replace(costs.shortage, slopes=tuple(odds * slope for slope in costs.shortage.slopes))
    shelf = replace(costs.shelf, promise=odds * promise / (1 - promise + odds * promise))
    terms = replace(place.terms, delivery=replace(place.terms.delivery, closed=()))
    return replace(place, terms=terms, costs=replace(costs, shortage=shortage, on_shelf=shelf))
