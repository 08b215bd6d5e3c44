"""Which coming days a store will be closed on, by its plan or by its habits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from newsfuse.history import dates
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import Flags, Floats, decayed_sum, ratio, run_length, shift, window_sum

_CHANCE = 0.003  # zeros less likely than this are not taken for slow sales
_MOST_STORES = 0.75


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


class _Days(NamedTuple):
    """Only days within a week of a sale can show a habit. Weeks on end without one are a pause."""

    sold: Flags
    idle: Flags  # no sales, or no row at all: many files have none for a day of rest
    absent: Flags  # those idle days that have no row
    amid_sales: Flags


def find_closures(panel: Panel, holiday: Flags) -> Closures:
    never = np.zeros(panel.demand.shape, dtype=bool)
    if panel.calendar.unit != "day":
        return Closures(panel.open, holiday, never, never, never)
    sold = (panel.demand > 0) & (panel.open != 0)
    amid_sales = np.any([shift(sold, back, False) for back in range(1, 8)], axis=0)
    idle = amid_sales & ~sold & ~panel.sold_out
    days = _Days(sold, idle, idle & np.isnan(panel.demand) & (panel.open != 0), amid_sales)
    workdays = _Days(*(flags & ~holiday for flags in days))
    chance = _chance_of_idling(workdays)
    weekly = _weekly_habit(workdays, chance)
    weekday = dates.weekday(panel.dates)
    telling = holiday & ~shift(weekly, 7, False)
    missed, kept = np.cumsum(idle & telling, axis=0), np.cumsum(sold & telling, axis=0)
    rests = _as_of_last(weekly, weekday == dates.SUNDAY)
    enough = (run_length(idle & telling, sold & telling) >= 6) | (rests & (missed > 0) & (kept == 0))
    on_holidays = enough & (chance**missed < 0.1)
    return Closures(panel.open, holiday, weekly, on_holidays, _yearly_habit(panel, days, holiday, chance))


def _chance_of_idling(days: _Days) -> Floats:
    """On the store's other weekdays."""
    sold = days.sold & days.amid_sales
    same_idle, same_sold = (decayed_sum(flags, 12, stride=7) for flags in (days.idle, sold))
    other_idle = np.maximum(decayed_sum(days.idle, 84) - same_idle, 0)
    other_sold = np.maximum(decayed_sum(sold, 84) - same_sold, 0)
    chance = (other_idle + 0.2) / (other_idle + other_sold + 0.4)
    # The middle weekday keeps a closed Saturday from excusing the zeros of a closed Sunday.
    shares = (same_idle + 0.03) / (same_idle + same_sold + 0.06)
    middle = np.sort([shift(shares, back, 1.0) for back in range(1, 7)], axis=0)[3]
    return np.where(middle < 0.05, np.minimum(chance, middle + 0.02), chance)


def _weekly_habit(days: _Days, chance: Floats) -> Flags:
    """Whether a weekday has been idle beyond chance. A missing row may be a mere gap, so it takes more."""
    idle, sold = (decayed_sum(flags, 12, stride=7) for flags in (days.idle, days.sold))
    run, absent = np.zeros((2, *idle.shape), dtype=np.int64)
    for day in range(7):
        run[day::7] = run_length(days.idle[day::7], days.sold[day::7])
        absent[day::7] = run_length(days.absent[day::7], days.sold[day::7])
    habitual = (run >= 3) | ((run >= 1) & (idle > 1.5) & (idle > 4 * sold))
    is_shared = _in_most_stores(days.idle, among=days.amid_sales) & ((run >= 4) | (idle > 4 * sold))
    habitual &= (absent == 0) | is_shared | (run >= np.where(sold > 0, 5, 3))
    closed = habitual & (chance ** np.maximum(run, idle - 3 * sold) < _CHANCE)
    # A store too new to have a habit has the chain's.
    known = idle + sold > 1.5
    return closed | (~known & (sold == 0) & _in_most_stores(closed, among=known))


def _in_most_stores(flags: Flags, among: Flags) -> Flags:
    return ratio((flags & among).sum(axis=1), among.sum(axis=1), 0.0)[:, None] >= _MOST_STORES


def _as_of_last(state: Flags, when: Flags) -> Flags:
    latest = np.maximum.accumulate(np.where(when, np.arange(len(state)), 0))
    return state[latest] & when[latest, None]


def _yearly_habit(panel: Panel, days: _Days, holiday: Flags, chance: Floats) -> Flags:
    """One year's closure may have been a storm, so it takes two, or one on a marked holiday."""
    is_lone_gap = days.absent & ~_in_most_stores(days.idle, among=days.amid_sales)
    # A Sunday's zero says nothing about the date, since many stores rest on it anyway.
    is_rest = (dates.weekday(panel.dates) == dates.SUNDAY)[:, None] & shift(days.idle, 7, False)
    surprising = days.idle & (chance < 0.1) & ~is_lone_gap & ~is_rest
    previous = _previous_occasion(panel.dates)
    rows = np.flatnonzero(previous >= 0)
    last, before = previous[rows], previous[previous[rows]]
    twice = (before >= 0)[:, None] & surprising[before]
    opened_before = (before >= 0)[:, None] & days.sold[before]
    closed = np.zeros_like(surprising)
    closed[rows] = surprising[last] & (twice | (holiday[rows] & holiday[last] & ~opened_before))
    return closed


def _previous_occasion(days: dates.Dates) -> dates.Integers:
    """The row of the same occasion in the year before, or -1."""
    occasions = dates.anniversary(days)
    order = np.argsort(occasions, kind="stable")
    repeats = occasions[order[1:]] == occasions[order[:-1]]
    previous = np.full(len(days), -1)
    previous[order[1:][repeats]] = order[:-1][repeats]
    return previous
