"""Targets as sums of parts in the planner's words, each split into the chain's and the store's own."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from newsfuse.domain import dates
from newsfuse.domain.arrays import Flags, Floats, Singles
from newsfuse.domain.cadence import CADENCES
from newsfuse.forecast.boosting.correction import Correction
from newsfuse.forecast.boosting.features import Features, as_matrix
from newsfuse.forecast.smoothing.components import SHIFT, TREND, components, level_weights
from newsfuse.forecast.smoothing.expectation import Expectation, Status
from newsfuse.forecast.smoothing.regressors import EVENT, HOLIDAY, WEEKDAY
from newsfuse.forecast.smoothing.results import Cases
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.design import Coming, Design, Step, build_design
from newsfuse.rules.notes import STATE_NOTES
from newsfuse.rules.terms import EXPECTED, term_topics

LEVEL, MARGIN = "usual level", "safety margin"
LENT_LEVEL = "lent level"  # a line names the product that lent it
_BORROWED, _SMALL = ", borrowed from the range", "small effects"
_BUILT_IN, _COVARIATE = (SHIFT, TREND, EVENT, WEEKDAY, MARGIN, LEVEL), " (covariate)"
_WORTH_A_LINE = 0.015  # of the expected demand

Logs = Iterator[tuple[str, Floats, Floats]]  # a topic, and its log effect from the chain and from the store


class Explainer:
    """Factors become a sum: they share the difference from the usual level by their logarithms."""

    def __init__(self, batch: ProductBatch, coming: Coming, blanks: dict[str, Flags]) -> None:
        features, self._batch, self._coming, self._blanks = batch.features(), batch, coming, blanks
        self._designs: dict[tuple[int, int], Design] = {}
        results, shape = features.results, coming.moments.mean[:, 0].shape
        last, panel = batch.end - results.panel.start, results.panel
        self._since = batch.end + 1 - np.minimum(results.states.age[last], len(panel))
        self._holiday = results.closures.holiday[last + 1 :]
        self._slope, self._is_unseen = results.slope[last, panel.member], results.seen[last] == 0
        lately = level_weights(results, last)
        self._is_lent = 2 * (lately * ~panel.listed[: last + 1]).sum(axis=0) > lately.sum(axis=0)
        ahead, series = np.indices(shape).reshape(2, -1)
        expectation = Expectation(results, Cases(np.full(len(ahead), last), ahead + 1, series))
        logs: dict[str, Floats] = defaultdict(lambda: np.zeros((2, len(ahead))))
        for topic, chain, own in (
            *_own_logs(expectation),
            *_range_logs(expectation, features, batch.correction),
        ):
            logs[topic] += (chain, own)
        mean, total = coming.moments.mean.reshape(-1), np.sum(list(logs.values()), axis=(0, 1))
        usual = mean * np.exp(-total)
        units = np.where(np.abs(total) > 1e-9, (mean - usual) / np.where(total == 0, 1, total), usual)
        is_borrowed = (self._is_unseen | self._is_lent)[series]
        parts = {LEVEL: usual * [is_borrowed, ~is_borrowed]} | {
            topic: units * own for topic, own in logs.items()
        }
        self._units = {
            topic: own.reshape(2, *shape) * coming.moments.sells[:, 0] for topic, own in parts.items()
        }

    def parts(self, series: int, lead: int, cover: int) -> dict[str, Floats]:
        """They add up to the rule's value, before it is rounded or raised to zero."""
        batch, count, window = self._batch, len(self._batch.series), slice(lead - 1, lead - 1 + cover)
        if (lead, cover) not in self._designs:
            step = Step(np.full(count, lead), np.full(count, cover))
            self._designs[lead, cover] = build_design(self._coming, step, batch.costs)
        design = self._designs[lead, cover]
        if not np.isnan(settled := design.settled[0, series]):
            return {STATE_NOTES[design.state[0, series]].split(";")[0]: np.array([0.0, settled])}
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        least, is_holiday = _WORTH_A_LINE * design.total.expected[0, series], self._holidays(window) != ""
        for topic, units in () if batch.plain else self._units.items():
            own = units[:, window, series].sum(axis=1)
            topic = topic.removesuffix(_BORROWED) if abs(own.sum()) < least else topic
            totals[HOLIDAY if topic == EVENT and is_holiday else topic] += own
        rule = batch.ruling.of(series, lead)
        topics = term_topics(rule.terms, batch.encoding, batch.plain)
        own = (rule.stores[series] if series < len(rule.stores) else rule.centre) - rule.centre
        for name, topic, centre, extra, x in zip(
            rule.terms, topics, rule.centre, own, design.x[0, series], strict=True
        ):
            # Expected demand itself is taken apart above; only the rule's mark-up on it is margin.
            totals[topic] += (centre - (name == EXPECTED and not batch.plain)) * x, extra * x
        named = {LEVEL, MARGIN, WEEKDAY, *(each.column for each in batch.encoding.inputs)}
        for topic in [each for each in totals if each not in named and np.abs(totals[each]).sum() < least]:
            totals[_SMALL] += totals.pop(topic)
        ranked = sorted(totals, key=lambda each: (each != LEVEL, each == MARGIN, each != WEEKDAY))
        shown = (topic for topic in ranked if topic == LEVEL or totals[topic].any())
        return {self._label(topic, series, window): totals[topic] for topic in shown}

    def _label(self, topic: str, series: int, window: slice) -> str:
        batch = self._batch
        calendar, periods = batch.history.calendar, batch.end + 1 + np.arange(window.start, window.stop)
        if topic == LEVEL and batch.plain:
            return f"{LEVEL}, with its {MARGIN}"
        if topic in self._blanks and self._blanks[topic][window, series].any():
            return f"{topic} (not given, so assumed)"
        if topic == SHIFT:
            return f"shift in level since {calendar.label(int(self._since[series]))}"
        if topic == LEVEL and self._is_unseen[series]:
            return f"{LEVEL}, borrowed from the other stores"
        if topic == LEVEL and self._is_lent[series]:
            return LENT_LEVEL
        if topic == TREND:
            cycle, slope = CADENCES[calendar.unit].cycle, self._slope[series]
            span = "week" if cycle > 1 else "period" if calendar.numbered else calendar.unit
            return f"{TREND} ({np.expm1(cycle * slope):+.1%} a {span})"
        if topic == HOLIDAY and (names := self._holidays(window)):
            return f"{HOLIDAY} ({names})"
        if topic == EVENT and not calendar.numbered:
            busiest = periods[np.abs(self._units[topic][:, window, series].sum(axis=0)).argmax()]
            day = date.fromisoformat(str(calendar.dates([busiest])[0]))
            when = f"in {day:%B}" if calendar.unit == "month" else f"around {day.day} {day:%B}"
            return f"{EVENT} (as {when} in earlier years)"
        if topic != WEEKDAY or len(periods) > 1:
            return topic
        holiday = self._holiday[window.start : window.start + 2, series]
        if holiday[0]:
            return f"weekday (a holiday, so like a {dates.WEEKDAYS[batch.encoding.rest_day]})"
        name = dates.WEEKDAYS[dates.weekday(calendar.dates(periods))[0]]
        return f"weekday ({name}{', the eve of a holiday' if holiday.any() else ''})"

    def _holidays(self, window: slice) -> str:
        """The names of those in the window, or else of those next to it."""
        calendar, days_off = self._batch.history.calendar, self._batch.encoding.days_off
        rows = (calendar.periods([each.day for each in days_off]) - self._batch.end - 1).tolist()
        places = {
            "": range(window.start, window.stop),
            "before ": [window.stop],
            "after ": [window.start - 1],
        }
        for word, near in places.items():
            if names := [each.name for each, row in zip(days_off, rows, strict=True) if row in near]:
                return word + " and ".join(dict.fromkeys(names))
        return ""


def _own_logs(expectation: Expectation) -> Logs:
    for each in components(expectation):
        topic = each.topic + _COVARIATE * (each.is_covariate and each.topic in _BUILT_IN)
        yield topic + _BORROWED * each.is_borrowed, each.product, each.store


def _range_logs(expectation: Expectation, features: Features, correction: Correction) -> Logs:
    """A topic's part is what the correction would lose if that topic's cues were ordinary."""
    if not correction.has_factors:
        return
    found, series = features.of(expectation), expectation.cases.series
    matrix, topics = as_matrix(found), np.array([feature.topic for feature in found])
    is_shared, is_on_sale = np.ones(len(series), bool), expectation.status == Status.ON_SALE
    for own, its_series in correction.exceptions(features.results):
        is_shared &= ~its_series[series]
        for topic, part in _by_topic(own, matrix, topics):
            yield topic, part * is_on_sale * its_series[series], 0 * part
    for topic, part in _by_topic(correction, matrix, topics):
        yield topic, part * is_on_sale * is_shared, 0 * part


def _by_topic(correction: Correction, matrix: Singles, topics: np.ndarray) -> Iterator[tuple[str, Floats]]:
    if correction.factors is None:
        return
    factor = correction.factors[0]
    whole = factor.log(matrix)
    left = whole.copy()
    for topic in dict.fromkeys(topics.tolist()):
        part = whole - factor.log(np.where((topics == topic)[:, None], factor.middle[:, None], matrix))
        left -= part
        yield topic, part
    yield topics[0], left
