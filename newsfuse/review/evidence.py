"""What is known of each line, as arrays over all of tonight's lines."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from newsfuse.domain.arrays import Flags, Floats
from newsfuse.inventory.lines import Line
from newsfuse.review.usual import usual_sales
from newsfuse.rules.order_forecast import OrderForecast


@dataclass(frozen=True)
class Evidence:
    """Sales are those of all the periods that the order is for. NaN is unknown."""

    order: Floats
    least_order: Floats  # that packs, the minimum order and the display allow
    periods: Floats  # that are open and on sale
    expected: Floats
    waiting: Floats  # expected to sell before the arrival
    usual: Floats
    latest: Floats  # at the pace of the last week
    scatter: Floats  # NaN where the history is too short to say what is usual
    most: Floats  # if every period were like the best of late
    stretch: Floats  # how many times its cover the order is meant to last, to meet the supplier's terms
    target: Floats
    season: Floats  # the sales of some months, at the higher of the usual and the expected pace
    has_stopped: Floats  # 1 or 0
    is_idle: Floats  # it has long sold nothing, and next to nothing is expected; 1 or 0
    is_first: Floats  # of its series' deliveries; 1 or 0

    @property
    def is_selling(self) -> Flags:
        return self.periods > 0


def by_forecast(lines: Sequence[Line]) -> dict[OrderForecast, list[int]]:
    """The positions of each one's lines."""
    positions: dict[OrderForecast, list[int]] = defaultdict(list)
    for position, line in enumerate(lines):
        positions[line.forecast].append(position)
    return positions


def gather(lines: Sequence[Line]) -> Evidence:
    columns = {field.name: np.empty(len(lines)) for field in fields(Evidence)}
    for forecast, positions in by_forecast(lines).items():
        for name, values in vars(_of_forecast(forecast, [lines[k] for k in positions])).items():
            columns[name][positions] = values
    return Evidence(**columns)


def _of_forecast(forecast: OrderForecast, lines: list[Line]) -> Evidence:
    usual = usual_sales(forecast.panel, forecast.end, len(forecast.expected))
    index, arrival = np.array([(line.index, line.period) for line in lines]).T
    windows = [(line.window.start, line.window.stop) if line.window else (0, 0) for line in lines]
    start, stop = np.maximum(np.array(windows).T - forecast.end - 1, 0)
    first = np.full(len(forecast.series), arrival.max())
    np.minimum.at(first, index, arrival)

    def total(by_period: Floats, start: np.ndarray | int, stop: np.ndarray) -> Floats:
        running = np.cumsum(np.vstack([np.zeros(len(first)), by_period * ~forecast.closed]), axis=0)
        return running[stop, index] - running[start, index]

    periods = total(np.ones_like(forecast.expected), start, stop)
    pace = np.fmax(usual.mean, forecast.expected.mean(axis=0))
    return Evidence(
        order=np.array([line.order for line in lines]),
        least_order=np.array([_least_order(line) for line in lines]),
        periods=periods,
        expected=np.array([line.expected for line in lines]),
        waiting=total(forecast.expected, 0, arrival - forecast.end - 1),
        usual=total(usual.coming, start, stop),
        latest=usual.latest[index] * periods,
        scatter=np.where(usual.is_known, usual.scatter, np.nan)[index] * np.sqrt(periods),
        most=usual.most[index] * periods,
        stretch=np.array([max(line.lasts / line.cover, 1) for line in lines]),
        target=np.array([line.target for line in lines]),
        season=pace[index] * forecast.panel.cadence.window,
        has_stopped=usual.has_stopped[index].astype(float),
        is_idle=(usual.is_idle & ((forecast.expected * forecast.sells).sum(axis=0) < 1))[index].astype(float),
        is_first=arrival == first[index],
    )


def _least_order(line: Line) -> float:
    return max(line.pack or 1.0, line.terms.min_order or 0.0) + line.terms.shelf_min
