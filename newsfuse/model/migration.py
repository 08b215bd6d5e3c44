"""Models of earlier formats, as today's.

The plain model keeps its coefficients. An automatic rule becomes a blend that has learned nothing yet, and
`pipeline/upgrade.py` then fits it to the history that the file holds.
"""

from dataclasses import replace
from typing import Any, TypeVar

import msgspec
import numpy as np

from newsfuse.forecasting.smoothing.pooling.groups import Groups
from newsfuse.forecasting.smoothing.results import Background
from newsfuse.history.covariates import DayOff, Encoding
from newsfuse.history.packing import Packed, PackedPanel
from newsfuse.history.panel import Panel
from newsfuse.model.contents import Model, Rule
from newsfuse.model.formats import format_1, format_2
from newsfuse.model.formats.arrays import decode_array
from newsfuse.rules.blend import Blend
from newsfuse.rules.global_model import GlobalModel

Kind = TypeVar("Kind")
_NEVER = -(2**40)  # the period through which an untrained global model has seen the sales


def converted(source: Any, kind: type[Kind]) -> Kind:
    """Between a schema and the classes that compute, by the names of their fields."""
    return msgspec.convert(source, kind, from_attributes=True, dec_hook=decode_array)


def from_format_1(old: format_1.Model) -> Model:
    model = converted(_fields(old) | {"rules": (), "global_model": GlobalModel(_NEVER, Encoding())}, Model)
    return replace(model, rules=[_rule_from_format_1(rule, model) for rule in old.rules])


def from_format_2(old: format_2.Model) -> Model:
    model = converted(
        _fields(old) | {"rules": (), "global_model": _global_model(old.lessons, old.options)}, Model
    )
    return replace(model, rules=[rule_from_format_2(rule, model) for rule in old.rules])


def rule_from_format_2(old: format_2.Rule, model: Model) -> Rule:
    own = old.lessons and _global_model(old.lessons, model.options)
    return _rule(_fields(old) | {"global_model": own}, model)


def _rule_from_format_1(old: format_1.Rule, model: Model) -> Rule:
    card, days_off = (
        old.validation.scorecard,
        [DayOff(day, "holiday", False) for day in old.encoding.holiday_dates],
    )
    chart = Packed.of(np.array([card.chart_demand, card.chart_orders]))
    encoding = converted(_fields(old.encoding) | {"days_off": days_off}, Encoding)
    renewed = {
        "history": PackedPanel.of(converted(old.history, Panel)),
        "steps": [step.coefficients for step in old.steps],
        "validation": _fields(old.validation) | {"scorecard": _fields(card) | {"chart": chart}},
        "global_model": GlobalModel(model.end, encoding),
    }
    return _rule(_fields(old) | renewed, model)


def _rule(fields: dict[str, Any], model: Model) -> Rule:
    rule, method = converted(fields | {"background": Background()}, Rule), model.options.method
    if model.options.plain:
        return rule
    blend = Blend.blank({}, rule.validation.choice.fusion_of(method), method != "separate", model.end)
    return replace(rule, steps=rule.steps[:1], blend=blend)


def _global_model(old: format_2.Lessons, options: Any) -> GlobalModel:
    through, groups = old.through if options.features == "none" else _NEVER, converted(old.groups, Groups)
    return GlobalModel(
        through, converted(old.encoding, Encoding), groups, (Background(),) * len(groups.names)
    )


def _fields(part: msgspec.Struct) -> dict[str, Any]:
    return msgspec.structs.asdict(part)
