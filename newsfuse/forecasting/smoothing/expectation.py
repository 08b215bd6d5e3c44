"""A series' own forecast of a coming period: level, effects and trend, and whether it will be selling."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, Integers, Singles
from newsfuse.forecasting.smoothing.filtering.observation import LARGEST_EFFECT
from newsfuse.forecasting.smoothing.results import Cases, FilterResults
from newsfuse.forecasting.smoothing.trend import periods_of_growth
from newsfuse.forecasting.smoothing.yearly.seasons import SELLING
from newsfuse.history.running_sums import carry_forward, trailing_sum

_MOST_EVENT_VARIANCE = 0.03  # larger errors are mostly half days, which call for no margin


class Status(IntEnum):
    """Demand is expected in the first three. A period takes the highest that applies."""

    ON_SALE = 0
    RETURNING = 1  # resting, but it came back at this time in earlier years
    OUTAGE = 2  # it sells nothing, but the store is open
    OUT_OF_SEASON = 3
    PAUSED = 4
    UNSOLD = 5
    CLOSED = 6


Picker = Callable[[NDArray], NDArray]


def picker(rows: Integers, columns: Integers, width: int) -> Picker:
    """Like `values[rows, columns]`, and several times as fast from the second array on."""
    cells = rows * width + columns
    return lambda values: values.reshape(len(values) * width, *values.shape[2:]).take(cells, axis=0)


@dataclass(frozen=True)
class Expectation:
    results: FilterResults
    cases: Cases

    @cached_property
    def product(self) -> Integers:
        return self.results.panel.member[self.cases.series]

    @cached_property
    def then(self) -> Picker:
        """From an array by period and series, each case's value at its origin."""
        return picker(self.cases.origin, self.cases.series, len(self.results.panel.series))

    @cached_property
    def coming(self) -> Picker:
        """Likewise, in the period that it forecasts."""
        return picker(self.cases.row, self.cases.series, len(self.results.panel.series))

    @cached_property
    def product_then(self) -> Picker:
        return picker(self.cases.origin, self.product, len(self.results.panel.products))

    @cached_property
    def unit_size(self) -> Floats:
        return self.then(self.results.unit_size)

    @cached_property
    def step(self) -> Floats:
        return self.then(self.results.step)

    @cached_property
    def regressors(self) -> Singles:
        regressors = self.results.regressors
        return np.hstack([self.coming(regressors.own), regressors.shared.take(self.cases.row, axis=0)])

    @cached_property
    def change(self) -> Singles:
        """(cases, regressors): the distance of each from its trailing mean over the product's stores."""
        return self.regressors - self.product_then(self.results.states.usual)

    @cached_property
    def effects(self) -> Singles:
        states = self.results.states
        effects = self.product_then(states.effect)
        effects[:, : states.own.shape[2]] += self.then(states.own)
        return effects

    @cached_property
    def day_effect(self) -> Floats:
        return self.results.day_effect(self.cases.origin, self.cases.row, self.product)

    @cached_property
    def lift(self) -> Floats:
        """The log of the regressors' joint effect, over their effect of late."""
        effect = np.einsum("nk,nk->n", self.regressors, self.effects) + self.day_effect
        return np.clip(effect - self.then(self.results.states.centre), -LARGEST_EFFECT, LARGEST_EFFECT)

    @cached_property
    def paused(self) -> Flags:
        return self.then(self.results.trading.paused)

    @cached_property
    def growth(self) -> Floats:
        slope = self.product_then(self.results.slope) * ~self.paused
        return slope * periods_of_growth(self.cases.ahead, self.results.panel.cadence)

    @cached_property
    def if_selling(self) -> Floats:
        # A pause's first zeros passed for slow sales, so the level is the one from before them.
        before = self.cases.origin - self.then(self.results.trading.run) * self.paused
        return self.results.states.level[before, self.cases.series] * np.exp(self.lift + self.growth)

    @cached_property
    def effect_variance(self) -> Floats:
        """The variance of the log effect: large for a first promotion, a new price or an unknown feast."""
        states, unknown = self.results.states, self.coming(self.results.evidence.unknown_event)
        variance = self.product_then(states.effect_variance)
        occasion = np.minimum(self.product_then(states.event_variance), _MOST_EVENT_VARIANCE) * unknown
        return np.minimum(
            np.einsum("nk,nk,nk->n", self.change, self.change, variance)
            + occasion
            + self.coming(self.results.evidence.event_error),
            1.0,
        )

    @cached_property
    def level_variance(self) -> Floats:
        """The variance of the log level."""
        return self.then(self.results.states.level_variance) + self.growth**2 / 9

    @cached_property
    def chance(self) -> Floats:
        """That the series sells at all. One sale after many zeros is soon known to have been a one-off."""
        trading, chance = self.results.trading, np.ones(len(self.cases.series))
        lone = (self.then(trading.sales) == 1) & (
            self.then(trading.waited) >= self.results.panel.cadence.pause
        )
        if lone.any():
            run, waited = self.then(trading.run)[lone], self.then(trading.waited)[lone]
            # Laplace's rule: the chance of so many zeros after a first sale, were the rate anything.
            launch = 2 / ((run + 1) * (run + 2))
            one_off = self.results.parameters.one_off_odds / (self.results.parameters.one_off_odds + launch)
            chance[lone] = 1 - one_off * waited / (waited + run + 1)
        return chance

    @cached_property
    def status(self) -> np.ndarray:
        results, (origin, _, series), row = self.results, self.cases, self.cases.row
        trading, stale = results.trading, results.panel.cadence.stale
        paused = self.paused
        conditions = {
            Status.CLOSED: results.closures.at(origin, row, series),
            Status.UNSOLD: self.then(trading.unsold),
        }
        if results.yearly.habit.any():
            rested, sold = results.yearly.rested, results.panel.demand > 0
            quiet = self.then(trailing_sum(sold, results.panel.cadence.pause)) == 0
            is_due = (self.then(trailing_sum(rested, stale)) > 0) & quiet
            conditions[Status.RETURNING] = is_due & (self.coming(results.yearly.habit) == SELLING)
            # Sales at a time when it used to rest show that this year is different.
            conditions[Status.OUT_OF_SEASON] = self.coming(rested) & (quiet | ~self.then(rested))
        if paused.any():
            is_open = self.then(carry_forward(results.panel.open)) >= 0
            conditions[Status.OUTAGE] = paused & is_open & (self.then(trading.run) <= stale)
        conditions[Status.PAUSED] = paused
        return np.select(list(conditions.values()), list(conditions), Status.ON_SALE).astype(np.int8)

    @cached_property
    def mean(self) -> Floats:
        return self.if_selling * self.chance

    @cached_property
    def variance(self) -> Floats:
        selling, chance = self.if_selling, self.chance
        origin, ahead, series = self.cases
        # A level that has had to move fast will go on moving.
        drift = self.results.parameters.drift * self.then(self.results.states.gain) ** 2 * np.log(ahead)
        noise = self.results.observation_variance(selling, origin, series) * (1 + drift)
        return chance * (noise + selling**2 * (self.level_variance + self.effect_variance + 1 - chance))
