"""The charts and sums of the lines that can be opened, as far as the page has room for them."""

import json
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.series import Series
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.report.plain import Json, listed, shortened
from newsfuse.review.breakdown import breakdown
from newsfuse.review.morning import Morning
from newsfuse.review.usual import borrowed_periods
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.explanation import Explainer
from newsfuse.rules.order_forecast import OrderForecast
from newsfuse.running.workers import Crash, Workers

EVERY_LINE_UP_TO = 10_000  # lines; a longer list has details for its exceptions only
PAGE_BYTES = 9_800_000
_LEAST_SHARE = 0.4  # of those bytes, even where the list alone has more
_BAND = 0.1, 0.9
_PAST = 56


class _Opened(NamedTuple):
    """One line."""

    series: Series
    chart: Json
    steps: list[tuple[str, float]]
    timing: Json
    reach: int


def details_of(morning: Morning, rest_of_page: Json, workers: Workers) -> Json:
    """Those with the most at stake come first, so they are the last to go without."""
    facts = morning.facts
    rows = np.lexsort([-facts["stake"], facts["reasons"] == 0])
    if len(rows) > EVERY_LINE_UP_TO:
        rows = rows[: min(np.count_nonzero(facts["reasons"]), EVERY_LINE_UP_TO)]
    opened = dict(_opened(morning, rows, workers))
    details: dict[int, Json] = {}
    series: dict[Series, int] = {}
    charts: list[Json] = []
    parts: dict[str, int] = {}
    size = min(_size(rest_of_page), (1 - _LEAST_SHARE) * PAGE_BYTES)
    for row in rows.tolist():
        if (line := opened[row]).series not in series:
            series[line.series] = len(charts)
            charts.append(line.chart)
            size += _size(line.chart)
        steps = [[parts.setdefault(part, len(parts)), units] for part, units in line.steps]
        details[row] = {"series": series[line.series], "parts": steps, **line.timing}
        if (size := size + _size(details[row]) + 8) > PAGE_BYTES:
            break
    reach = max((line.reach for line in opened.values()), default=0)
    periods = np.arange(-_PAST, reach) + 1 + morning.end
    return {
        "details": details,
        "series": charts,
        "parts": list(parts),
        "periods": morning.calendar.labels(periods).tolist(),
    }


def _opened(morning: Morning, rows: Integers, workers: Workers) -> Iterator[tuple[int, _Opened]]:
    prediction, by_batch = (
        morning.prediction,
        morning.facts["place"].iloc[rows].groupby(morning.facts["batch"]),
    )

    def job(number: int, places: pd.Series) -> tuple[ProductBatch, LineBatch, list[int]]:
        batch = prediction.batches[number]
        chosen = batch._replace(lines=[batch.lines[place] for place in places])
        return prediction.inputs[batch.position], chosen, places.index.tolist()

    jobs = (job(int(number), places) for number, places in by_batch)
    for (_, batch, own), found in workers.paired(_open, jobs, by_batch.ngroups, "Explaining"):
        if isinstance(found, Crash):
            raise NewsfuseError(
                f"The orders of {batch.lines[0].series} could not be explained: {found.reason}"
            )
        yield from zip(own, found, strict=True)


def _open(job: tuple[ProductBatch, LineBatch, list[int]]) -> list[_Opened]:
    products, batch, _ = job
    forecast, lines = batch.forecast, batch.lines
    explainer, band, reach = forecast.explainer(products), forecast.band(*_BAND), dict[int, int]()
    for line in lines:
        reach[line.index] = max(reach.get(line.index, 0), line.period + line.cover - 1 - forecast.end)
    charts = {index: _chart(forecast, index, own, band) for index, own in reach.items()}
    is_borrowed = borrowed_periods(forecast.panel, forecast.end)
    for line in (line for line in lines if is_borrowed[:, line.index].any()):
        own = np.argmax(is_borrowed[::-1, line.index])  # periods since the last borrowed one
        borrowed = max(len(charts[line.index]["sales"]) - int(own), 0)
        charts[line.index] |= {"borrowed": borrowed, "lender": line.terms.like or "a similar item"}
    return [
        _Opened(forecast.series[k], charts[k], _adding_up(line, explainer), _timing(line, reach[k]), reach[k])
        for line, k in ((line, line.index) for line in lines)
    ]


def _chart(forecast: OrderForecast, index: int, reach: int, band: Iterable[Floats]) -> Json:
    recent = forecast.recent
    sales = recent.sales[-_PAST:, index]
    low, high = (_brief(edge[:reach, index]) for edge in band)
    return {
        "first": _PAST - len(sales),
        "sales": listed(shortened(sales, 4)),
        "sold_out": np.flatnonzero(recent.sold_out[-_PAST:, index]).tolist(),
        "expected": _brief(np.append(recent.expected[-_PAST:, index], forecast.expected[:reach, index])),
        "low": low,
        "high": high,
    }


def _timing(line: Line, reach: int) -> Json:
    stock = {} if line.shelf is None else {"stock": _brief(line.shelf.projected[:reach])}
    return {"lead": line.period - line.forecast.end, "cover": line.cover, **stock}


def _adding_up(line: Line, explainer: Explainer) -> list[tuple[str, float]]:
    """Rounded so that the figures as shown add up to the order."""
    steps = [(part, float(units)) for part, _, _, units in breakdown(line, explainer)]
    largest = max(abs(units) for _, units in steps)
    decimals = max(line.decimals, 0 if largest >= 100 else 1 if largest >= 3 else 2)
    steps = [(part, round(units, decimals)) for part, units in steps]
    rest = line.order - sum(units for _, units in steps)
    rounding = len(steps) - len(line.adjustments) - 1
    steps[rounding] = steps[rounding][0], round(steps[rounding][1] + rest, 6)
    return [
        (part, units if units % 1 else int(units)) for k, (part, units) in enumerate(steps) if units or not k
    ]


def _brief(values: Floats) -> list[float | None]:
    return listed(shortened(values.round(2), 2))


def _size(content: Json) -> int:
    return len(json.dumps(content, separators=(",", ":")))
