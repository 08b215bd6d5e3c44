"""Which zeros are closed doors, and which coming days will be."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfuse.features import dates
from newsfuse.features.filters import Flags, Floats, decayed_sum, run_length, shift, window_sum
from newsfuse.features.panel import Panel

_CHANCE = 0.003  # zeros less likely than this are not taken for slow sales
_ORDINARY_ZERO_SHARE = 0.15  # from here on a zero is as good a measure of demand as any other number


@dataclass(frozen=True)
class Closures:
    declared: Floats  # 1 open, 0 closed, NaN not said
    holiday: Flags
    weekly: Flags  # as of this row, the store does not sell on this row's weekday
    on_holidays: Flags  # as of this row, the store does not sell on holidays
    yearly: Flags  # the store did not sell on this occasion in earlier years

    def expected(self, ahead: int) -> Flags:
        """Whether each row will be closed, as far as is known `ahead` periods before it."""
        habit = shift(self.weekly, 7 * -(-ahead // 7), False) | self.yearly
        habit |= self.holiday & shift(self.on_holidays, ahead, False)
        return np.where(np.isnan(self.declared), habit, self.declared == 0)

    def over_cover(self, demand: Floats, cover: int) -> Floats:
        """Summed from each row on. A closed day needs no sales row; any other gap makes the sum unknown."""
        return window_sum(np.where(np.isnan(demand) & self.expected(1), 0.0, demand), cover)


def find_closures(panel: Panel, holiday: Flags) -> Closures:
    never = np.zeros(panel.demand.shape, dtype=bool)
    if panel.calendar.unit != "day":
        return Closures(panel.open, holiday, never, never, never)
    sold = (panel.demand > 0) & (panel.open != 0)
    idle = ((panel.demand == 0) & ~panel.sold_out) | ((panel.open == 0) & ~np.isnan(panel.demand))
    chance, weekly = _weekly_habit(idle & ~holiday, sold & ~holiday)
    weekly |= _never_listed(panel, sold)
    telling = holiday & ~shift(weekly, 7, False)
    missed, kept = np.cumsum(idle & telling, axis=0), np.cumsum(sold & telling, axis=0)
    rests = _as_of_last(weekly, dates.weekday(panel.dates) == dates.SUNDAY)
    enough = (run_length(idle & telling, sold & telling) >= 6) | (rests & (missed > 0) & (kept == 0))
    on_holidays = enough & (chance**missed < 0.1)
    return Closures(
        panel.open, holiday, weekly, on_holidays, _yearly_habit(panel, idle, sold, holiday, chance)
    )


def _weekly_habit(idle: Flags, sold: Flags) -> tuple[Floats, Flags]:
    """The chance of a zero on the store's other weekdays, and whether this one's zeros are beyond it."""
    same_idle, same_sold = (decayed_sum(flags, 12, stride=7) for flags in (idle, sold))
    other_idle = np.maximum(decayed_sum(idle, 84) - same_idle, 0)
    other_sold = np.maximum(decayed_sum(sold, 84) - same_sold, 0)
    chance = (other_idle + 0.2) / (other_idle + other_sold + 0.4)
    run = np.zeros(idle.shape, dtype=np.int64)
    for day in range(7):
        run[day::7] = run_length(idle[day::7], sold[day::7])
    # The median weekday keeps a closed Saturday from excusing the zeros of a closed Sunday.
    shares = (same_idle + 0.03) / (same_idle + same_sold + 0.06)
    others = np.sort([shift(shares, back, 1.0) for back in range(1, 7)], axis=0)
    chance = np.where(others[3] < 0.05, np.minimum(chance, others[3] + 0.02), chance)
    habitual = (run >= 3) | ((run >= 1) & (same_idle > 1.5) & (same_idle > 4 * same_sold))
    return chance, habitual & (chance ** np.maximum(run, same_idle - 3 * same_sold) < _CHANCE)


def _never_listed(panel: Panel, sold: Flags) -> Flags:
    """Many files have no rows for the weekday on which a store rests."""
    amid_sales = shift(sold, 1, False) | shift(sold, 2, False) | shift(sold, 3, False)
    absent = decayed_sum(~panel.listed & amid_sales, 12, stride=7)
    return (absent > 2.5) & (decayed_sum(panel.listed & ~np.isnan(panel.demand), 12, stride=7) < 0.05)


def _as_of_last(state: Flags, when: Flags) -> Flags:
    latest = np.maximum.accumulate(np.where(when, np.arange(len(state)), 0))
    return state[latest] & when[latest, None]


def _yearly_habit(panel: Panel, idle: Flags, sold: Flags, holiday: Flags, chance: Floats) -> Flags:
    """One year's closure may have been a storm, so it takes two, or one on a marked holiday."""
    closed = np.zeros(idle.shape, dtype=bool)
    surprising = idle & (chance < 0.1)
    occasions = dates.anniversary(panel.dates)
    weekday = dates.weekday(panel.dates)
    order = np.argsort(occasions, kind="stable")
    previous = np.full(len(panel), -1)
    repeats = occasions[order[1:]] == occasions[order[:-1]]
    previous[order[1:][repeats]] = order[:-1][repeats]
    # A Sunday's zero says nothing about the date, since many stores rest on it anyway.
    surprising &= ~((weekday == dates.SUNDAY)[:, None] & shift(idle, 7, False))
    rows = np.flatnonzero(previous >= 0)
    last, before = previous[rows], previous[previous[rows]]
    twice = (before >= 0)[:, None] & surprising[before]
    opened_before = (before >= 0)[:, None] & sold[before]
    closed[rows] = surprising[last] & (twice | (holiday[rows] & holiday[last] & ~opened_before))
    return closed


@dataclass(frozen=True)
class Trading:
    """How far each period's sales measure demand, and whether the series is standing still."""

    trust: Floats  # 0 for closed and unknown periods; low for a zero in a store that hardly has any
    zero_run: NDArray[np.int64]
    paused: Flags


def assess_trading(panel: Panel, closures: Closures) -> Trading:
    shut = (panel.open == 0) | ((panel.demand == 0) & (closures.expected(1) | closures.weekly))
    zero, sold = (panel.demand == 0) & ~shut & ~panel.sold_out, (panel.demand > 0) & ~shut
    run = run_length(zero, sold)
    # Only finished runs count, and each for a few zeros at most: a pause does not make a slow mover.
    finished = np.where(sold, np.minimum(shift(run, 1, 0), panel.cadence.pause), 0)
    zeros, sales = (decayed_sum(count, 2 * panel.cadence.slow) for count in (finished, sold))
    share = (zeros + 0.1) / (zeros + sales + 0.2)
    trust = np.where(zero, np.minimum(share / _ORDINARY_ZERO_SHARE, 1) ** 2, sold | (panel.sold_out & ~shut))
    paused = (run >= panel.cadence.pause) & (share**run < _CHANCE**2)
    return Trading(np.where(paused | np.isnan(panel.demand), 0.0, trust), run, paused)
