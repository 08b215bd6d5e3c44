"""A model of format 1, as today's.

The plain model keeps its coefficients. The automatic terms of format 1 no longer exist, so those rules are
learned again from the history that the file holds, under its options, costs and validated choices.
"""

from typing import Any, TypeVar

import msgspec
import numpy as np

from newsfuse.forecast.smoothing.results import Background
from newsfuse.history.covariates import DayOff, Encoding
from newsfuse.history.packing import Packed, PackedPanel
from newsfuse.history.panel import Panel
from newsfuse.model.contents import Model, Rule
from newsfuse.model.formats import format_1
from newsfuse.model.formats.arrays import decode_array
from newsfuse.rules.range.global_model import GlobalModel

Kind = TypeVar("Kind")


def converted(source: Any, kind: type[Kind]) -> Kind:
    """Between a schema and the classes that compute, by the names of their fields."""
    return msgspec.convert(source, kind, from_attributes=True, dec_hook=decode_array)


def from_format_1(old: format_1.Model) -> Model:
    rules = [_rule(rule, old.end) for rule in old.rules]
    return converted(_fields(old) | {"rules": rules, "lessons": GlobalModel(old.end, Encoding())}, Model)


def _rule(old: format_1.Rule, end: int) -> Rule:
    card, days_off = (
        old.validation.scorecard,
        [DayOff(day, "holiday", False) for day in old.encoding.holiday_dates],
    )
    chart = Packed.of(np.array([card.chart_demand, card.chart_orders]))
    renewed = {
        "history": PackedPanel.of(converted(old.history, Panel)),
        "background": Background(),
        "steps": [step.coefficients for step in old.steps],
        "validation": _fields(old.validation) | {"scorecard": _fields(card) | {"chart": chart}},
        "lessons": GlobalModel(end, converted(_fields(old.encoding) | {"days_off": days_off}, Encoding)),
    }
    return converted(_fields(old) | renewed, Rule)


def _fields(part: msgspec.Struct) -> dict[str, Any]:
    return msgspec.structs.asdict(part)
