"""Orders for Poisson demand of a known mean, so that only the choice of the order is measured."""

from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace

import numpy as np
from scipy.stats import poisson

from newsfuse.coordination.placing import placed
from newsfuse.coordination.supply import Supply
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import CostTable
from newsfuse.domain.series import Series
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.inventory.overrides import Overrides
from newsfuse.running.workers import Workers

PATHS, REACH = 400, 28


@lru_cache
def _paths(mean, seed):
    rng, even = np.random.default_rng(seed), poisson.ppf((np.arange(PATHS) + 0.5) / PATHS, mean)
    return np.array([rng.permutation(even) for _ in range(REACH)]).T


@lru_cache
def _quantile(level, mean):
    return float(poisson.ppf(level, mean))


@dataclass(eq=False)
class KnownDemand:
    """Stands in for an `OrderForecast`. The last sales are those of period 0."""

    series: list
    means: list
    costs: list
    calendar = Calendar()
    end = 0
    panel = SimpleNamespace(cadence=CADENCES["day"])

    @classmethod
    def of(cls, means, cost_rows, stores=1):
        """A product for each mean, named by its position. The series run store by store."""
        series = [Series(f"S{store}", str(k)) for store in range(stores) for k in range(len(means))]
        costs = [CostTable((row,)).of(series[:1])[0] for row in cost_rows]
        return cls(series, list(means) * stores, costs * stores)

    @property
    def decimals(self):
        return [0] * len(self.series)

    @property
    def expected(self):
        return np.tile(np.array(self.means, float), (REACH, 1))

    @property
    def closed(self):
        return np.zeros((REACH, len(self.series)), bool)

    def paths(self, index, periods=None):
        return _paths(self.means[index], index)[:, :periods]

    def lines(self, terms, horizon=1):
        """`terms` are for each series."""
        lines = []
        for index, (own, costs) in enumerate(zip(terms, self.costs, strict=True)):
            for delivery in own.deliveries(0, horizon, self.calendar):
                window = own.selling(delivery)
                mean = self.means[index] * len(window)
                target = _quantile(float(costs.service_level(np.ones(1))[0]), mean)
                lines.append(
                    Line(self, index, own, delivery.start, len(delivery), window, target, mean, False, [], [])
                )
        return lines

    def placed(self, terms, positions, budget=None, horizon=1, supply=None):
        """`terms` and `positions` are for each series."""
        batch, by_series = (
            LineBatch(0, self, self.lines(terms, horizon)),
            dict(zip(self.series, positions, strict=True)),
        )
        return placed(
            [batch], lambda series, _: by_series[series], supply or Supply(), Overrides(), Workers(), budget
        )
