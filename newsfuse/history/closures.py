"""Which coming days a store will be closed on, by its plan or by its habits."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from newsfuse.domain import dates
from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.domain.calendar import Calendar
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import decayed_sum, run_length, running_count, shift

# Zeros less likely than this are not taken for slow sales. Every series is tried on every day, and a false
# closure empties a shelf.
_CHANCE = 5e-5
_MOST_STORES = 0.75


@dataclass(frozen=True)
class Closures:
    declared: Floats  # 1 open, 0 closed, NaN not said
    holiday: Flags
    observed: Flags  # a day off in place of a holiday
    weekly: Flags  # as of this row, the store does not sell on this row's weekday
    on_holidays: Flags  # as of this row, the store does not sell on holidays
    on_observed: Flags
    yearly: Flags  # the store did not sell on this occasion in earlier years
    rested: Flags  # with hindsight: a holiday without a sale, in a store that sells nearly every day

    def at(self, origin: Integers, row: Integers, series: Integers) -> Flags:
        """Whether a series will be closed in a row, as far as is known after `origin`."""
        last_week = row - 7 * -(-(row - origin) // 7)
        habit = (self.weekly[np.maximum(last_week, 0), series] & (last_week >= 0)) | self.yearly[row, series]
        for days, rests in ((self.holiday, self.on_holidays), (self.observed, self.on_observed)):
            if rests.any():
                habit |= days[row, series] & rests[np.maximum(origin, 0), series]
        declared = self.declared[row, series]
        return np.where(np.isnan(declared), habit, declared == 0)

    @cached_property
    def expected(self) -> Flags:
        """The same for every row, as known in the one before."""
        habit = shift(self.weekly, 7, False) | self.yearly
        habit |= self.holiday & shift(self.on_holidays, 1, False)
        habit |= self.observed & shift(self.on_observed, 1, False)
        return np.where(np.isnan(self.declared), habit, self.declared == 0)


class _Days(NamedTuple):
    """Only days within a week of a sale can show a habit. Weeks on end without one are a pause."""

    sold: Flags
    idle: Flags  # no sales, or no row at all: many files have none for a day of rest
    absent: Flags  # those idle days that have no row
    amid_sales: Flags


def find_closures(panel: Panel, holiday: Flags, observed: Flags, rest_day: int) -> Closures:
    never = np.zeros(panel.demand.shape, dtype=bool)
    if panel.calendar.unit != "day":
        return Closures(panel.open, holiday, observed, never, never, never, never, never)
    sold = (panel.demand > 0) & (panel.open != 0)
    amid_sales = np.any([shift(sold, back, False) for back in range(1, 8)], axis=0)
    idle = amid_sales & ~sold & ~panel.sold_out
    days = _Days(sold, idle, idle & np.isnan(panel.demand) & (panel.open != 0), amid_sales)
    workdays = _Days(*(flags & ~holiday & ~observed for flags in days))
    chance = _chance_of_idling(workdays)
    weekly = _weekly_habit(workdays, chance)
    is_rest_day = dates.weekday(panel.dates) == rest_day
    rests = _as_of_last(weekly, is_rest_day)
    on_holidays, on_observed = (
        _day_off_habit(days, off & ~shift(weekly, 7, False), rests, chance) if off.any() else never
        for off in (holiday, observed)
    )
    yearly = _yearly_habit(panel, days, holiday, is_rest_day, chance)
    rested = idle & holiday & (chance < 0.05)
    return Closures(panel.open, holiday, observed, weekly, on_holidays, on_observed, yearly, rested)


def _day_off_habit(days: _Days, telling: Flags, rests: Flags, chance: Floats) -> Flags:
    missed, kept = days.idle & telling, days.sold & telling
    count = running_count(missed)
    enough = (run_length(missed, kept) >= 6) | (rests & (count > 0) & (running_count(kept) == 0))
    return enough & (chance**count < 0.1)


def _chance_of_idling(days: _Days) -> Floats:
    """On the store's other weekdays."""
    sold = days.sold & days.amid_sales
    same_idle, same_sold = (decayed_sum(flags, 12, stride=7) for flags in (days.idle, sold))
    other_idle = np.maximum(decayed_sum(days.idle, 84) - same_idle, 0)
    other_sold = np.maximum(decayed_sum(sold, 84) - same_sold, 0)
    chance = (other_idle + 0.2) / (other_idle + other_sold + 0.4)
    # Where most weekdays hardly ever miss, a closed Saturday must not excuse the zeros of a closed Sunday.
    is_sure = same_idle + 0.03 < 0.05 * (same_idle + same_sold + 0.06)
    sure_days = sum(shift(is_sure.view(np.int8), back, 0) for back in range(1, 7))
    return np.where(sure_days >= 4, np.minimum(chance, 0.03), chance)


def _weekly_habit(days: _Days, chance: Floats) -> Flags:
    """Whether a weekday has been idle beyond chance. A missing row may be a mere gap, so it takes more."""
    idle, sold = (decayed_sum(flags, 12, stride=7) for flags in (days.idle, days.sold))
    run, absent = (run_length(flags, days.sold, stride=7) for flags in (days.idle, days.absent))
    habitual = (run >= 3) | ((run >= 1) & (idle > 1.5) & (idle > 4 * sold))
    is_shared = _in_most_stores(days.idle, among=days.amid_sales) & ((run >= 4) | (idle > 4 * sold))
    habitual &= (absent == 0) | is_shared | (run >= np.where(sold > 0, 5, 3))
    closed = habitual.copy()
    closed[habitual] = chance[habitual] ** np.maximum(run, idle - 3 * sold)[habitual] < _CHANCE
    # A store too new to have a habit has the chain's.
    known = idle + sold > 1.5
    return closed | (~known & (sold == 0) & _in_most_stores(closed, among=known))


def _in_most_stores(flags: Flags, among: Flags) -> Flags:
    return ratio((flags & among).sum(axis=1), among.sum(axis=1), 0.0)[:, None] >= _MOST_STORES


def _as_of_last(state: Flags, when: Flags) -> Flags:
    latest = np.maximum.accumulate(np.where(when, np.arange(len(state)), 0))
    return state[latest] & when[latest, None]


def _yearly_habit(panel: Panel, days: _Days, holiday: Flags, is_rest_day: Flags, chance: Floats) -> Flags:
    """One year's closure may have been a storm, so it takes two, or one on a marked holiday."""
    previous = _previous_occasion(panel.calendar, panel.start, len(panel))
    is_shared = _in_most_stores(days.idle, among=days.amid_sales)
    is_lone_gap = days.absent & ~is_shared
    # A Sunday's zero says nothing about the date, since many stores rest on it anyway.
    is_rest = is_rest_day[:, None] & shift(days.idle, 7, False)
    surprising = days.idle & (chance < 0.1) & ~is_lone_gap & ~is_rest
    rows = np.flatnonzero(previous >= 0)
    last, before = previous[rows], previous[previous[rows]]
    twice = (before >= 0)[:, None] & surprising[before]
    opened_before = (before >= 0)[:, None] & days.sold[before]
    closed = np.zeros_like(surprising)
    # Slow sellers miss some ordinary date twice by chance, unless the whole chain did.
    is_chain_wide = is_shared & (days.idle.sum(axis=1) > 3)[:, None]
    odds = np.where(holiday | is_chain_wide | panel.festive[:, None], 0, chance)
    twice &= odds[last] * odds[before] < _CHANCE
    closed[rows] = surprising[last] & (twice | (holiday[rows] & holiday[last] & ~opened_before))
    return closed


@lru_cache(maxsize=8)
def _previous_occasion(calendar: Calendar, start: int, count: int) -> Integers:
    """The row of the same occasion in the year before, or -1."""
    occasions = dates.anniversary(calendar.dates(start + np.arange(count)))
    order = np.argsort(occasions, kind="stable")
    repeats = occasions[order[1:]] == occasions[order[:-1]]
    previous = np.full(count, -1)
    previous[order[1:][repeats]] = order[:-1][repeats]
    return previous
