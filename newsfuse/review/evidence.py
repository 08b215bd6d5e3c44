"""What is known of each line, as arrays over all of tonight's lines."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from newsfuse.history.running_sums import Flags, Floats
from newsfuse.ordering.lines import Line
from newsfuse.ordering.prospect import Prospect
from newsfuse.review.usual import usual_sales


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
    season: Floats  # the sales of some months, at the higher of the usual and the expected pace
    has_stopped: Floats  # 1 or 0
    is_first: Floats  # of its series' deliveries; 1 or 0

    @property
    def is_selling(self) -> Flags:
        return self.periods > 0


def by_prospect(lines: Sequence[Line]) -> dict[Prospect, list[int]]:
    """The positions of each one's lines."""
    positions: dict[Prospect, list[int]] = defaultdict(list)
    for position, line in enumerate(lines):
        positions[line.prospect].append(position)
    return positions


def gather(lines: Sequence[Line]) -> Evidence:
    columns = {field.name: np.empty(len(lines)) for field in fields(Evidence)}
    for prospect, positions in by_prospect(lines).items():
        for name, values in vars(_of_prospect(prospect, [lines[k] for k in positions])).items():
            columns[name][positions] = values
    return Evidence(**columns)


def _of_prospect(prospect: Prospect, lines: list[Line]) -> Evidence:
    usual = usual_sales(prospect.panel, prospect.end, len(prospect.expected))
    index, arrival = np.array([(line.index, line.period) for line in lines]).T
    windows = [(line.window.start, line.window.stop) if line.window else (0, 0) for line in lines]
    start, stop = np.maximum(np.array(windows).T - prospect.end - 1, 0)
    first = np.full(len(prospect.series), arrival.max())
    np.minimum.at(first, index, arrival)

    def total(by_period: Floats, start: np.ndarray | int, stop: np.ndarray) -> Floats:
        running = np.cumsum(np.vstack([np.zeros(len(first)), by_period * ~prospect.closed]), axis=0)
        return running[stop, index] - running[start, index]

    periods = total(np.ones_like(prospect.expected), start, stop)
    pace = np.fmax(usual.mean, prospect.expected.mean(axis=0))
    return Evidence(
        order=np.array([line.order for line in lines]),
        least_order=np.array([_least_order(line) for line in lines]),
        periods=periods,
        expected=np.array([line.expected for line in lines]),
        waiting=total(prospect.expected, 0, arrival - prospect.end - 1),
        usual=total(usual.coming, start, stop),
        latest=usual.latest[index] * periods,
        scatter=np.where(usual.is_known, usual.scatter, np.nan)[index] * np.sqrt(periods),
        most=usual.most[index] * periods,
        season=pace[index] * prospect.panel.cadence.window,
        has_stopped=usual.has_stopped[index].astype(float),
        is_first=arrival == first[index],
    )


def _least_order(line: Line) -> float:
    return max(line.pack or 1.0, line.terms.min_order or 0.0) + line.terms.shelf_min
