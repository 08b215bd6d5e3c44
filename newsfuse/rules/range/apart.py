"""A product that is unlike its range learns its own correction and law, as it would alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.cadence import CADENCES, Cadence
from newsfuse.domain.costs import service_levels
from newsfuse.forecast.boosting.correction import Correction, Moments, corrected
from newsfuse.forecast.boosting.factor import fold_of
from newsfuse.forecast.distribution import Distributions
from newsfuse.forecast.smoothing.expectation import Status
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.range.sample import Sample, SampleSpec, draw_sample
from newsfuse.rules.range.training import Course, teach

_MOST_CASES = 30_000  # for each product
_LEVELS_WITHOUT_COSTS = (0.1, 0.5, 0.9)
_PROOF = 1.0  # standard errors


@dataclass(frozen=True)
class Syllabus:
    products: set[str]
    reach: int
    beyond: float  # as in Plan
    shared: dict[int, Correction]  # the range's, by the last period that it was learned from


def teach_apart(batch: ProductBatch, syllabus: Syllabus) -> dict[tuple[int, str], Correction]:
    """By period and product. One that the range has clearly served better stays with it."""
    cases = -(-_MOST_CASES * len(batch.products) // len(batch.series))
    sample = draw_sample(batch, SampleSpec(cases, syllabus.reach, syllabus.beyond))
    cadence, found = CADENCES[batch.history.calendar.unit], {}
    for product in (each for each in batch.products if each in syllabus.products):
        own = sample.where(np.array([each.product == product for each in batch.series])[sample.series])
        levels = _levels(batch, own)
        for until, shared in syllabus.shared.items():
            apart = teach(Course(own, until, (), 1, cadence, "auto")).correction
            excess = np.subtract(*(_losses(own, each, levels, until, cadence) for each in (apart, shared)))
            if apart.factors and excess.sum() <= _PROOF * excess.std() * np.sqrt(len(excess)):
                found[until, product] = apart
    return found


def _levels(batch: ProductBatch, sample: Sample) -> Sequence[float]:
    if not batch.costs:
        return _LEVELS_WITHOUT_COSTS
    costs = [batch.costs[series] for series in sample.series.tolist()]
    return [float(service_levels(costs, sample.scale).mean())]


def _losses(
    sample: Sample, correction: Correction, levels: Sequence[float], until: int, cadence: Cadence
) -> Floats:
    """Of those quantiles, for each week or so, by the factors that have not seen it."""
    own = Moments(*sample.moments)
    logs = correction.logs(sample.features, fold_of(sample.period, cadence)) * (own.status == Status.ON_SALE)
    total = sample.totals(corrected(own, logs, correction.persistence @ sample.persistence))
    level = np.array(levels)[:, None]
    excess = sample.outcome - total.quantile(level, Distributions(correction.law, sample.unit_size > 0))
    losses = np.maximum(level * excess, (level - 1) * excess).sum(axis=0)
    counts = (sample.known <= until) & ~np.isnan(losses) & (sample.maturity == 1)
    block = np.unique(sample.known[counts] // cadence.cycle, return_inverse=True)[1]
    return np.bincount(block, losses[counts]).astype(np.float64)
