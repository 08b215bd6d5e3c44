"""What a fitted rule says about each store, in figures that a person can read."""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.forecasting.components import LEVEL, MARGIN
from newsfuse.forecasting.ensemble import Ensemble
from newsfuse.rules.design import Design
from newsfuse.rules.linear import Coefficients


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
    ensemble: Ensemble, last: int, design: Design, coefficients: Coefficients, plain: bool
) -> Profile:
    recent = slice(-ensemble.observed.panel.cadence.window, None)
    ruled = np.isnan(design.settled[recent]) & (design.total.expected[recent] > 0)

    def lately(values: Floats) -> Floats:
        return ratio((values * ruled).sum(axis=0), ruled.sum(axis=0), 0.0)

    x, level = design.x[recent].copy(), lately(design.total.expected[recent])
    if plain:
        topics = [LEVEL, *(each.column for each in ensemble.observed.encoding.inputs)]
    else:  # weight that goes to one forecaster comes off the structural model
        topics, x[..., :-1] = [*coefficients.terms[:-1], MARGIN], x[..., :-1] - x[..., :1]
    units = x * (coefficients.stores - coefficients.centre)
    departures = {
        topic: ratio(np.sqrt(lately(units[..., np.equal(topics, topic)].sum(axis=-1) ** 2)), level, 0.0)
        for topic in dict.fromkeys(topics)
    }
    effects = ({}, {}) if plain else ensemble.effects(last)
    return Profile(level, lately(design.total.spread[recent]), departures, *effects)
