"""Which period of an earlier year was the same occasion."""

from typing import NamedTuple

import numpy as np

from newsfuse.domain import dates
from newsfuse.domain.arrays import Flags, Integers
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.history.covariates import DayOff
from newsfuse.history.feasts import is_festive

# Carnival, Holy Week and the days after it, Ascension, Whitsun and Corpus Christi.
_FROM_EASTER = (-48, -47, -6, -5, -4, -3, -2, -1, 0, 1, 2, 38, 39, 48, 49, 50, 60)
_AROUND_HOLIDAYS = (2, -2, 1, -1, 0)  # the later one wins a day


class Occasions(NamedTuple):
    """Each is (years back, periods): a row counted from the first period, or negative for none."""

    date: Integers
    weekday: Integers  # such as the second Sunday of May
    feast: Integers  # by a holiday's name, or from Easter
    is_moving: Flags  # (periods,) a feast that falls on other dates in other years
    is_festive: Flags


def find_occasions(
    calendar: Calendar, periods: Integers, days_off: tuple[DayOff, ...], years: int
) -> Occasions:
    back, first = np.arange(1, years + 1)[:, None], periods[0]
    same = periods - back * CADENCES[calendar.unit].year - first
    none, never = np.full(same.shape, -1), np.zeros(len(periods), dtype=bool)
    if calendar.numbered or calendar.unit == "month":
        return Occasions(same, none, none, never, never)
    days = calendar.dates(periods) + (3 if calendar.unit == "week" else 0)
    months = days.astype("datetime64[M]")
    dated = (months - 12 * back).astype("datetime64[D]") + (days - months)
    if calendar.unit == "day":
        nth = (dates.day_of_month(days) - 1) // 7
        opening = (months - 12 * back).astype("datetime64[D]")
        alike = opening + (dates.weekday(days) - dates.weekday(opening)) % 7 + 7 * nth
        same = np.where(dates.month(alike) == dates.month(days), calendar.periods(alike) - first, -1)
    keys = _feast_keys(calendar, periods, days_off)
    feast, date = _earlier_rows(keys, years), calendar.periods(dated) - first
    is_moving = _is_moving(calendar, periods, keys)
    return Occasions(date, same, feast, is_moving, is_festive(calendar, periods) | (keys >= 0))


def _feast_keys(calendar: Calendar, periods: Integers, days_off: tuple[DayOff, ...]) -> Integers:
    keys = np.full(len(periods), -1)
    is_daily = calendar.unit == "day"
    names = {name: code for code, name in enumerate(sorted({each.name for each in days_off}))}
    real = [each for each in days_off if not each.observed]
    rows = calendar.periods([each.day for each in real]) - periods[0]
    codes = np.array([names[each.name] for each in real], dtype=np.int64)
    easter = dates.days_after_easter(calendar.dates(periods))
    easter, moving = (easter, _FROM_EASTER) if is_daily else (easter // 7, (-2, -1, 0))
    for offset in _AROUND_HOLIDAYS if is_daily else (-1, 0):
        if offset == 0:
            keys = np.where(np.isin(easter, moving), 100 + easter, keys)
        inside = (rows + offset >= 0) & (rows + offset < len(periods))
        keys[rows[inside] + offset] = 1000 + 10 * codes[inside] + offset
    # An observed day is an occasion of its own kind, and says nothing of its date.
    observed = calendar.periods([each.day for each in days_off if each.observed and is_daily])
    return np.where(np.isin(periods, observed), 10**6 + np.arange(len(periods)), keys)


def _earlier_rows(keys: Integers, years: int) -> Integers:
    order = np.argsort(keys, kind="stable")
    rows = np.full((years, len(keys)), -1)
    for back, earlier in enumerate(rows, start=1):
        later, before = order[back:], order[: max(len(order) - back, 0)]
        repeats = (keys[later] == keys[before]) & (keys[later] >= 0)
        earlier[later[repeats]] = before[repeats]
    return rows


def _is_moving(calendar: Calendar, periods: Integers, keys: Integers) -> Flags:
    days = calendar.dates(periods)
    stamps = np.unique(np.stack([keys, 100 * dates.month(days) + dates.day_of_month(days)]), axis=1)[0]
    distinct, counts = np.unique(stamps, return_counts=True)
    return (keys >= 10**6) | ((keys >= 0) & np.isin(keys, distinct[counts > 1]))
