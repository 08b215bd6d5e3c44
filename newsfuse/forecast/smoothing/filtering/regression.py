"""How much each driver multiplies demand, learned from the errors of the forecasts as they come.

Each driver enters as its distance from its own trailing mean, because the level has taken the rest. So a
change is counted once. The product's effects are a ridge regression whose prior is heavy-tailed, and each
store's differences from them have a Kalman filter without covariances.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import helper

_SWEEPS = 3
_TAIL = 1.0  # the degrees of freedom of the prior
_WIDEST = 0.5  # the prior's variance: without a limit, drivers that a few periods confound can run apart
_STORE_PRIOR = 4  # the expected size of stores' differences counts as this many seen


class Regression(NamedTuple):
    """The last axis runs over drivers. Those in which stores may differ come first."""

    gram: Floats
    moment: Floats
    effect: Floats
    change: Floats  # in the latest period
    variance: Floats  # of the effect
    spread: Floats  # the prior's variance, widened where an effect has proved large
    own_gram: Floats  # (series, own drivers), like the next two
    own_moment: Floats
    own: Floats
    own_spread: Floats
    scratch: Floats  # (2, own drivers)


def fresh_regression(series: int, own_spread: Floats, mean: Floats, spread: Floats) -> Regression:
    count = len(mean)
    sums = np.zeros((count, count)), np.zeros(count)
    own = np.zeros((3, series, len(own_spread)))
    scratch = np.zeros((2, len(own_spread)))
    return Regression._make(
        [*sums, mean.copy(), np.zeros(count), spread.copy(), spread.copy(), *own, own_spread.copy(), scratch]
    )


@helper
def observe(fit: Regression, x: Floats, first: int, stop: int, error: float, weight: float) -> None:
    """One row, which only the drivers from `first` up to `stop` can explain."""
    response = error
    for k in range(first, stop):
        response += x[k] * fit.effect[k]
    for k in range(first, stop):
        weighted = weight * x[k]
        if abs(x[k]) > 1e-6:
            fit.moment[k] += weighted * response
            row = fit.gram[k]
            for other in range(np.uint64(first), np.uint64(stop)):
                row[other] += weighted * x[other]


@helper
def solve(fit: Regression, mean: Floats, typical: Floats, bounds: Floats, fading: float) -> None:
    """A few Gauss-Seidel sweeps from the last solution, with MacKay's update of each prior variance."""
    count = len(fit.effect)
    for k in range(count):
        fit.change[k] = 0.0
    for _ in range(_SWEEPS):
        for k in range(count):
            row, slope = fit.gram[k], fit.moment[k]
            for other in range(count):
                slope -= row[other] * fit.effect[other]
            fit.variance[k] = 1 / (row[k] + 1 / fit.spread[k])
            step = (slope + (mean[k] - fit.effect[k]) / fit.spread[k]) * fit.variance[k]
            step = min(max(fit.effect[k] + step, bounds[0, k]), bounds[1, k]) - fit.effect[k]
            fit.effect[k] += step
            fit.change[k] += step
            determined = row[k] * fit.variance[k]
            spread = ((fit.effect[k] - mean[k]) ** 2 + _TAIL * typical[k]) / (determined + _TAIL)
            fit.spread[k] = min(spread, max(_WIDEST, typical[k]))
    _fade(fit, fading)


@helper
def reweigh_effects(fit: Regression, factor: float) -> None:
    _fade(fit, factor)
    for store in range(len(fit.own)):
        for k in range(fit.own.shape[1]):
            fit.own_gram[store, k] *= factor
            fit.own_moment[store, k] *= factor


@helper
def _fade(fit: Regression, factor: float) -> None:
    for k in range(len(fit.effect)):
        row = fit.gram[k]
        fit.moment[k] *= factor
        for other in range(len(row)):
            row[other] *= factor


@helper
def observe_store(fit: Regression, store: int, x: Floats, error: float, weight: float, fading: float) -> None:
    gram, moment, own = fit.own_gram[store], fit.own_moment[store], fit.own[store]
    noise = total = 1 / weight
    doubt, spread = fit.scratch[0], fit.own_spread
    for k in range(len(own)):
        doubt[k] = x[k] ** 2 * spread[k] / (1 + gram[k] * spread[k])
        total += doubt[k]
    for k in range(len(own)):
        weighted = x[k] / max(total - doubt[k], noise)
        gram[k] = fading * gram[k] + weighted * x[k]
        moment[k] = fading * moment[k] + weighted * (error + x[k] * own[k])
        own[k] = moment[k] * spread[k] / (1 + gram[k] * spread[k])


@helper
def rescale_stores(fit: Regression, expected: Floats) -> None:
    """How far the stores differ in each driver, by the evidence of all of them."""
    squares, determined, spread = fit.scratch[0], fit.scratch[1], fit.own_spread
    for k in range(len(spread)):
        squares[k], determined[k] = _STORE_PRIOR * expected[k], _STORE_PRIOR
    for store in range(len(fit.own)):
        own, gram = fit.own[store], fit.own_gram[store]
        for k in range(len(spread)):
            squares[k] += own[k] ** 2
            determined[k] += gram[k] * spread[k] / (1 + gram[k] * spread[k])
    for k in range(len(spread)):
        spread[k] = squares[k] / determined[k]


@helper
def log_factor(fit: Regression, store: int, x: Floats) -> float:
    total, own = 0.0, fit.own[store]
    for k in range(len(fit.effect)):
        total += x[k] * fit.effect[k]
    for k in range(len(own)):
        total += x[k] * own[k]
    return total
