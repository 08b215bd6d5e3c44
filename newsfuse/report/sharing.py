"""What each rule chose, what its stores share, and where each goes its own way."""

import math
from collections.abc import Iterator

import numpy as np

from newsfuse.history.panel import Series
from newsfuse.history.running_sums import Floats
from newsfuse.model.contents import Model, Rule
from newsfuse.report.plain import Json

_MOST_NAMED = 3  # departures, and effects, of one series
_LEAST_DEPARTURE = 0.001  # of the usual order
_LEAST_OWN_EFFECT = math.log(1.05)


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


def habits(rule: Rule) -> Iterator[tuple[Series, Json]]:
    """Of each series that the rule was trained on."""
    profile, fused = rule.profile, rule.steps[0].fused
    departures = {topic: shares * ~fused for topic, shares in profile.departures.items()}
    distances = {
        name: np.abs(np.log(factors / profile.chain_effects[name]))
        for name, factors in profile.store_effects.items()
    }
    topics = _largest(departures, departures, _LEAST_DEPARTURE, len(fused))
    effects = _largest(profile.store_effects, distances, _LEAST_OWN_EFFECT, len(fused))
    for series, follows, own_topics, own_effects in zip(
        rule.history.series, fused.tolist(), topics, effects, strict=False
    ):
        yield series, {"follows_chain": follows, "departures": own_topics, "own_effects": own_effects}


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


def _largest(values: dict[str, Floats], sizes: dict[str, Floats], least: float, count: int) -> list[Json]:
    """For each series, the few named values whose size is largest, if it is worth a mention."""
    if not values:
        return [{} for _ in range(count)]
    names, size = list(values), np.column_stack(list(sizes.values()))
    ranks = np.argsort(-size, axis=1, kind="stable")[:, :_MOST_NAMED]
    worthy = (np.take_along_axis(size, ranks, axis=1) >= least).sum(axis=1)
    shown = np.take_along_axis(np.column_stack(list(values.values())), ranks, axis=1).round(3)
    return [
        {names[rank[k]]: row[k] for k in range(mentions)}
        for rank, row, mentions in zip(ranks.tolist(), shown.tolist(), worthy.tolist(), strict=True)
    ]
