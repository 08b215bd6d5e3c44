"""What a fitted rule says about each store, in figures that a person can read."""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.forecast.smoothing.regressors import HOLIDAY, WEEKDAY
from newsfuse.forecast.smoothing.results import FilterResults
from newsfuse.rules.design import Design
from newsfuse.rules.terms import term_topics
from newsfuse.rules.training import Coefficients


@dataclass(frozen=True)
class Profile:
    """As of the last sales. Arrays run over the series that were trained on."""

    level: Floats  # expected demand of an order, on average lately
    spread: Floats  # its typical error
    # By topic: how far a store's coefficients move its orders from the centre's, as a share of level.
    departures: dict[str, Floats]
    # Factors on expected demand: of weekdays, holidays and covariates. Empty for the plain model.
    chain_effects: dict[str, float]
    store_effects: dict[str, Floats]


def build_profile(
    results: FilterResults, last: int, design: Design, coefficients: Coefficients, plain: bool
) -> Profile:
    recent = slice(-results.panel.cadence.window, None)
    ruled = np.isnan(design.settled[recent]) & (design.total.expected[recent] > 0)

    def lately(values: Floats) -> Floats:
        return ratio((values[recent] * ruled).sum(axis=0), ruled.sum(axis=0), 0.0)

    level, topics = (
        lately(design.total.expected),
        np.array(term_topics(coefficients.terms, results.encoding, plain)),
    )
    units = design.x * (coefficients.stores - coefficients.centre)
    departures = {
        topic: ratio(np.sqrt(lately(units[..., topics == topic].sum(axis=-1) ** 2)), level, 0.0)
        for topic in dict.fromkeys(topics.tolist())
    }
    return Profile(
        level, lately(design.total.spread), departures, *(({}, {}) if plain else _effects(results, last))
    )


def _effects(results: FilterResults, last: int) -> tuple[dict[str, float], dict[str, Floats]]:
    steps = {}  # a driver's name -> its label, and the change in it that the label speaks of
    for each in results.encoding.inputs:
        if each.kind == "logarithm":
            steps[each.name] = (f"{each.name} 10% higher", np.log(1.1) / each.scale)
        elif each.kind == "number":
            amount = 10.0 ** np.floor(np.log10(each.scale))
            steps[each.name] = (f"{each.name} {amount:g} higher", amount / each.scale)
        else:
            is_tick = each.kind == "category" or (each.low, each.high) == (0, 1)
            steps[each.name] = (each.name if is_tick else f"{each.name} = {each.centre + each.scale:g}", 1.0)
    own = results.states.own[last].astype(np.float64)
    shared = results.states.effect[last, results.panel.member, : own.shape[1]].astype(np.float64)
    logs: dict[str, Floats] = {}
    for position, regressor in enumerate(results.regressors.described[: own.shape[1]]):
        if regressor.by_store and regressor.name in steps:
            label, change = steps[regressor.name]
        elif regressor.topic in (WEEKDAY, HOLIDAY, "closure"):
            label, change = regressor.name.split(",")[0], 1.0
        else:
            continue
        effect = change * np.array([shared[:, position], shared[:, position] + own[:, position]])
        logs[label] = logs.get(label, 0.0) + effect
    factors = {label: np.exp(np.clip([*own[:1].mean(axis=1), *own[1]], -9, 9)) for label, own in logs.items()}
    return {name: float(own[0]) for name, own in factors.items()}, {
        name: own[1:] for name, own in factors.items()
    }
