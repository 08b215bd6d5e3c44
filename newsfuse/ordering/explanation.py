"""One order as a sum of parts in the planner's words, each split into the chain's and the store's own."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from newsfuse.history import dates
from newsfuse.history.running_sums import Floats
from newsfuse.learning.design import MARGIN
from newsfuse.learning.terms import EXPECTED, LEVEL
from newsfuse.ordering.targets import STATE_NOTES, Forecast

Parts = Iterator[tuple[str, float, float]]  # the topic, and units from the chain and from the store

_RECENT_CYCLES = 8  # the usual level is that of an average period among these


def explain_target(forecast: Forecast, row: int, series: int) -> dict[str, Floats]:
    """Parts that add up to the rule's value, before it is rounded or raised to zero."""
    design = forecast.design
    if not np.isnan(settled := design.settled[row, series]):
        return {STATE_NOTES[design.state[row, series]]: np.array([0.0, settled])}
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    parts = _rule_parts(forecast, row, series)
    for topic, chain, own in (
        parts if forecast.subject.plain else (*_expected_parts(forecast, row, series), *parts)
    ):
        totals[topic] += (chain, own)
    ranked = sorted(totals, key=lambda topic: (topic != LEVEL, topic == MARGIN, topic != "weekday"))
    return {_label(forecast, topic, row, series): totals[topic] for topic in ranked}


def _rule_parts(forecast: Forecast, row: int, series: int) -> Parts:
    coefficients = forecast.rule.coefficients
    terms = {term.name: term for term in forecast.design.terms}
    own = coefficients.of(len(forecast.subject.panel.series))[series] - coefficients.centre
    for name, centre, difference in zip(coefficients.terms, coefficients.centre, own, strict=True):
        if name in terms:
            value = terms[name].values[row, series]
            # Expected demand itself is taken apart below; only the rule's mark-up on it is margin.
            yield terms[name].topic, (centre - (name == EXPECTED)) * value, difference * value
    if not forecast.subject.plain:
        yield MARGIN, forecast.margin[row, series], 0.0


def _expected_parts(forecast: Forecast, row: int, series: int) -> Parts:
    """Factors become a sum: they share the difference from the usual level by their logarithms."""
    outlook, step = forecast.outlook, forecast.design.step
    baseline, drivers, origin = outlook.baseline, outlook.drivers, row - step.lead
    effects, only = baseline.effects_at(origin), np.eye(1, len(outlook.panel.series), series)[0]
    own = np.zeros_like(effects.chain)
    own[: effects.own.shape[1]] = effects.own[series] - effects.chain[: effects.own.shape[1]]
    recent = slice(max(origin + 1 - _RECENT_CYCLES * outlook.panel.cadence.cycle, 0), origin + 1)
    trust = outlook.trading.trust[recent, series]
    average = np.average(drivers.blended(recent, only), axis=0, weights=trust + 1e-9)
    level = baseline.level[origin, series]
    usual = level * np.exp(average @ (effects.chain + own))
    # The weekdays' mean factor exceeds the mean weekday's factor, and that belongs to the level.
    is_weekday = np.array([driver.topic == "weekday" for driver in drivers.described])
    by_weekday = (drivers.blended(recent, only) - average) @ ((effects.chain + own) * is_weekday)
    lift = usual * (np.average(np.exp(by_weekday), weights=trust + 1e-9) - 1)
    is_borrowed = not (outlook.trading.trust[: origin + 1, series] > 0).any()
    for ahead, expected in zip(step.aheads, baseline.expected(step.aheads)[:, origin, series], strict=True):
        if outlook.closures.expected(ahead)[origin + ahead, series]:
            continue
        change = drivers.blended(slice(origin + ahead, origin + ahead + 1), only)[0] - average
        driven, log_ratio = (
            level * baseline.factors[ahead - 1, origin, series],
            change @ (effects.chain + own),
        )
        units = (driven - usual) / log_ratio if abs(log_ratio) > 1e-9 else usual
        yield LEVEL, (usual + lift) * is_borrowed, (usual + lift) * (not is_borrowed)
        for driver, chain_part, own_part in zip(
            drivers.described, change * effects.chain, change * own, strict=True
        ):
            yield driver.topic, units * chain_part, units * own_part
        if outlook.panel.cadence.cycle > 1:
            yield "weekday", -lift, expected - driven


def _label(forecast: Forecast, topic: str, row: int, series: int) -> str:
    if topic == LEVEL and forecast.subject.plain:
        return f"{LEVEL}, with its {MARGIN}"
    if topic in forecast.assumed and forecast.assumed[topic][row, series]:
        return f"{topic} (not given, so assumed)"
    if topic != "weekday" or forecast.design.step.cover > 1:
        return topic
    holiday = forecast.outlook.closures.holiday[row : row + 2, series]
    if holiday[0]:
        return "weekday (a holiday, so like a Sunday)"
    name = dates.WEEKDAYS[dates.weekday(forecast.subject.panel.dates)[row]]
    return f"weekday ({name}{', the eve of a holiday' if holiday.any() else ''})"
