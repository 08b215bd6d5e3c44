"""The quantile of the series' own recent totals. It assumes only that they go on as they were."""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.forecasting.forecasters.empirical import rolling_quantile
from newsfuse.forecasting.interface import Forecast, Origins
from newsfuse.forecasting.past import Past

_COVERS = 8  # the fewest windows, end to end, that it looks back on


@dataclass(frozen=True)
class Trailing:
    past: Past

    def mean(self, at: Origins) -> Floats:
        past = self.past
        return past.level(past.cadence.slow)[at] * past.window.cover[at.series]

    def quantile(self, at: Origins, level: Floats) -> Floats:
        length = np.maximum(self.past.cadence.window // 2, _COVERS * self.past.window.cover)
        return rolling_quantile(self.past.jittered_total, length, at, level)


def forecast(past: Past) -> Forecast:
    return Trailing(past)
