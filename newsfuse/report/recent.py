"""Each series' latest orders beside its demand, for the charts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats
from newsfuse.report.roster import Roster
from newsfuse.rules.scoring.scorecard import CHART_PERIODS, Scorecard

_MOST_POINTS = 140_000  # over all charts, which keeps the page of a large chain to a few megabytes
_FEWEST_PERIODS = 7


@dataclass(frozen=True)
class Recent:
    """A product's charts end with its last scored period. NaN is a period without a scored order."""

    demand: Floats  # (series, periods)
    orders: Floats
    periods: dict[str, NDArray[np.int64]]  # of each product


def recent_orders(cards: Sequence[Scorecard], roster: Roster) -> Recent:
    length = _length(cards, len(roster))
    ends: dict[str, int] = {}
    for card in cards:
        last = int(card.periods[card.orders_by_period > 0].max())
        for product in {series.product for series in card.series}:
            ends[product] = max(ends.get(product, last), last)
    demand, orders = np.full((2, len(roster), length), np.nan)
    for card in cards:
        rows = roster.positions(card.series)
        starts = np.array([ends[series.product] for series in card.series]) - length + 1
        chart_demand, chart_orders = card.chart.open()
        columns = card.periods[-len(chart_demand) :, None] - starts
        shown = (columns >= 0) & np.isfinite(chart_demand)
        cells = np.broadcast_to(rows, shown.shape)[shown], columns[shown]
        demand[cells], orders[cells] = chart_demand[shown], chart_orders[shown]
    periods = {product: np.arange(end - length + 1, end + 1) for product, end in ends.items()}
    return Recent(demand, orders, periods)


def _length(cards: Sequence[Scorecard], series: int) -> int:
    if not cards:
        return 0
    span = int(np.ptp(np.concatenate([card.periods[card.orders_by_period > 0] for card in cards]))) + 1
    return min(span, CHART_PERIODS, max(_MOST_POINTS // series, _FEWEST_PERIODS))
