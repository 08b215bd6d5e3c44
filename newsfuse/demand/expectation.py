"""A series' own forecast of a coming period: level, effects and trend, and whether it will be selling."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from newsfuse.demand.filtering.state import Singles
from newsfuse.demand.filtering.steps import LARGEST_EFFECT
from newsfuse.demand.outlook import Cases, Outlook
from newsfuse.demand.trend import periods_of_growth
from newsfuse.demand.yearly.seasons import SELLING
from newsfuse.history.running_sums import Floats, Integers, carry_forward, trailing_sum

_WILDEST_FEAST = 0.03  # in variance: wilder feasts are mostly half days, which call for no margin
_DRIFT = 3.0  # how fast the variance grows with the lead, for a level that takes all of a surprise
_ONE_OFF = 0.3  # the odds that a first sale after many zeros is not the start of more


class Status(IntEnum):
    """Demand is expected in the first three. A period takes the highest that applies."""

    ON_SALE = 0
    RETURNING = 1  # resting, but it came back at this time in earlier years
    OUTAGE = 2  # it sells nothing, but the store is open
    OUT_OF_SEASON = 3
    PAUSED = 4
    UNSOLD = 5
    CLOSED = 6


@dataclass(frozen=True)
class Expectation:
    outlook: Outlook
    cases: Cases

    @cached_property
    def product(self) -> Integers:
        return self.outlook.panel.member[self.cases.series]

    @cached_property
    def drivers(self) -> Singles:
        return self.outlook.drivers.at(self.cases.row, self.cases.series)

    @cached_property
    def change(self) -> Singles:
        """(cases, drivers): the distance of each from its trailing mean over the product's stores."""
        return self.drivers - self.outlook.filtered.usual[self.cases.origin, self.product]

    @cached_property
    def effects(self) -> Singles:
        filtered, (origin, _, series) = self.outlook.filtered, self.cases
        effects = filtered.effect[origin, self.product]
        effects[:, : filtered.own.shape[2]] += filtered.own[origin, series]
        return effects

    @cached_property
    def lift(self) -> Floats:
        """The log of the drivers' joint effect, over their effect of late."""
        centre = self.outlook.filtered.centre[self.cases.origin, self.cases.series]
        effect = np.einsum("nk,nk->n", self.drivers, self.effects)
        return np.clip(effect - centre, -LARGEST_EFFECT, LARGEST_EFFECT)

    @cached_property
    def growth(self) -> Floats:
        slope = self.outlook.slope[self.cases.origin, self.product]
        slope = slope * ~self.outlook.trading.paused[self.cases.origin, self.cases.series]
        return slope * periods_of_growth(self.cases.ahead, self.outlook.panel.cadence)

    @cached_property
    def if_selling(self) -> Floats:
        origin, _, series = self.cases
        # A pause's first zeros passed for slow sales, so the level is the one from before them.
        before = (
            origin - self.outlook.trading.run[origin, series] * self.outlook.trading.paused[origin, series]
        )
        return self.outlook.filtered.level[before, series] * np.exp(self.lift + self.growth)

    @cached_property
    def novelty(self) -> Floats:
        """The variance of the log effect: large for a first promotion, a new price or an unknown feast."""
        outlook, (origin, _, series) = self.outlook, self.cases
        variance = outlook.filtered.effect_variance[origin, self.product]
        occasion = (
            np.minimum(outlook.filtered.festive[origin, self.product], _WILDEST_FEAST)
            * outlook.evidence.festive[self.cases.row, series]
        )
        return np.minimum(np.einsum("nk,nk,nk->n", self.change, self.change, variance) + occasion, 1.0)

    @cached_property
    def doubt(self) -> Floats:
        """The variance of the log level."""
        return self.outlook.filtered.doubt[self.cases.origin, self.cases.series] + self.growth**2 / 9

    @cached_property
    def chance(self) -> Floats:
        """That the series sells at all. One sale after many zeros is soon known to have been a one-off."""
        trading, at = self.outlook.trading, (self.cases.origin, self.cases.series)
        chance = np.ones(len(at[0]))
        lone = (trading.sales[at] == 1) & (trading.waited[at] >= self.outlook.panel.cadence.pause)
        if lone.any():
            run, waited = trading.run[at][lone], trading.waited[at][lone]
            size = (self.outlook.filtered.level[at] / self.outlook.grain[at[1]])[lone]
            one_off = 1 / (1 + np.exp(-2 * run * np.log1p(size / 2)) / _ONE_OFF) * (run > 0)
            chance[lone] = 1 - one_off * waited / (waited + run + 1)
        return chance

    @cached_property
    def status(self) -> np.ndarray:
        outlook, (origin, _, series), row = self.outlook, self.cases, self.cases.row
        trading, stale = outlook.trading, outlook.panel.cadence.stale
        paused = trading.paused[origin, series]
        conditions = {
            Status.CLOSED: outlook.closures.at(origin, row, series),
            Status.UNSOLD: trading.unsold[origin, series],
        }
        if outlook.yearly.habit.any():
            rested, sold = outlook.yearly.rested, outlook.panel.demand > 0
            quiet = trailing_sum(sold, outlook.panel.cadence.pause)[origin, series] == 0
            is_due = (trailing_sum(rested, stale)[origin, series] > 0) & quiet
            conditions[Status.RETURNING] = is_due & (outlook.yearly.habit[row, series] == SELLING)
            # Sales at a time when it used to rest show that this year is different.
            conditions[Status.OUT_OF_SEASON] = rested[row, series] & (quiet | ~rested[origin, series])
        if paused.any():
            is_open = carry_forward(outlook.panel.open)[origin, series] >= 0
            conditions[Status.OUTAGE] = paused & is_open & (trading.run[origin, series] <= stale)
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
        drift = _DRIFT * self.outlook.filtered.gain[origin, series] ** 2 * np.log(ahead)
        noise = self.outlook.noise(selling, origin, series) * (1 + drift)
        return chance * (noise + selling**2 * (self.doubt + self.novelty + 1 - chance))
