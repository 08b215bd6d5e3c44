"""Quantiles for any point forecast, from its own latest errors, as in conformal prediction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecasting.distribution import bisect
from newsfuse.forecasting.interface import Origins
from newsfuse.forecasting.past import Past
from newsfuse.history.running_sums import running_count
from newsfuse.running.compiling import compiled

_ERROR_POWER = 0.75  # errors grow with the forecast: by its root for counts, and in step with it for bulk
_USUAL_SHARE = 0.25  # of the long-run level, which stays in the scale of errors while a forecast is near 0
_COVERS, _FEWEST_COVERS = 8, 3  # windows, end to end: that errors are taken from if there are, and at least


@dataclass(frozen=True)
class EmpiricalErrors:
    """A `Forecast`: the point forecast, plus a quantile of its scaled errors."""

    past: Past
    point: Floats  # of the window's total

    def mean(self, at: Origins) -> Floats:
        return self.point[at]

    def quantile(self, at: Origins, level: Floats) -> Floats:
        past, scale = self.past, self._scale
        point_then, scale_then = (past.earlier(each, past.window.reach) for each in (self.point, scale))
        errors = (past.jittered_total - point_then) / scale_then
        length = np.maximum(past.cadence.memory // 2, _COVERS * past.window.cover)
        is_tried = running_count(~np.isnan(errors))[at] >= _FEWEST_COVERS * past.window.cover[at.series]
        error = np.where(is_tried, rolling_quantile(errors, length, at, level), np.nan)
        return self.point[at] + scale[at] * error

    @cached_property
    def _scale(self) -> Floats:
        past = self.past
        usual = past.level(2 * past.cadence.slow) * past.window.cover
        return (self.point + _USUAL_SHARE * usual + past.unit) ** _ERROR_POWER


def rolling_quantile(values: Floats, length: Integers, at: Origins, level: Floats) -> Floats:
    """Of each series' last `length` rows up to the origins, skipping NaN. It is numpy's `median_unbiased`."""
    row, series, level = np.broadcast_arrays(*at, level)
    place, found = np.argsort((series * len(values) + row).ravel(), kind="stable"), np.empty(row.size)
    by_series, buffer = np.ascontiguousarray(values.T), np.empty(length.max() + 1)
    _rolling_quantile(
        by_series, length, row.take(place), series.take(place), level.take(place), place, buffer, found
    )
    return found.reshape(row.shape)


@compiled(_nrt=True)
def _rolling_quantile(
    values: Floats,
    length: Integers,
    row: Integers,
    series: Integers,
    level: Floats,
    place: Integers,
    ordered: Floats,
    found: Floats,
) -> None:
    """The questions come sorted by series and row, so one sorted buffer slides along each series."""
    count = first = stop = 0
    for k in range(len(row)):
        own, start = values[series[k]], max(row[k] + 1 - length[series[k]], 0)
        if k == 0 or series[k] != series[k - 1] or start >= stop:
            count, first, stop = 0, start, start
        for t in range(first, start):
            if not np.isnan(own[t]):
                count -= 1
                for i in range(bisect(ordered, count + 1, own[t]), count):
                    ordered[np.uint64(i)] = ordered[np.uint64(i + 1)]
        for t in range(stop, row[k] + 1):
            if not np.isnan(own[t]):
                position = bisect(ordered, count, own[t])
                for i in range(count, position, -1):
                    ordered[np.uint64(i)] = ordered[np.uint64(i - 1)]
                ordered[position] = own[t]
                count += 1
        first, stop, found[place[k]] = start, row[k] + 1, np.nan
        if count:
            rank = min(max(level[k] * (count + 1 / 3) - 2 / 3, 0.0), count - 1.0)
            low = int(rank)
            found[place[k]] = ordered[low] + (rank - low) * (ordered[min(low + 1, count - 1)] - ordered[low])
