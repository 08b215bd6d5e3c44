"""A saved rule, applied at some origins. Real orders and replayed ones both come from here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.ensemble import Ensemble
from newsfuse.rules.batch import ProductBatch, SavedRule
from newsfuse.rules.blend import Adjustment, Blend
from newsfuse.rules.design import Design, blend_designs, cost_levels, structural_design
from newsfuse.rules.linear import LinearRule


class AppliedRule(NamedTuple):
    design: Design  # of the first delivery
    rule: LinearRule | Adjustment  # gives the targets of that design, and of any other at its origins
    shared: Adjustment | None = None  # without any series' own weights
    blend: Blend | None = None  # after the last origin

    @property
    def targets(self) -> Floats:
        return self.rule.targets(self.design)


def first_designs(
    batch: ProductBatch, ensemble: Ensemble, first: int, last: int, corrections: Sequence[Correction]
) -> list[Design]:
    """For the origins from row `first` to `last`, and for any earlier ones that the batch's rule needs."""
    panel, levels_of = ensemble.observed.panel, cost_levels(batch.costs)
    if not isinstance(batch.rule, Blend):
        origins = np.arange(first, last + 1)
        design = structural_design(ensemble, origins, batch.window, levels_of, Correction(), plain=True)
        return [design] * len(corrections)
    needed = max(batch.rule.first_origin(batch.window, panel.cadence) - panel.start, 0)
    return blend_designs(
        ensemble, np.arange(min(first, needed), last + 1), batch.window, levels_of, corrections
    )


def apply(rule: SavedRule, design: Design, batch: ProductBatch, ensemble: Ensemble) -> AppliedRule:
    if not isinstance(rule, Blend):
        return AppliedRule(design, LinearRule(rule, batch.window))
    observed = ensemble.observed
    learned = rule.learned(design, observed, batch.costs, batch.parameters)
    own, shared = (learned.adjustment(observed.decimals, is_own) for is_own in (True, False))
    return AppliedRule(design, own, shared, learned.blend)


def later_design(
    batch: ProductBatch, ensemble: Ensemble, origins: Integers, deliveries: int, correction: Correction
) -> Design:
    """Of the orders that arrive so many deliveries after the first."""
    window = batch.window.later(deliveries)
    return structural_design(ensemble, origins, window, cost_levels(batch.costs), correction, batch.plain)
