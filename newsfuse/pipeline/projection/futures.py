"""A few futures of demand whose mean is near the forecast's, and the sales that each would put on record."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from newsfuse.domain.arrays import Floats, or_else
from newsfuse.domain.series import Series
from newsfuse.history.ledger import Ledger
from newsfuse.history.panel import Panel
from newsfuse.model.contents import Model
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.order_forecast import OrderForecast


def draw_futures(forecast: OrderForecast, periods: int, count: int) -> dict[Series, Floats]:
    """(futures, periods) for each series that still sells. A product's stores share their futures."""
    futures = {}
    for index, series in enumerate(forecast.series):
        if forecast.selling[index]:
            paths = forecast.paths(index)[:, :periods] * forecast.sells[:periods, index]
            numbers = _generator(series.product).permutation(len(paths))
            futures[series] = stratified(paths[numbers], count, _generator(*series))
    return futures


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


def sales_until(
    night: int,
    sales: Mapping[Series, Floats],
    batches: Sequence[ProductBatch],
    model: Model,
    newer: Ledger | None,
) -> Ledger:
    """The newer sales, continued with `sales` up to period `night`, and with the plan that `batches` hold."""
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
