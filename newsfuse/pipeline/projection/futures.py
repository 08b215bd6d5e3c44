"""A few futures of demand whose mean is near the forecast's, and the sales that each would put on record."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, or_else
from newsfuse.domain.series import Series
from newsfuse.history.ledger import Ledger
from newsfuse.history.panel import Panel
from newsfuse.inventory.demand_paths import whole
from newsfuse.pipeline.scenario import Scenario
from newsfuse.rules.batch import ProductBatch


class Future(NamedTuple):
    """The planner's factors and last dates act on the shelves alone, since the orders apply them again."""

    number: int
    sales: dict[Series, Floats]  # what later forecasts learn from; NaN before an item is on sale
    demand: Floats  # (periods, series), what the shelves meet


def draw_futures(scenario: Scenario, series: Sequence[Series], count: int) -> Iterator[Future]:
    """A product's stores share the numbers of their paths, and so their common surprises."""
    model, periods = scenario.model, np.array(scenario.periods)
    columns = {each: column for column, each in enumerate(series)}
    sales, demand = {}, np.zeros((count, len(periods), len(series)))
    for forecast in (batch.forecast for batch in scenario.prediction.batches):
        for index, each in compress(enumerate(forecast.series), forecast.selling):
            paths = forecast.paths(index, len(periods)) * forecast.sells[: len(periods), index]
            numbers = _generator(each.product).permutation(len(paths))
            units = stratified(paths[numbers], count, _generator(*each))
            terms = model.items.terms(each, model.options)
            is_on_sale = np.isin(periods, terms.on_sale(scenario.periods))
            sales[each] = np.where(periods < (terms.start or periods[0]), np.nan, units)
            if (factors := scenario.overrides.factors(each, scenario.periods)) is not None:
                unit = 10.0 ** -forecast.decimals[index]
                units = whole((units / unit * factors).T).T * unit
            demand[..., columns[each]] = units * is_on_sale
    return (Future(n, {each: own[n] for each, own in sales.items()}, demand[n]) for n in range(count))


def stratified(paths: Floats, count: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube sample with dependence (Packham and Schmidt 2010) of (paths, periods).

    In each period the sample has one value from each of `count` equally likely bands. The first paths decide
    who gets which band and the next ones where in it, so a future keeps their runs of high and low demand.
    """
    order = np.lexsort([rng.random(paths.shape), paths], axis=0)
    ranks = order.argsort(axis=0)
    bands = ranks[:count].argsort(axis=0).argsort(axis=0)
    chosen = (bands * len(paths) + ranks[count : 2 * count]) // count
    return np.take_along_axis(np.take_along_axis(paths, order, axis=0), chosen, axis=0)


def _generator(*names: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32("/".join(names).encode()))


def sales_until(night: int, sales: Mapping[Series, Floats], scenario: Scenario) -> Ledger:
    """The newer sales, continued with `sales` up to period `night`, under the covariates of the plan."""
    model, newer, batches = scenario.model, scenario.newer, scenario.prediction.inputs
    ledger = newer or Ledger(model.calendar, model.memory)
    start = min(newer.first, model.end + 1) if newer else model.end + 1
    return ledger.with_panels(panel for batch in batches for panel in _continued(batch, start, night, sales))


def _continued(
    batch: ProductBatch, start: int, night: int, sales: Mapping[Series, Floats]
) -> Iterator[Panel]:
    panel = batch.history.unpacked()
    panel = panel.reframed(min(max(start, panel.start), batch.end + 1), batch.stop)
    demand = np.where(panel.listed, panel.demand, np.nan)  # without what a launch has borrowed
    drawn = np.full_like(demand, np.nan)
    for column, series in zip(drawn.T, panel.series, strict=True):
        if series in sales:
            column[batch.end + 1 - panel.start : night + 1 - panel.start] = sales[series][: night - batch.end]
    panel = replace(panel, demand=or_else(drawn, demand), listed=panel.listed | ~np.isnan(drawn))
    for product in panel.products:
        own = panel.reframed(
            panel.start, batch.stop, [each for each in panel.series if each.product == product]
        )
        if own.listed.any():
            yield own
