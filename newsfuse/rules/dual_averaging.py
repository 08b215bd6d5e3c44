"""The paper's fused problem, solved one order at a time by regularised dual averaging (Xiao 2010).

A task keeps the discounted sum of its cost's gradients, in standard errors. The penalty C sqrt(d n) ||.|| on
its distance from the centre shrinks that sum as a whole, to exactly zero unless it is too large for chance.
What is left moves the forecasters' weights by exponentiated gradient, and the margin by a plain step.

There are two levels of tasks. A batch departs from the range's weights, and a series from its batch's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.costs import Costs, by_costs
from newsfuse.fusion.costs import cost_rows
from newsfuse.running.compiling import compiled, helper

GRADIENT, VARIANCE, COUNT = range(3)
_LEAST_DISTANCE = 0.22  # in spreads: a forecaster that is nearer the blend earns less than full evidence
_SMOOTHING = 0.3  # in spreads: the slope turns over this width, so that orders move smoothly with the data
_SHARED_FUSION = 0.4  # of C: products differ more than one product's stores do
_PRIOR_ORDERS = 10.0  # a record of this many counts about half


class Orders(NamedTuple):
    """By origin and series."""

    x: Floats  # each forecaster's quantile and then the spread, along a last axis
    outcome: Floats
    weight: Floats
    levels: Floats
    delay: Integers  # of each series: periods from an origin until its outcome is known
    cover: Integers


class Rates(NamedTuple):
    fusion: float
    weight: float
    margin: float
    shared_decay: float
    own_decay: float
    is_shared: bool


def cost_slopes(costs: Sequence[Costs]) -> Floats:
    """(series, kinks, 3): where each cost bends, and its slopes above and below, which add up to 1."""
    kinks = [(np.transpose(cost_rows(each.shortage, each.leftover)), own) for each, own in by_costs(costs)]
    slopes = np.zeros((len(costs), max(len(rows) for rows, _ in kinks), 3))
    for rows, positions in kinks:
        slopes[positions, : len(rows)] = rows / [1, *[rows[:, 1:].sum()] * 2]
    return slopes


def learn(
    orders: Orders, slopes: Floats, start: Floats, record: Floats, first: int, rates: Rates
) -> tuple[Floats, Floats]:
    """The batch's and each series' coefficients at every origin. It updates `record` from origin `first`."""
    coefficients = np.empty((len(orders.x), 1 + orders.x.shape[1], orders.x.shape[2]))
    _learn(Orders._make(map(np.ascontiguousarray, orders)), slopes, start, record, first, rates, coefficients)
    return coefficients[:, :1], coefficients[:, 1:]


@compiled(_nrt=True)
def _learn(
    orders: Orders,
    slopes: Floats,
    start: Floats,
    record: Floats,
    first: int,
    rates: Rates,
    coefficients: Floats,
) -> None:
    origins, count, terms = orders.x.shape
    sums, shared, own = np.empty((2, terms)), np.empty(terms), np.empty(terms)
    for now in range(origins):
        if now >= max(first, 1):
            _update(orders, slopes, record, now, rates, coefficients[now - 1], sums)
        cover, noise = _typical(orders, record, now)
        _evidence(
            record, 0, cover, _SHARED_FUSION * rates.fusion / noise if rates.is_shared else math.inf, shared
        )
        _weigh(start, shared, rates, coefficients[now, 0])
        for series in range(count):
            level = orders.levels[now, series]
            _evidence(
                record, 1 + series, orders.cover[series], rates.fusion / math.sqrt(level * (1 - level)), own
            )
            for k in range(terms):
                own[k] += shared[k]
            _weigh(start, own, rates, coefficients[now, 1 + series])


@helper
def _typical(orders: Orders, record: Floats, now: int) -> tuple[float, float]:
    """The mean cover, and the mean deviation of the cost's slope, over the series that are on record.

    A replay's batch also holds the stores that open later, and they must not count before then.
    """
    count = cover = noise = 0.0
    for series in range(len(orders.cover)):
        if record[COUNT, 1 + series, 0] > 0:
            level = orders.levels[now, series]
            count += 1
            cover += orders.cover[series]
            noise += math.sqrt(level * (1 - level))
    return (cover / count, noise / count) if count else (1.0, 0.5)


@helper
def _update(
    orders: Orders, slopes: Floats, record: Floats, now: int, rates: Rates, coefficients: Floats, sums: Floats
) -> None:
    """Records the outcomes that have just become known, with the gradient at the latest coefficients.

    So the record is all that one night hands to the next.
    """
    terms = sums.shape[1]
    for k in range(terms):
        sums[GRADIENT, k] = sums[VARIANCE, k] = 0.0
    for series in range(len(slopes)):
        then = now - orders.delay[series]
        if then < 0 or not orders.weight[then, series] > 0:
            continue
        x, level, target, slope = orders.x[then, series], orders.levels[then, series], 0.0, 0.0
        for k in range(terms):
            target += x[k] * coefficients[1 + series, k]
        spread = x[terms - 1]
        for kink in slopes[series]:
            short = min(
                max(0.5 + (orders.outcome[then, series] + kink[0] - target) / (_SMOOTHING * spread), 0.0), 1.0
            )
            slope += short * kink[1] - (1 - short) * kink[2]
        scale = orders.weight[then, series] / spread  # so that no large or erratic series rules its batch
        for k in range(terms):
            distance = spread if k == terms - 1 else x[k] - target
            usual = level * (1 - level) * (distance**2 / 2 + (_LEAST_DISTANCE * spread) ** 2)
            gradient, variance = scale * slope * distance, scale**2 * ((slope * distance) ** 2 / 2 + usual)
            _add(record, 1 + series, k, gradient, variance, rates.own_decay)
            sums[GRADIENT, k] += gradient
            sums[VARIANCE, k] += variance
    if sums[VARIANCE, terms - 1] > 0:
        for k in range(terms):  # stores share their surprises, so a period's sum counts towards its variance
            gradient = sums[GRADIENT, k]
            _add(record, 0, k, gradient, (gradient**2 + sums[VARIANCE, k]) / 2, rates.shared_decay)


@helper
def _add(record: Floats, task: int, term: int, gradient: float, variance: float, decay: float) -> None:
    record[GRADIENT, task, term] = decay * record[GRADIENT, task, term] + gradient
    record[VARIANCE, task, term] = decay**2 * record[VARIANCE, task, term] + variance
    record[COUNT, task, term] = decay * record[COUNT, task, term] + 1


@helper
def _evidence(record: Floats, task: int, cover: float, threshold: float, found: Floats) -> None:
    """The gradient in standard errors, after group soft thresholding. Orders within a cover overlap."""
    squares = 0.0
    for k in range(len(found)):
        youth = 1 + _PRIOR_ORDERS / (record[COUNT, task, k] + 1e-9)
        found[k] = record[GRADIENT, task, k] / math.sqrt(cover * youth * record[VARIANCE, task, k] + 1e-300)
        squares += found[k] ** 2
    size = math.sqrt(squares / len(found))
    for k in range(len(found)):
        found[k] = found[k] * (1 - threshold / size) if size > threshold else 0.0


@helper
def _weigh(start: Floats, evidence: Floats, rates: Rates, found: Floats) -> None:
    total = 0.0
    for k in range(len(start)):
        found[k] = start[k] * math.exp(rates.weight * evidence[k])
        total += found[k]
    for k in range(len(start)):
        found[k] /= total
    found[len(start)] = rates.margin * evidence[len(start)]
