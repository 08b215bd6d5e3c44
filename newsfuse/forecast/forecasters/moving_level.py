"""Simple exponential smoothing. It follows a burst of sales that the structural model takes for outliers."""

from newsfuse.forecast.forecasters.empirical import EmpiricalErrors
from newsfuse.forecast.interface import Forecast
from newsfuse.forecast.past import Past


def forecast(past: Past) -> Forecast:
    return EmpiricalErrors(past, past.level(past.cadence.usual) * past.window.cover)
