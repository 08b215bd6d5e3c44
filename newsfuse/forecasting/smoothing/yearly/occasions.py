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
_EASTER, _NAMED, _OBSERVED = 100, 1000, 10**6  # where each kind of key begins


class Occasions(NamedTuple):
    """Rows count from the first period. The first four are (years back, periods), and negative for none."""

    date: Integers
    weekday: Integers  # such as the second Sunday of May
    feast: Integers  # by a holiday's name, or from Easter
    days: Integers  # of weekly sales, seven for each period: the week that held that day's date
    is_moving: Flags  # by row, like the next two: a feast that falls on other dates in other years
    is_festive: Flags
    last_known: Integers  # the last row that this one's pattern may rest on


def find_occasions(
    calendar: Calendar, periods: Integers, days_off: tuple[DayOff, ...], last_known: Integers, skipped: int
) -> Occasions:
    """The first four fields leave out the `skipped` first periods, which have no earlier year."""
    year, first = CADENCES[calendar.unit].year, periods[0]
    back = np.arange(1, len(periods) // year + 1)[:, None]
    date = weekday = periods - back * year - first
    feast, days = np.full(date.shape, -1), np.empty((len(back), 0), np.int64)
    is_moving = festive = np.zeros(len(periods), dtype=bool)
    if calendar.numbered or calendar.unit == "month":
        weekday = feast
    else:
        keys, starts = _feast_keys(calendar, periods, days_off), calendar.dates(periods)
        feast, festive = _earlier_rows(keys, len(back)), is_festive(calendar, periods) | (keys >= 0)
        is_moving = _is_moving(keys, days_off)
        if calendar.unit == "day":
            date, weekday = (
                calendar.periods(each(starts, back)) - first for each in (_same_date, _same_weekday)
            )
        else:
            every_day = (starts[:, None] + np.arange(7).astype("timedelta64[D]")).ravel()
            days = calendar.periods(_same_date(every_day, back)) - first
            date, feast = days[:, 3::7], np.where(is_moving, feast, -1)
            days = np.where(days <= last_known.repeat(7), days, -1)[:, 7 * skipped :]
    date, weekday, feast = (
        np.where(rows <= last_known, rows, -1)[:, skipped:] for rows in (date, weekday, feast)
    )
    return Occasions(date, weekday, feast, days, is_moving, festive, last_known)


def _same_date(days: dates.Dates, back: Integers) -> dates.Dates:
    return _same_month(days, back) + (days - days.astype("datetime64[M]"))


def _same_weekday(days: dates.Dates, back: Integers) -> dates.Dates:
    """A fifth that the earlier month lacks is long ago."""
    opening, nth = _same_month(days, back), (dates.day_of_month(days) - 1) // 7
    alike = opening + ((dates.weekday(days) - dates.weekday(opening)) % 7 + 7 * nth).astype("timedelta64[D]")
    return np.where(dates.month(alike) == dates.month(days), alike, np.datetime64("0001-01-01"))


def _same_month(days: dates.Dates, back: Integers) -> dates.Dates:
    return (days.astype("datetime64[M]") - (12 * back).astype("timedelta64[M]")).astype("datetime64[D]")


def _feast_keys(calendar: Calendar, periods: Integers, days_off: tuple[DayOff, ...]) -> Integers:
    """A number that a period shares with the same feast in other years, or -1."""
    keys, is_daily, codes = np.full(len(periods), -1), calendar.unit == "day", _codes(days_off)
    real = [each for each in days_off if not each.observed]
    rows = calendar.periods([each.day for each in real]) - periods[0]
    named = np.array([codes[each.name] for each in real], dtype=np.int64)
    easter = dates.days_after_easter(calendar.dates(periods))
    easter, moving = (easter, _FROM_EASTER) if is_daily else (easter // 7, (-2, -1, 0))
    for offset in _AROUND_HOLIDAYS if is_daily else (-1, 0):
        if offset == 0:
            keys = np.where(np.isin(easter, moving), _EASTER + easter, keys)
        inside = (rows + offset >= 0) & (rows + offset < len(periods))
        keys[rows[inside] + offset] = named[inside] + offset
    # An observed day is an occasion of its own kind, and says nothing of its date.
    observed = calendar.periods([each.day for each in days_off if each.observed and is_daily])
    return np.where(np.isin(periods, observed), _OBSERVED + np.arange(len(periods)), keys)


def _codes(days_off: tuple[DayOff, ...]) -> dict[str, int]:
    """The key of each holiday. The days around it have the numbers around that."""
    return {name: _NAMED + 10 * k for k, name in enumerate(sorted({each.name for each in days_off}))}


def _is_moving(keys: Integers, days_off: tuple[DayOff, ...]) -> Flags:
    month_days = {(each.name, each.day[5:]) for each in days_off if not each.observed}
    names = [name for name, _ in month_days]
    fixed = [code for name, code in _codes(days_off).items() if names.count(name) == 1]
    return (keys >= 0) & ~np.isin(keys, np.add.outer(fixed, _AROUND_HOLIDAYS))


def _earlier_rows(keys: Integers, years: int) -> Integers:
    order = np.argsort(keys, kind="stable")
    rows = np.full((years, len(keys)), -1)
    for back, earlier in enumerate(rows, start=1):
        later, before = order[back:], order[: max(len(order) - back, 0)]
        repeats = (keys[later] == keys[before]) & (keys[later] >= 0)
        earlier[later[repeats]] = before[repeats]
    return rows
