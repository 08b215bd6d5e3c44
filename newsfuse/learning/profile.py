"""What a fitted rule says about each store, in figures that a person can read."""

from dataclasses import dataclass

import numpy as np

from newsfuse.demand.outlook import Outlook
from newsfuse.history.running_sums import Floats, ratio
from newsfuse.learning.design import Design
from newsfuse.learning.training import Coefficients, Trainer


@dataclass(frozen=True)
class Profile:
    """As of the last sales. Arrays run over the series that were trained on."""

    level: Floats  # expected demand of an order, on average lately
    spread: Floats  # its typical error
    margin: Floats  # the starting margin that the costs call for, in typical errors
    # By topic: how far a store's coefficients move its orders from the centre's, as a share of level.
    departures: dict[str, Floats]
    # Factors on expected demand: of weekdays, holidays and covariates. Empty for the plain model.
    chain_effects: dict[str, float]
    store_effects: dict[str, Floats]


def build_profile(outlook: Outlook, trainer: Trainer, coefficients: Coefficients, plain: bool) -> Profile:
    design = trainer.design
    recent = slice(-outlook.panel.cadence.window, None)
    ruled = np.isnan(design.settled[recent]) & (design.expected[recent] > 0)

    def lately(values: Floats) -> Floats:
        return ratio((values[recent] * ruled).sum(axis=0), ruled.sum(axis=0), 0.0)

    level, spread = lately(design.expected), lately(design.spread)
    departures = {
        topic: ratio(np.sqrt(lately(units**2)), level, 0.0)
        for topic, units in _own_units(design, coefficients).items()
    }
    effects = ({}, {}) if plain else _effects(outlook)
    return Profile(level, spread, ratio(lately(trainer.margin), spread, 0.0), departures, *effects)


def _own_units(design: Design, coefficients: Coefficients) -> dict[str, Floats]:
    units: dict[str, Floats] = {}
    for term, difference in zip(design.terms, (coefficients.stores - coefficients.centre).T, strict=True):
        units[term.topic] = units.get(term.topic, 0.0) + term.values * difference
    return units


def _effects(outlook: Outlook) -> tuple[dict[str, float], dict[str, Floats]]:
    effects = outlook.baseline.effects[-1]
    steps = {}  # a driver's name -> its label, and the change in it that the label speaks of
    for each in outlook.encoding.inputs:
        if each.kind == "logarithm":
            steps[each.name] = (f"{each.name} 10% higher", np.log(1.1) / each.scale)
        elif each.kind == "number":
            amount = 10.0 ** np.floor(np.log10(each.scale))
            steps[each.name] = (f"{each.name} {amount:g} higher", amount / each.scale)
        else:
            is_tick = each.kind == "category" or (each.low, each.high) == (0, 1)
            steps[each.name] = (each.name if is_tick else f"{each.name} = {each.centre + each.scale:g}", 1.0)
    chain, stores = {}, {}
    for position, driver in enumerate(outlook.drivers.described[: effects.own.shape[1]]):
        if (
            driver.name in steps
            or driver.topic in ("weekday", "holiday", "closure")
            or driver.family == "month"
        ):
            label, change = steps.get(driver.name, (driver.name, 1.0))
            chain[label] = float(np.exp(np.clip(effects.chain[position] * change, -9, 9)))
            stores[label] = np.exp(np.clip(effects.own[:, position] * change, -9, 9))
    return chain, stores
