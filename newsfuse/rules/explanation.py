"""Targets as sums of parts in the planner's words, each split into the chain's and the store's own."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from newsfuse.domain.arrays import Flags, Floats
from newsfuse.forecasting.components import LEVEL, MARGIN, Components
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.totals import NAMES
from newsfuse.rules.blend import Adjustment
from newsfuse.rules.design import Design
from newsfuse.rules.linear import LinearRule
from newsfuse.rules.notes import STATE_NOTES

_SMALL, _HELD = "small effects", "held to what its history supports"
_WORTH_A_LINE = 0.015  # of the expected demand


@dataclass(frozen=True)
class Explainer:
    components: Components
    design_of: Callable[[Window], Design]
    rule: LinearRule | Adjustment
    shared: Adjustment | None  # as it would be for a series that had no weights of its own
    blanks: dict[str, Flags]
    _designs: dict[tuple[int, int], Design] = field(default_factory=dict)

    def parts(self, series: int, lead: int, cover: int) -> dict[str, Floats]:
        """They add up to the rule's value, before it is rounded or raised to zero."""
        if (lead, cover) not in self._designs:
            every = np.ones(len(self.components.slope), np.int64)
            self._designs[lead, cover] = self.design_of(Window(lead * every, cover * every))
        design, window = self._designs[lead, cover], slice(lead - 1, lead - 1 + cover)
        if not np.isnan(settled := design.settled[0, series]):
            return {STATE_NOTES[design.state[0, series]].split(";")[0]: np.array([0.0, settled])}
        least = _WORTH_A_LINE * design.total.expected[0, series]
        if isinstance(self.rule, LinearRule):
            parts, last = self._linear(self.rule, design, series), {}
        else:
            parts = self.components.summed(series, window, least) | self._forecasters(
                self.rule, design, series
            )
            last = self._margin(self.rule, design, series, np.sum(list(parts.values()), axis=0))
        kept = self.components.always_shown
        if small := [
            each for each, units in parts.items() if each not in kept and np.abs(units).sum() < least
        ]:
            parts[_SMALL] = np.sum([parts.pop(each) for each in small], axis=0)
        shown = ((topic, units) for topic, units in (parts | last).items() if topic == LEVEL or units.any())
        return {self._label(topic, series, window): units for topic, units in shown}

    def _linear(self, rule: LinearRule, design: Design, series: int) -> dict[str, Floats]:
        coefficients, parts = rule.of(series, design.window.lead[series]), dict[str, Floats]()
        own = coefficients.of(len(design.window.lead))[series] - coefficients.centre
        topics = LEVEL, *(each.column for each in self.components.encoding.inputs)
        for topic, units in zip(
            topics, (np.array([coefficients.centre, own]) * design.x[0, series]).T, strict=True
        ):
            parts[topic] = parts.get(topic, 0) + units
        return parts

    def _forecasters(self, rule: Adjustment, design: Design, series: int) -> dict[str, Floats]:
        """How far each other forecaster moves the expected demand."""
        shared, own = ((each or rule).mean_shares[0, series] for each in (self.shared, rule))
        units = np.column_stack([shared, own - shared]) * design.total.expected[0, series]
        weights = rule.coefficients[0, series].tolist()
        return {f"{name} (weight {weights[k]:.0%})": units[k] for k, name in enumerate(NAMES)}

    def _margin(self, rule: Adjustment, design: Design, series: int, expected: Floats) -> dict[str, Floats]:
        rules, base = (self.shared or rule, rule), design.total.expected[0, series]
        shared = rules[0].values(design)[0, series] - base * rules[0].mean_factor[0, series]
        value = rule.values(design)[0, series]
        if rule.held(design)[0, series]:  # a margin on a forecast that was overruled would mean nothing
            return {_HELD: np.array([0.0, min(value, rule.ceilings(design)[0, series]) - expected.sum()])}
        return {MARGIN: np.array([shared, value - expected.sum() - shared])}

    def _label(self, topic: str, series: int, window: slice) -> str:
        if topic == LEVEL and isinstance(self.rule, LinearRule):
            return f"{LEVEL}, with its {MARGIN}"
        if topic in self.blanks and self.blanks[topic][window, series].any():
            return f"{topic} (not given, so assumed)"
        return self.components.label(topic, series, window)
