"""Demand around a target, as equally likely values. Packs, stock and short supply are weighed against it."""

from collections.abc import Sequence

import numpy as np

from newsfuse.history.running_sums import Flags, Floats
from newsfuse.learning.costs import LOGISTIC_SCALE, Costs, safety_margins
from newsfuse.learning.design import Design

POINTS = 199
LEVELS = (np.arange(POINTS) + 0.5) / POINTS
TEXTBOOK_LADDER = LOGISTIC_SCALE * np.log(LEVELS / (1 - LEVELS))
_TEXTBOOK_WEIGHT = 50  # rows


def learn_ladder(design: Design, targets: Floats, costs: Sequence[Costs], usable: Flags) -> Floats:
    """Quantiles of a rule's errors in spreads, over all its series. Being sorted, they never cross."""
    usable = usable & (design.spread > 0)
    if not usable.any():
        return TEXTBOOK_LADDER
    # Adding the margin back puts series with different costs on one footing.
    errors = (design.outcome - targets + safety_margins(costs, design.spread))[usable] / design.spread[usable]
    trust = len(errors) / (len(errors) + _TEXTBOOK_WEIGHT)
    return trust * np.quantile(errors, LEVELS) + (1 - trust) * TEXTBOOK_LADDER
