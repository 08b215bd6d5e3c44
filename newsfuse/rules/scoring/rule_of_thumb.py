"""What a planner would order without newsfuse."""

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, or_else
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.observed import Observed
from newsfuse.history.running_sums import window_sum

LOOKBACK = 8


def rule_of_thumb(observed: Observed, rows: Integers, window: Window, service_levels: Floats) -> Floats:
    """The service level's quantile of the last eight same-weekday sales, for arrivals in these rows."""
    sums = observed.totals(window.cover, observed.panel.demand)
    sums[window_sum(~observed.closures.expected, window.cover, 1) == 0] = np.nan
    orders, series = np.zeros((len(rows), len(window.lead))), np.arange(len(window.lead))
    for stride in (1, observed.panel.cadence.cycle):  # any weekday, until the same one has come round
        nearest = stride * -(-window.reach // stride)
        earlier = rows[:, None] - nearest - stride * np.arange(LOOKBACK)[:, None, None]
        recent = np.where(earlier >= 0, sums[np.maximum(earlier, 0), series], np.nan)
        orders = or_else(_quantile(recent, service_levels), orders)
    return orders


def _quantile(values: Floats, levels: Floats) -> Floats:
    """Down the first axis, skipping NaN, and interpolating as a spreadsheet's PERCENTILE does."""
    ordered = np.sort(values, axis=0)
    position = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0) * levels
    low, high = (
        np.take_along_axis(ordered, end(position).astype(int)[None], 0)[0] for end in (np.floor, np.ceil)
    )
    return low + (high - low) * (position % 1)
