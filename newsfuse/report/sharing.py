"""What each rule chose, and what its stores share."""

import math
from collections.abc import Iterator

from newsfuse.model.contents import Model, Rule
from newsfuse.report.plain import Json


def rule_figures(model: Model, rule: Rule) -> Json:
    validation = rule.validation
    curve, fusion = validation.curve, validation.choice.fusion_of(model.options.method)
    points = zip(curve.fusions.tolist(), curve.costs.tolist(), strict=True) if curve.orders else ()
    return {
        "products": list(rule.products),
        "feature_set": validation.choice.recipe,
        "fusion": _finite(fusion),
        "validation_kind": validation.scorecard.kind,
        "validated_through": model.calendar.label(validation.through),
        "fusion_curve": [
            {"fusion": _finite(strength), "cost": cost / curve.orders, "chosen": bool(strength == fusion)}
            for strength, cost in points
        ],
        "effects": list(_effects(rule)),
    }


def _finite(fusion: float) -> float | None:
    return float(fusion) if math.isfinite(fusion) else None


def _effects(rule: Rule) -> Iterator[Json]:
    for name, chain in rule.profile.chain_effects.items():
        factors = rule.profile.store_effects[name]
        ends = {
            end: {**rule.history.series[at]._asdict(), "factor": round(float(factors[at]), 3)}
            for end, at in (("lowest", int(factors.argmin())), ("highest", int(factors.argmax())))
        }
        yield {"name": name, "chain": round(chain, 3), **ends}
