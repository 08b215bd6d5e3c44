"""All that the history says about the periods after each row, before any rule is applied."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from newsfuse.demand.baseline import Baseline, build_baseline
from newsfuse.demand.censoring import fill_sold_out
from newsfuse.demand.drivers import Drivers, build_drivers
from newsfuse.demand.trading import Trading, assess_trading
from newsfuse.history.closures import Closures, find_closures
from newsfuse.history.covariates import Encoding
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import Floats, ratio, shift

_FILLING_PASSES = 3  # each pass lifts the levels, and so the next one's idea of what was hidden
SCATTER_POWER = 0.65  # errors grow with demand more slowly than it does, but faster than Poisson noise


@dataclass(frozen=True)
class Outlook:
    panel: Panel
    encoding: Encoding
    closures: Closures
    trading: Trading
    drivers: Drivers
    baseline: Baseline
    demand: Floats  # the sales, with an estimate in place of those that were sold out

    def scatter_unit(self, expected: Floats, lead: int) -> Floats:
        """What the errors of a forecast are in proportion to."""
        return expected**SCATTER_POWER * shift(self.baseline.levels.slow, lead, 0.0) ** (1 - SCATTER_POWER)

    @cached_property
    def forecast(self) -> Floats:
        """Each row's expected demand as seen from the row before."""
        return shift(self.baseline.expected(range(1, 2))[0], 1, 0.0)

    @cached_property
    def surprise(self) -> Floats:
        """That forecast's relative error, held within -1 and 1; NaN where there is none."""
        trust = self.trading.trust
        relative = ratio(2 * trust * (self.demand - self.forecast), self.demand + self.forecast)
        return np.where((trust > 0) & (self.forecast > 0), relative.clip(-1, 1), np.nan)

    @cached_property
    def chain_surprise(self) -> Floats:
        weight = np.sqrt(self.forecast) * ~np.isnan(self.surprise)
        return ratio(np.nansum(self.surprise * weight, axis=1), weight.sum(axis=1))[:, None]


def build_outlook(panel: Panel, encoding: Encoding, reach: int) -> Outlook:
    closures = find_closures(panel, encoding.holidays(panel))
    # With nothing on the shelf, a period says nothing at all about demand.
    demand = np.where(panel.sold_out & (panel.demand == 0), np.nan, panel.demand)
    panel = replace(panel, demand=demand)
    trading, drivers = assess_trading(panel, closures), build_drivers(panel, encoding, closures)
    baseline = build_baseline(panel, drivers, trading.trust, reach)
    outlook = Outlook(panel, encoding, closures, trading, drivers, baseline, demand)
    for _ in range(_FILLING_PASSES if (panel.sold_out & (trading.trust > 0)).any() else 0):
        unit = outlook.scatter_unit(outlook.forecast, 1)
        filled = fill_sold_out(panel, outlook.forecast, unit, trading.trust > 0)
        baseline = build_baseline(replace(panel, demand=filled.expected), drivers, trading.trust, reach)
        outlook = replace(outlook, baseline=baseline, demand=filled.drawn)
    return outlook
