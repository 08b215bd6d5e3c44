"""The simple forecasters, which know a series' sales and nothing else.

Each is a function from a `Past` to a `Forecast`, in a file of its own. To add one, name it in `FORECASTERS`.
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from newsfuse.forecasting.interface import Forecast
from newsfuse.forecasting.past import Past


class Forecaster(NamedTuple):
    module: str  # in this folder, with a function `forecast`
    name: str  # as planners read it. Saved models know the forecaster by it
    prior_weight: float  # beside 0.35 for the structural model

    def load(self) -> Callable[[Past], Forecast]:
        return import_module(f"{__name__}.{self.module}").forecast


FORECASTERS = (
    Forecaster("trailing", "recent quantile", 0.1),
    Forecaster("intermittent", "frequency and size of sales", 0.15),
    Forecaster("last_year", "last year's sales", 0.05),
)
