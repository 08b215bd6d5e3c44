"""What can make a period unusual and is known ahead. To add an effect on demand, yield a regressor here."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain import dates
from newsfuse.domain.arrays import Flags, Floats, Singles, or_else
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.smoothing.yearly.seasons import Yearly
from newsfuse.history.closures import Closures
from newsfuse.history.covariates import Encoding, Input
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import decayed_mean, shift, trailing_sum

WEEKDAY, HOLIDAY, SEASON, EVENT, MONTH = "weekday", "holiday", "season", "yearly event", "time of month"
_FARTHEST = np.log(4)  # from a series' usual price: beyond this a typo is likelier than an offer


@dataclass(frozen=True)
class Regressor:
    """With the prior of its effect, in log demand."""

    name: str
    topic: str  # the line of an explanation that it belongs to
    product_sd: float
    store_sd: float = 0.0  # of a store's difference from the product
    prior_mean: float = 0.0  # where this is not 0 it is itself an effect, and this its weight
    by_store: bool = False  # whether stores can differ in it on one date
    is_borrowed: bool = False
    is_covariate: bool = False

    @property
    def key(self) -> str:
        """The name that a model saves its prior under. No covariate's is that of a built-in regressor."""
        return f"covariate {self.name}" if self.is_covariate else self.name


@dataclass(frozen=True)
class Regressors:
    """Those of `own` come first: with a `store_sd`, `by_store` too, `by_store` alone, and the rest."""

    described: tuple[Regressor, ...]
    own: Singles  # (periods, series, regressors)
    shared: Singles  # (periods, regressors)

    @property
    def by_store(self) -> tuple[int, int]:
        """Their range."""
        first = sum(bool(each.store_sd) and not each.by_store for each in self.described)
        return first, first + sum(each.by_store for each in self.described)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(regressor.key for regressor in self.described)

    @cached_property
    def topics(self) -> NDArray[np.str_]:
        """Of the built-in regressors. A covariate has none, whatever its column is called."""
        return np.array(["" if regressor.is_covariate else regressor.topic for regressor in self.described])


Entries = Iterator[tuple[Regressor, NDArray]]


def build_regressors(
    panel: Panel, encoding: Encoding, closures: Closures, yearly: Yearly, parameters: Parameters
) -> Regressors:
    first, *others = _yearly(yearly, parameters)
    entries = [
        *_calendar(panel, encoding, closures, yearly, parameters),
        first,  # so that there is always one
        *(entry for entry in others if entry[1].any()),  # the filter's work grows with their number squared
        *_month_waves(panel, parameters),
        *_covariates(panel, encoding, parameters),
    ]
    own, shared = list[tuple[Regressor, NDArray]](), list[tuple[Regressor, NDArray]]()
    for regressor, values in entries:
        is_own = values.shape[1] > 1 or regressor.store_sd or regressor.by_store
        (own if is_own else shared).append((regressor, values))
    own.sort(key=lambda entry: (not entry[0].store_sd, entry[0].by_store == bool(entry[0].store_sd)))
    own_values = np.empty((len(own), *panel.demand.shape), dtype=np.float32)
    for layer, (_, values) in zip(own_values, own, strict=True):
        layer[:] = values
    shared_values = np.array([values[:, 0] for _, values in shared], dtype=np.float32).reshape(-1, len(panel))
    described = tuple(regressor for regressor, _ in own + shared)
    return Regressors(described, own_values.transpose(1, 2, 0).copy(), shared_values.T.copy())


def _calendar(
    panel: Panel, encoding: Encoding, closures: Closures, yearly: Yearly, parameters: Parameters
) -> Entries:
    unit = panel.calendar.unit
    if unit == "day":
        yield from _weekdays(panel, closures.holiday, encoding.rest_day)
    if panel.calendar.numbered or unit == "month":
        return
    if encoding.days_off or encoding.holiday_columns:
        yield from _holidays(closures, unit, 1 - yearly.known)
    if unit == "day" and encoding.has_closures and parameters.closure_sd:
        declared = panel.open == 0
        rests = (dates.weekday(panel.dates) == encoding.rest_day)[:, None]
        shut = declared & ~(shift(declared, 7, False) & shift(declared, 14, False)) & ~rests
        for offset, name in ((-1, "day before"), (1, "day after")):
            yield (
                Regressor(
                    f"{name} a closure",
                    "closure",
                    parameters.closure_sd,
                    parameters.closure_sd / 2,
                    by_store=True,
                ),
                shift(shut, offset, False),
            )


def _month_waves(panel: Panel, parameters: Parameters) -> Entries:
    unit = panel.calendar.unit
    if panel.calendar.numbered or unit == "month" or not parameters.month_wave_sd:
        return
    phase = 2 * np.pi * dates.share_of(panel.dates, "M")
    for harmonic in range(1, 4 if unit == "day" else 3):
        for wave in (np.sin, np.cos):
            values = wave(harmonic * phase)
            regressor = Regressor(
                f"{MONTH} {wave.__name__} {harmonic}", MONTH, parameters.month_wave_sd, 0.01 * (harmonic == 1)
            )
            yield regressor, values[:, None]


def _weekdays(panel: Panel, holiday: Flags, rest_day: int) -> Entries:
    """A day off starts out as the store's day of rest, and its eve halfway to the eve of that."""
    weekday = dates.weekday(panel.dates)[:, None]
    eve = shift(holiday, -1, False) & ~holiday & (weekday != rest_day)
    for day, name in enumerate(dates.WEEKDAYS):
        values = weekday == day
        if holiday.any():
            halfway = (float((day + 1) % 7 == rest_day) + values) / 2
            values = np.where(holiday, day == rest_day, np.where(eve, halfway, values))
        yield Regressor(name, WEEKDAY, 0.25, 0.15), values


def _holidays(closures: Closures, unit: str, unknown: Floats) -> Entries:
    """Holidays in general stand in for one whose own effect is not yet known."""
    holiday, size = closures.holiday, 1.0 if unit == "day" else 0.4
    days = {
        HOLIDAY: (holiday, 0.25),
        f"{unit} before a holiday": (shift(holiday, -1, False) & ~holiday, 0.15),
        f"{unit} after a holiday": (shift(holiday, 1, False) & ~holiday, 0.1),
    }
    for name, (flags, expected) in days.items():
        yield Regressor(name, HOLIDAY, size * expected), flags * unknown
        yield (
            Regressor(f"{name}, beyond its own effect", HOLIDAY, size * expected / 4, size * expected / 2),
            flags,
        )
    yield Regressor("observed holiday", HOLIDAY, size * 0.25, size * 0.05), closures.observed


def _yearly(yearly: Yearly, parameters: Parameters) -> Entries:
    """Each is already a log effect, so its coefficient is the weight that it deserves."""
    seasons, events, stores = parameters.seasons, parameters.events, parameters.store_patterns
    for name, weight, values in (("range", 0.6, yearly.range_season), ("group", 0.5, yearly.group_season)):
        yield (
            Regressor(f"the {name}'s season", SEASON, 0.3, prior_mean=weight, is_borrowed=True),
            seasons * values,
        )
    yield Regressor("the product's season", SEASON, 0.3, prior_mean=0.4), seasons * yearly.product_season
    yield Regressor("an event seen once", EVENT, 0.25, prior_mean=0.6), events * yearly.seen_once
    # Slight events are many and often mere noise, which must not cost a striking one its weight.
    again = events * yearly.seen_again
    slight = again / (1 + np.square(np.square(again / parameters.striking_event)))
    yield Regressor("an event seen again", EVENT, 0.2, prior_mean=0.9), slight
    yield Regressor("a striking event seen again", EVENT, 0.15, prior_mean=1.0), again - slight
    season, event = stores * seasons * yearly.store_season, stores * events * yearly.store_event
    yield Regressor("the store's season", SEASON, 0.2, prior_mean=0.5, by_store=True), season
    yield Regressor("an event of the store", EVENT, 0.2, prior_mean=0.7, by_store=True), event


def _covariates(panel: Panel, encoding: Encoding, parameters: Parameters) -> Entries:
    for each in encoding.inputs:
        if not each.known_ahead or (each.column in encoding.holiday_columns and each.kind == "flag"):
            continue
        values = _about_its_first(each, panel) if each.kind == "logarithm" else each.filled(panel)
        size = 0.15 if each.is_switch else 0.07 if each.kind == "logarithm" else 0.05
        forms = [(each.name, size, values)]
        if encoding.is_small and parameters.lag_share:
            earlier = np.vstack([values[:1], values[:-1]])
            forms.append((f"{each.name}, a period earlier", parameters.lag_share * size, earlier))
        if encoding.is_small and each.is_switch and parameters.after_sd:
            was_on = shift(trailing_sum(values, panel.cadence.cycle), 1, 0.0) > 0
            forms.append((f"{each.name}, just ended", parameters.after_sd, was_on * (1 - values)))
        for name, sd, form in forms:
            yield Regressor(name, each.column, sd, sd / 4, by_store=True, is_covariate=True), form


def _about_its_first(each: Input, panel: Panel) -> Floats:
    """Each series has a price level of its own, which says nothing about its demand."""
    values = each.read(panel)
    usual = decayed_mean(values, panel.cadence.usual)
    reach, before = (
        _FARTHEST / each.scale,
        or_else(shift(decayed_mean(values, panel.cadence.slow), 1), values),
    )
    first = values[np.argmax(~np.isnan(values), axis=0), np.arange(values.shape[1])]
    return or_else(or_else(np.clip(values, before - reach, before + reach), usual) - first, 0.0)
