"""The same window a year ago, scaled by how the level has changed since. It borrows from no other series."""

import numpy as np

from newsfuse.forecasting.forecasters.empirical import EmpiricalErrors
from newsfuse.forecasting.interface import Forecast
from newsfuse.forecasting.past import Past

_MOST_GROWTH = 3.0


def forecast(past: Past) -> Forecast:
    year, level = past.cadence.year, past.level(past.cadence.slow / 2) + past.unit / 2
    growth = np.clip(level / past.earlier(level, year), 1 / _MOST_GROWTH, _MOST_GROWTH)
    return EmpiricalErrors(past, past.total_before(year) * growth)
