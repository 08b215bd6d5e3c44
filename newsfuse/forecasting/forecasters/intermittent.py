"""How often a series sells and how much, smoothed apart, as by Teunter, Syntetos and Babai (2011).

A window's total is 0 if no period has a sale, and otherwise a gamma with the remaining mean and variance.
Each store's frequency, size and scatter of sizes are shrunk towards its product's.
"""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, ratio
from newsfuse.forecasting.distribution import Distribution, score_of
from newsfuse.forecasting.interface import Forecast, Origins
from newsfuse.forecasting.past import Past

_PRIOR_SALES, _PRIOR_SIZES = 3.0, 10.0  # that the product's frequency and scatter count for
_MEMORY = 2.0  # in slow half-lives


@dataclass(frozen=True)
class Intermittent:
    cover: Integers
    periods: Floats  # discounted sums, of each series
    sales: Floats
    units: Floats
    squares: Floats  # of the sizes, over their mean
    of_product: tuple[Floats, Floats, Floats, Floats]  # those four

    def mean(self, at: Origins) -> Floats:
        return self._moments(at)[1]

    def quantile(self, at: Origins, level: Floats) -> Floats:
        chance, mean, variance = self._moments(at)
        if_sold = ratio(mean, chance, 0.0)
        scatter = np.maximum(ratio(variance + mean**2, chance, 0.0) - if_sold**2, 0)
        level_if_sold = 1 - ratio(1 - level, chance, np.inf)
        size = Distribution().quantile(score_of(level_if_sold), if_sold, scatter, 0.0)
        return np.where(np.isnan(mean), np.nan, size * (level_if_sold > 0))

    def _moments(self, at: Origins) -> tuple[Floats, Floats, Floats]:
        """The chance of any sale in the window, and the mean and variance of its total."""
        periods, sales, cover = self.periods[at], self.sales[at], self.cover[at.series]
        all_periods, all_sales, all_units, all_squares = (each[at] for each in self.of_product)
        frequency = (sales + _PRIOR_SALES) / (periods + _PRIOR_SALES * ratio(all_periods, all_sales))
        size = np.where(periods > 0, (self.units[at] + ratio(all_units, all_sales)) / (sales + 1), np.nan)
        mean = frequency * size
        scatter = (self.squares[at] + _PRIOR_SIZES * ratio(all_squares, all_sales)) / (sales + _PRIOR_SIZES)
        variance = np.maximum(mean * size * scatter - mean**2, 0)
        # The mean is an estimate, and its error is the same in every period of the window.
        return 1 - (1 - frequency) ** cover, cover * mean, cover * variance * (1 + cover / (periods + 1))


def forecast(past: Past) -> Forecast:
    periods, sales, units, squares = (
        past.discounted(term, _MEMORY * past.cadence.slow)
        for term in (np.ones_like, lambda demand: demand > 0, np.positive, np.square)
    )
    relative = squares * ratio(sales, units, 0.0) ** 2
    every, sold, total, scatter = map(past.over_product, (periods, sales, units, relative))
    return Intermittent(past.window.cover, periods, sales, units, relative, (every, sold, total, scatter))
