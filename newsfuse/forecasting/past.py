"""What a forecaster is handed: the history as it stood at each origin.

Every array that a `Past` gives out is (origins, series), and its row t is computed from the periods up to t
alone. So whatever a forecaster makes of them, cell by cell, cannot know the future.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, ratio
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.observed import Observed
from newsfuse.history.running_sums import decayed_sum, shift

_UNPRECEDENTED = 2.0  # times the largest earlier sale
_FEW = 3  # steps, which are never unprecedented


@dataclass(frozen=True)
class Past:
    _observed: Observed
    window: Window  # that is to be forecast

    @property
    def cadence(self) -> Cadence:
        return self._observed.panel.cadence

    @cached_property
    def unit(self) -> Floats:
        """The smallest sale that matters: the step of the sales, or else the last digit of an order."""
        return np.maximum(self._observed.step, 10.0**-self._observed.decimals)

    @cached_property
    def demand(self) -> Floats:
        """Of the origin's own period. NaN where it was closed, unknown, or borrowed from another product.

        A sale without precedent is winsorised, so a slip counts little, and a bulk order that recurs in full.
        """
        observed = self._observed
        demand = np.where((observed.weight > 0) & observed.panel.listed, observed.demand, np.nan)
        largest = shift(np.fmax.accumulate(demand, axis=0), 1)
        largest = np.where(largest > 0, largest, self._largest_of_product(largest))
        limit = np.where(largest > 0, _UNPRECEDENTED * largest + _FEW * self.unit, np.nan)
        return np.minimum(demand, limit)

    @cached_property
    def total(self) -> Floats:
        """Of the `cover` periods that end at the origin. Up to half of them may be filled in by the rest."""
        cover = self.window.cover
        if cover.max() == 1:
            return self.demand
        total, known = (each - _lagged(each, cover, 0.0) for each in map(_cumulated, self._sums))
        return np.where(2 * known >= cover, ratio(total * cover, known), np.nan)

    @cached_property
    def jittered_total(self) -> Floats:
        """With counts spread over half a step on either side, for quantiles that move smoothly."""
        return self.total + self._observed.jitter

    def level(self, half_life: float) -> Floats:
        """The exponentially weighted mean of a period's demand."""
        if half_life not in self._levels:
            total, count = (decayed_sum(part, half_life) for part in self._sums)
            self._levels[half_life] = ratio(total, count)
        return self._levels[half_life]

    def discounted(self, term: Callable[[Floats], np.ndarray], half_life: float) -> Floats:
        """The exponentially weighted sum of a function of each known period's demand."""
        demand, known = self._sums
        return decayed_sum(term(demand) * known, half_life)

    def total_before(self, periods: Integers | int) -> Floats:
        """Of the window moved back by so many periods. NaN if that is not yet past at the origin."""
        back = periods - self.window.reach
        return np.where(back >= 0, _lagged(self.total, np.maximum(back, 0)), np.nan)

    def earlier(self, values: Floats, periods: Integers | int) -> Floats:
        """As they stood so many periods before each origin."""
        if np.min(periods) < 0:
            raise ValueError("a forecaster cannot look ahead")
        return _lagged(values, periods)

    def over_product(self, values: Floats) -> Floats:
        """Summed over the stores of each series' product."""
        panel = self._observed.panel
        return panel.by_product(values)[:, panel.member]

    @cached_property
    def largest_total(self) -> Floats:
        """The most that a window has held, borrowed sales included. A young series has its product's too."""
        observed, cover = self._observed, self.window.cover
        is_told = observed.weight > 0
        demand = np.where(is_told, observed.demand, 0.0)
        sold, seen, quick = _cumulated(demand), _cumulated(is_told), self.cadence.quick
        # A window that is longer than the history, or than a recent rise, is filled at the latest pace.
        pace = ratio(decayed_sum(demand, quick), decayed_sum(is_told, quick), 0.0)
        largest = np.maximum.accumulate(np.maximum(sold - _lagged(sold, cover, 0.0), pace * cover), axis=0)
        is_young = (seen < self.cadence.stale) | (largest == 0)
        return np.where(is_young, self._largest_of_product(largest), largest)

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        """Each period's demand or 0, and whether it is known."""
        known = ~np.isnan(self.demand)
        return np.where(known, self.demand, 0.0), known.astype(np.float64)

    @cached_property
    def _levels(self) -> dict[float, Floats]:
        return {}

    def _largest_of_product(self, values: Floats) -> Floats:
        member = self._observed.panel.member
        order = np.argsort(member, kind="stable")
        starts = np.unique(member[order], return_index=True)[1]
        return np.fmax.reduceat(values[:, order], starts, axis=1)[:, member]


def _cumulated(values: np.ndarray) -> Floats:
    return decayed_sum(values, np.inf)


def _lagged(values: Floats, periods: Integers | int, fill: float = np.nan) -> Floats:
    """Like `shift`, with a lag for each series."""
    lags = np.unique(periods).tolist()
    moved = shift(values, lags[0], fill)
    for lag in lags[1:]:
        moved[:, periods == lag] = shift(values[:, periods == lag], lag, fill)
    return moved
