"""From the range's sample: the correction of the structural model, and the quantile trees."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.boosting.correction import (
    FIRST_PERSISTENCE,
    Correction,
    Moments,
    corrected,
    rescaled,
)
from newsfuse.forecasting.boosting.factor import Examples, fold_of, learn_factor
from newsfuse.forecasting.boosting.quantile import learn_quantile_trees
from newsfuse.forecasting.boosting.trees import FOLDS
from newsfuse.forecasting.distribution import Distribution
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.sample import Sample
from newsfuse.forecasting.smoothing.expectation import Status
from newsfuse.forecasting.structural import Total
from newsfuse.forecasting.totals import Totals, TreeInputs, fold_of_window

_FEWEST_IN_FOLD = 50  # cases
_OUTLIER = 5.0  # deviations
_STRETCH_WEIGHT = 0.5
_PERSISTENCE_PRIOR = 100  # windows
_YOUTH = 36  # periods, or a year if that is longer


class PastOrders(NamedTuple):
    """The sample's orders, with every forecaster's out-of-fold answer."""

    totals: Totals
    outcome: Floats  # jittered
    levels: Floats
    weight: Floats  # 0 where the order was settled, or its outcome is unknown
    product: Integers
    known: Integers  # the period in which the outcome was complete
    cover: Integers
    credibility: float


def train(
    sample: Sample, until: int, cadence: Cadence, parameters: Parameters
) -> tuple[Correction, PastOrders | None]:
    """On what was known by period `until`."""
    correction, moments = _correction(sample, until, cadence, parameters)
    if sample.simple is None or sample.levels is None:
        return correction, None
    is_order, levels = sample.is_order, sample.levels
    bare = corrected(sample.moments, np.zeros((2, 1)), FIRST_PERSISTENCE @ sample.persistence)
    before, after = (Total(*(part[is_order] for part in sample.totals(each))) for each in (bare, moments))
    outcome, step, maturity = (
        part[is_order] for part in (sample.outcome + sample.jitter, sample.step, sample.maturity)
    )
    known, cover = sample.known[is_order], sample.length[is_order]
    usable = (known <= until) & ~np.isnan(outcome) & (after.variance > 0) & (maturity > 0)
    credibility = _credibility(sample.series[is_order][usable], (known // cover)[usable], parameters)
    if not credibility:
        return correction, None
    sums = np.add.reduceat(sample.features.values, sample.first_case, axis=1)
    means = (sums[:, is_order] / cover).astype(np.float32)
    inputs = TreeInputs.of(sample.features._replace(values=means), before, sample.simple, levels, step)
    # Cost counts errors in units, while statistics would count them in spreads. Roots go halfway.
    weight, fold = (
        usable * maturity * np.sqrt(inputs.spread),
        fold_of_window(known - cover + 1, cover, cadence),
    )
    structural = after.quantile(levels, correction.distribution, step)
    errors, matrix = (
        ((outcome - inputs.start(structural)) / inputs.spread)[usable],
        inputs.matrix.where(usable),
    )
    trees = learn_quantile_trees(matrix, errors, levels[usable], weight[usable], fold[usable], parameters)
    trees = trees and replace(trees, trees=trees.trees.scaled(credibility))
    boosted = inputs.quantile(trees, structural, fold) if trees else None
    totals = Totals.of(after, structural, boosted, sample.simple, maturity, parameters)
    orders = PastOrders(totals, outcome, levels, weight, sample.product[is_order], known, cover, credibility)
    return replace(correction, quantile_trees=trees), orders


def _correction(
    sample: Sample, until: int, cadence: Cadence, parameters: Parameters
) -> tuple[Correction, Moments]:
    """Also the sample's moments under it, out of fold."""
    own, window = sample.moments, np.repeat(np.arange(len(sample.length)), sample.length)
    is_past, logs = sample.known <= until, np.zeros((2, len(window)))
    usable = is_past[window] & (own.status == Status.ON_SALE) & ~np.isnan(sample.demand)
    usable &= (own.variance > 0) & (sample.weight > 0)
    by_fold = np.bincount(fold_of(sample.period[usable], cadence), minlength=FOLDS)
    credibility = _credibility(sample.series[window][usable], sample.period[usable], parameters)
    if by_fold.min() < _FEWEST_IN_FOLD or not (credibility and parameters.correction):
        return Correction(), corrected(own, logs, FIRST_PERSISTENCE @ sample.persistence)
    weight = (sample.maturity * np.where(sample.is_order, 1, _STRETCH_WEIGHT))[window] * sample.weight
    weight *= _age_weight(sample.period, until, cadence)
    examples = Examples.of(sample.features.where(usable), sample.period[usable], cadence)
    mean, variance, demand, weight, unit_size, scale = (
        part[usable]
        for part in (
            own.mean,
            own.variance,
            sample.demand,
            weight,
            sample.unit_size[window],
            sample.scale[window],
        )
    )
    weight *= np.sqrt(np.sqrt(variance) * scale) ** 0.5 / scale.mean() ** 0.5
    demand = np.minimum(demand, mean + _OUTLIER * np.sqrt(variance) + 4 * unit_size)
    precision = weight * mean / variance
    on_mean, logs[0, usable] = learn_factor(
        examples, precision * demand, precision * mean, credibility, parameters
    )
    mean, variance = rescaled(mean, variance, logs[0, usable], 0.0)
    largest = 0.7 * _OUTLIER * np.sqrt(variance) + 3 * unit_size
    squares = np.minimum(np.abs(demand - mean), largest) ** 2 / variance
    weight *= np.minimum(mean / unit_size, 1)
    on_variance, logs[1, usable] = learn_factor(examples, weight * squares, weight, credibility, parameters)
    errors = np.zeros(len(window))
    errors[usable] = np.clip((demand - mean) / np.sqrt(variance * np.exp(logs[1, usable])), -4, 4)
    is_order = is_past & sample.is_order
    if is_order.any():  # what remains is learned from totals, which overlap
        credibility = _credibility(
            sample.series[is_order], (sample.known // sample.length)[is_order], parameters
        )
    persistence = tuple(
        (FIRST_PERSISTENCE + credibility * _persistence(sample, window, errors, usable)).tolist()
    )
    moments = corrected(own, logs, persistence @ sample.persistence)
    offsets = credibility * np.array(_recalibrated(sample, is_past, moments, window, usable).offsets)
    distribution = Distribution(tuple(map(tuple, offsets.tolist())))
    return Correction((on_mean, on_variance), persistence, distribution), moments


def _credibility(series: Integers, time: Integers, parameters: Parameters) -> float:
    """From 0 to 1, by the number of distinct outcomes. A few hundred may all follow from one shift."""
    count = len(np.unique(series << 24 | time % 2**24))
    return float(np.interp(count, [parameters.full_credibility / 4, parameters.full_credibility], [0, 1]))


def _age_weight(period: Integers, until: int, cadence: Cadence) -> Floats:
    """From 0 to 1. The first periods of a history are of young series, and the orders to come are not."""
    first = period.min() - 1
    return np.minimum((period - first) / max(min(until - first, max(cadence.year, _YOUTH)), 1), 1)


def _persistence(sample: Sample, window: Integers, errors: Floats, usable: Flags) -> Floats:
    """The mean product of two errors in a window, less the prior's, regressed on its features."""
    count, total, squares = (np.bincount(window, part) for part in (usable, errors, errors**2))
    pairs = count * (count - 1)
    x = sample.persistence[:, sample.first_case + (sample.length - 1) // 2].astype(np.float64)
    weight, first = np.sqrt(pairs / 2) * sample.maturity, np.array(FIRST_PERSISTENCE)
    excess = (total**2 - squares) / np.maximum(pairs, 1) - first @ x
    ridge = _PERSISTENCE_PRIOR * np.diag([3.0, 0.1, 0.1, 1.0, 0.3])
    return np.linalg.solve((x * weight) @ x.T + ridge, x @ (weight * excess))


def _recalibrated(
    sample: Sample, is_past: Flags, moments: Moments, window: Integers, usable: Flags
) -> Distribution:
    """On the orders' totals, or without any on single periods."""
    if sample.is_order.any():
        total = sample.totals(moments)
        chosen = (
            is_past
            & sample.is_order
            & ~np.isnan(sample.outcome)
            & (total.variance > 0)
            & (sample.maturity == 1)
        )
        parts = sample.outcome + sample.jitter, total.expected, total.variance, sample.step
    else:
        chosen = usable
        parts = sample.demand + sample.jitter[window], moments.mean, moments.variance, sample.step[window]
    outcome, mean, variance, step = (part[chosen] for part in parts)
    return Distribution.learned(outcome, mean, variance, step, len(np.unique(sample.period[usable])))
