"""What a planner would order without newsfuse."""

import numpy as np

from newsfuse.demand.outlook import Outlook
from newsfuse.history.running_sums import Floats, or_else, shift
from newsfuse.learning.design import Cover, Design, State

LOOKBACK = 8


def rule_of_thumb(outlook: Outlook, design: Design, service_levels: Floats) -> Floats:
    """The service level's quantile of the last eight same-weekday sales, and nothing for a closed day."""
    step, panel = design.step, outlook.panel
    sums = outlook.closures.over_cover(panel.demand, step.cover)
    sums[Cover(outlook, step).open_periods == 0] = np.nan
    orders = np.zeros_like(sums)
    for stride in (1, panel.cadence.cycle):  # any weekday, until the same one has come round
        nearest = step.lag(stride)
        recent = np.array([shift(sums, nearest + k * stride) for k in range(LOOKBACK)])
        orders = or_else(_quantile(recent, service_levels), orders)
    return np.where(design.state == State.CLOSED, 0.0, orders)


def _quantile(values: Floats, levels: Floats) -> Floats:
    """Down the first axis, skipping NaN, and interpolating as a spreadsheet's PERCENTILE does."""
    ordered = np.sort(values, axis=0)
    position = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0) * levels
    low, high = (
        np.take_along_axis(ordered, end(position).astype(int)[None], 0)[0] for end in (np.floor, np.ceil)
    )
    return low + (high - low) * (position % 1)
