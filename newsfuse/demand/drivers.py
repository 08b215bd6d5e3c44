"""What can make a period unusual and is known ahead: the calendar, closures and covariates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfuse.history import dates
from newsfuse.history.closures import Closures
from newsfuse.history.covariates import Encoding
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import Flags, Floats, shift


@dataclass(frozen=True)
class Driver:
    """`chain` and `store` are the sizes, in log demand, expected of its effect before any data is seen."""

    name: str
    topic: str  # the line of an explanation that it belongs to
    chain: float
    store: float = 0.0  # of a store's difference from the chain; 0 if it has none
    family: str = ""  # drivers of one family learn their typical size together
    by_store: bool = False  # whether stores can differ in it on one date


@dataclass(frozen=True)
class Drivers:
    """Those in which a store may differ from the chain come first."""

    described: tuple[Driver, ...]
    own: NDArray[np.float32]  # (periods, series, drivers)
    shared: Floats  # (periods, drivers)

    def blended(self, rows: slice, shares: Floats) -> Floats:
        """All drivers as (periods, drivers), for a mix of the series."""
        return np.hstack([shares @ self.own[rows], self.shared[rows]])


Entries = Iterator[tuple[Driver, NDArray]]


def build_drivers(panel: Panel, encoding: Encoding, closures: Closures) -> Drivers:
    calendar = {"day": _daily, "week": _weekly, "month": _monthly}[panel.calendar.unit]
    entries = [*calendar(panel, closures), *_covariates(panel, encoding)]
    own = [entry for entry in entries if entry[0].store]
    shared = [entry for entry in entries if not entry[0].store]
    own_values = np.empty((*panel.demand.shape, len(own)), dtype=np.float32)
    for position, (_, values) in enumerate(own):
        own_values[:, :, position] = values.reshape(len(panel), -1)
    shared_values = np.array([values for _, values in shared], dtype=float).reshape(-1, len(panel)).T
    return Drivers(tuple(driver for driver, _ in own + shared), own_values, shared_values)


def _eves(holiday: Flags, weekday: NDArray[np.int64]) -> Flags:
    return shift(holiday, -1, False) & ~holiday & (weekday != dates.SUNDAY)[:, None]


def _daily(panel: Panel, closures: Closures) -> Entries:
    days, holiday = panel.dates, closures.holiday
    weekday = dates.weekday(days)
    eve = _eves(holiday, weekday)
    for day, name in enumerate(dates.WEEKDAYS):
        # A day off starts out as the store's Sunday, and its eve halfway to a Saturday.
        today = (weekday == day)[:, None]
        like = np.where(eve, (float(day == dates.SATURDAY) + today) / 2, today)
        yield Driver(name, "weekday", 0.3, 0.15, "weekday"), np.where(holiday, day == dates.SUNDAY, like)
    if not panel.calendar.numbered:
        yield from _days_off(panel, closures)
        yield from _days_of_month(days)
        yield from _days_of_year(days)


def _days_off(panel: Panel, closures: Closures) -> Entries:
    holiday, weekday = closures.holiday, dates.weekday(panel.dates)
    if holiday.any():
        yield Driver("holiday", "holiday", 0.2, 0.1), holiday
        yield Driver("day before a holiday", "holiday", 0.15, 0.07), _eves(holiday, weekday)
        yield Driver("day after a holiday", "holiday", 0.1, 0.05), shift(holiday, 1, False) & ~holiday
    declared = panel.open == 0
    routine = (shift(declared, 7, False) & shift(declared, 14, False)) | (weekday == dates.SUNDAY)[:, None]
    shut = declared & ~routine
    if shut.any():
        for offset, name in ((-1, "day before"), (1, "day after")):
            yield Driver(f"{name} a closure", "closure", 0.1, 0.05, by_store=True), shift(shut, offset, False)


def _days_of_month(days: dates.Dates) -> Entries:
    yield from _waves(dates.share_of(days, "M"), 3, "time of month", 0.015, 0.01)
    day_of_month = dates.day_of_month(days)
    for number in range(1, 32):
        yield (
            Driver(f"day {number} of the month", "time of month", 0.01, family="day"),
            day_of_month == number,
        )
    yield Driver("last day of the month", "time of month", 0.03), dates.day_of_month(days + 1) == 1


def _days_of_year(days: dates.Dates) -> Entries:
    yield from _waves(dates.share_of(days, "Y"), 2, "season", 0.03, 0.02)
    day_of_month, month = dates.day_of_month(days), dates.month(days)
    for name, number, span in (("Dec", 12, range(17, 32)), ("Jan", 1, range(1, 7))):
        for day in span:
            on_day = (month == number) & (day_of_month == day)
            yield Driver(f"{day} {name}", "season", 0.2, family="feast"), on_day
    advent = np.where((month == 12) & (day_of_month < 25), day_of_month / 24, 0)
    yield Driver("run-up to Christmas", "season", 0.1), advent
    after_easter = dates.days_after_easter(days)
    for offset in range(-6, 3):
        yield Driver(f"Easter {offset:+d}", "season", 0.2, family="feast"), after_easter == offset


def _weekly(panel: Panel, closures: Closures) -> Entries:
    yield from _waves(panel.periods % 52.18 / 52.18, 3, "season", 0.03, 0.02)
    first_year = panel.start + np.arange(52)
    seasons = dates.share_of(panel.calendar.dates(first_year), "Y")
    for first, season in zip(first_year, seasons, strict=True):
        # The year's end has its own family, or its peaks would make every week look likely to have one.
        is_festive = not panel.calendar.numbered and not 0.02 < season < 0.88
        size, family = (0.15, "festive week") if is_festive else (0.03, "week")
        yield (
            Driver(f"week {first % 52 + 1}", "season", size, family=family),
            panel.periods % 52 == first % 52,
        )
    if panel.calendar.numbered:
        return
    yield from _waves(dates.share_of(panel.dates, "M"), 2, "time of month", 0.025, 0.01)
    weeks_after_easter = dates.days_after_easter(panel.dates) // 7
    for offset in (-2, -1, 0):
        yield Driver(f"Easter week {offset:+d}", "season", 0.05), weeks_after_easter == offset
    if closures.holiday.any():
        yield Driver("holiday", "holiday", 0.1, 0.03), closures.holiday
        yield Driver("week before a holiday", "holiday", 0.05, 0.02), shift(closures.holiday, -1, False)
        yield Driver("week after a holiday", "holiday", 0.05, 0.02), shift(closures.holiday, 1, False)


def _monthly(panel: Panel, closures: Closures) -> Entries:
    yield from _waves(panel.periods % 12 / 12, 2, "season", 0.07, 0.05)
    for number, name in enumerate(dates.MONTHS):
        yield Driver(name, "season", 0.07, 0.04, "month"), panel.periods % 12 == number


def _waves(phase: Floats, harmonics: int, topic: str, chain: float, store: float) -> Entries:
    for harmonic in range(1, harmonics + 1):
        for wave in (np.sin, np.cos):
            driver = Driver(f"{topic} {wave.__name__} {harmonic}", topic, chain, store, topic)
            yield driver, wave(2 * np.pi * harmonic * phase)


def _covariates(panel: Panel, encoding: Encoding) -> Entries:
    for each in encoding.inputs:
        if not each.known_ahead or (each.column in encoding.holiday_columns and each.kind == "flag"):
            continue
        values = each.filled(panel)
        size = 0.15 if each.is_switch else 0.05
        forms = [("", size, values)]
        if encoding.is_small:
            forms.append((", a period earlier", size / 3, np.vstack([values[:1], values[:-1]])))
        if encoding.is_small and not each.is_switch:
            forms.append((", squared", size / 5, np.minimum(values**2, 9)))
        for suffix, expected, form in forms:
            yield Driver(each.name + suffix, each.column, expected, expected / 4, by_store=True), form
