"""The history of some series as the forecasters have read it. Each row rests on the rows up to it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.forecasting.smoothing.yearly.seasons import SELLING
from newsfuse.history.closures import Closures
from newsfuse.history.covariates import Encoding
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import window_sum


@dataclass(frozen=True)
class Observed:
    """Arrays are (periods, series)."""

    panel: Panel
    encoding: Encoding
    closures: Closures
    decimals: Integers  # of each series
    demand: Floats  # the sales, with an estimate in place of those that were sold out
    weight: Floats  # from 0 to 1: how far they measure demand
    expected: Floats  # one period ahead
    step: Floats  # what all sales so far are multiples of, or 0
    jitter: Floats  # spreads a count over half a step on either side
    in_season: Flags  # where it sold in earlier years, if it rests in others

    @classmethod
    def of(cls, results: FilterResults) -> Self:
        return cls(
            panel=results.panel,
            encoding=results.encoding,
            closures=results.closures,
            decimals=results.decimals,
            demand=results.demand,
            weight=results.trading.observation_weight,
            expected=results.states.forecast,
            step=results.step,
            jitter=results.jitter,
            in_season=results.yearly.habit == SELLING,
        )

    def totals(self, cover: Integers, demand: Floats | None = None) -> Floats:
        """Summed from each row on. A closed day needs no sales row; any other gap makes the sum unknown."""
        demand = self.demand if demand is None else demand
        return window_sum(np.where(np.isnan(demand) & self.closures.expected, 0.0, demand), cover)

    def totals_to_learn_from(self, cover: Integers) -> Floats:
        """Without the zeros of an outage, or of the time before a first sale."""
        return self.totals(cover, np.where((self.weight > 0) | (self.demand > 0), self.demand, np.nan))
