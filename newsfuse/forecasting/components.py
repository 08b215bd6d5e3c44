"""Expected demand as a sum of named components, each split into the chain's part and the store's own."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from newsfuse.domain import dates
from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.boosting.features import FeatureMatrix, Features
from newsfuse.forecasting.smoothing.components import SHIFT, TREND, components, level_weights
from newsfuse.forecasting.smoothing.expectation import Expectation, Status
from newsfuse.forecasting.smoothing.regressors import EVENT, HOLIDAY, WEEKDAY
from newsfuse.forecasting.smoothing.results import Cases
from newsfuse.forecasting.structural import StructuralForecast
from newsfuse.history.covariates import Encoding

LEVEL, MARGIN = "usual level", "safety margin"
LENT_LEVEL = "lent level"  # a line names the product that lent it
_BUILT_IN, _COVARIATE = (SHIFT, TREND, EVENT, WEEKDAY, MARGIN, LEVEL), " (covariate)"
_BORROWED = ", borrowed from the range"

Logs = Iterator[tuple[str, Floats, Floats]]  # a topic, and its log effect from the chain and from the store


@dataclass(frozen=True)
class Components:
    """Of the periods after one origin. Factors share the difference from the usual level by their logs."""

    units: dict[str, Floats]  # by topic: (chain and store, periods, series)
    calendar: Calendar
    encoding: Encoding
    end: int  # the origin's period
    holiday: Flags  # (periods, series)
    since: Integers  # the period of each series' latest shift
    slope: Floats
    is_unseen: Flags
    is_lent: Flags

    @classmethod
    def of(cls, features: Features, forecast: StructuralForecast, correction: Correction) -> Self:
        results, (last,), shape = (
            features.results,
            forecast.origins.tolist(),
            forecast.moments.mean[:, 0].shape,
        )
        panel, lately, is_unseen = results.panel, level_weights(results, last), results.seen[last] == 0
        is_lent = 2 * (lately * ~panel.listed[: last + 1]).sum(axis=0) > lately.sum(axis=0)
        ahead, series = np.indices(shape).reshape(2, -1)
        expectation = Expectation(results, Cases(np.full(len(ahead), last), ahead + 1, series))
        logs: dict[str, Floats] = defaultdict(lambda: np.zeros((2, len(ahead))))
        for topic, chain, own in (*_own_logs(expectation), *_range_logs(expectation, features, correction)):
            logs[topic] += (chain, own)
        mean, total = forecast.moments.mean.reshape(-1), np.sum(list(logs.values()), axis=(0, 1))
        usual, is_borrowed = mean * np.exp(-total), (is_unseen | is_lent)[series]
        per_log = np.where(np.abs(total) > 1e-9, (mean - usual) / np.where(total == 0, 1, total), usual)
        parts = {LEVEL: usual * [is_borrowed, ~is_borrowed]} | {
            topic: per_log * own for topic, own in logs.items()
        }
        return cls(
            units={
                topic: own.reshape(2, *shape) * forecast.moments.sells[:, 0] for topic, own in parts.items()
            },
            calendar=panel.calendar,
            encoding=results.encoding,
            end=panel.start + last,
            holiday=results.closures.holiday[last + 1 :],
            since=panel.start + last + 1 - np.minimum(results.states.age[last], len(panel)),
            slope=results.slope[last, panel.member],
            is_unseen=is_unseen,
            is_lent=is_lent,
        )

    def summed(self, series: int, window: slice, least: float) -> dict[str, Floats]:
        """By topic, the weekday first. What is borrowed stands apart only if it comes to `least` units."""
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        is_holiday = self.holidays(window) != ""
        for topic in sorted(self.units, key=lambda each: (each != LEVEL, each != WEEKDAY)):
            own = self.units[topic][:, window, series].sum(axis=1)
            topic = topic.removesuffix(_BORROWED) if abs(own.sum()) < least else topic
            totals[HOLIDAY if topic == EVENT and is_holiday else topic] += own
        return dict(totals)

    @property
    def always_shown(self) -> set[str]:
        return {LEVEL, WEEKDAY, *(_topic(each.column, True) for each in self.encoding.inputs)}

    def label(self, topic: str, series: int, window: slice) -> str:
        calendar, periods = self.calendar, self.end + 1 + np.arange(window.start, window.stop)
        if topic == SHIFT:
            return f"shift in level since {calendar.label(int(self.since[series]))}"
        if topic == LEVEL and self.is_unseen[series]:
            return f"{LEVEL}, borrowed from the other stores"
        if topic == LEVEL and self.is_lent[series]:
            return LENT_LEVEL
        if topic == TREND:
            cycle, slope = CADENCES[calendar.unit].cycle, self.slope[series]
            span = "week" if cycle > 1 else "period" if calendar.numbered else calendar.unit
            return f"{TREND} ({np.expm1(cycle * slope):+.1%} a {span})"
        if topic == HOLIDAY and (names := self.holidays(window)):
            return f"{HOLIDAY} ({names})"
        if topic == EVENT and not calendar.numbered:
            busiest = periods[np.abs(self.units[topic][:, window, series].sum(axis=0)).argmax()]
            day = date.fromisoformat(str(calendar.dates([busiest])[0]))
            when = f"in {day:%B}" if calendar.unit == "month" else f"around {day.day} {day:%B}"
            return f"{EVENT} (as {when} in earlier years)"
        if topic != WEEKDAY or len(periods) > 1:
            return topic
        holiday = self.holiday[window.start : window.start + 2, series]
        if holiday[0]:
            return f"weekday (a holiday, so like a {dates.WEEKDAYS[self.encoding.rest_day]})"
        name = dates.WEEKDAYS[dates.weekday(calendar.dates(periods))[0]]
        return f"weekday ({name}{', the eve of a holiday' if holiday.any() else ''})"

    def holidays(self, window: slice) -> str:
        """The names of those in the window, or else of those next to it."""
        calendar, days_off = self.calendar, self.encoding.days_off
        rows = (calendar.periods([each.day for each in days_off]) - self.end - 1).tolist()
        places = {
            "": range(window.start, window.stop),
            "before ": [window.stop],
            "after ": [window.start - 1],
        }
        for word, near in places.items():
            if names := [each.name for each, row in zip(days_off, rows, strict=True) if row in near]:
                return word + " and ".join(dict.fromkeys(names))
        return ""


def _topic(name: str, is_covariate: bool) -> str:
    return name + _COVARIATE * (is_covariate and name in _BUILT_IN)


def _own_logs(expectation: Expectation) -> Logs:
    for each in components(expectation):
        yield _topic(each.topic, each.is_covariate) + _BORROWED * each.is_borrowed, each.product, each.store


def _range_logs(expectation: Expectation, features: Features, correction: Correction) -> Logs:
    """A topic's part is what the correction would lose if that topic's features were ordinary."""
    if correction.factors is None:
        return
    factor, found = correction.factors[0], features.of(expectation)
    topics = [_topic(each.topic, each.is_covariate) for each in found]
    is_on_sale, none = expectation.status == Status.ON_SALE, np.zeros(len(expectation.status))
    matrix = FeatureMatrix.of(found)
    left = whole = factor.log(matrix) * is_on_sale
    for topic in dict.fromkeys(topics):
        kept = [k for k, each in enumerate(topics) if each != topic]
        part = (
            whole
            - factor.log(FeatureMatrix(tuple(matrix.names[k] for k in kept), matrix.values[kept]))
            * is_on_sale
        )
        left = left - part
        yield topic, part, none
    yield topics[0], left, none
