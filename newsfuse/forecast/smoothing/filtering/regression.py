"""The log effect of each regressor, learned from the errors of the forecasts as they come.

Each regressor enters as its distance from its own trailing mean, because the level holds the rest. So a
change is counted once. The product's effects are a discounted ridge regression with a heavy-tailed prior, and
each store's differences from them have a Kalman filter without covariances.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import Record, helper


class Regression(NamedTuple):
    """The last axis runs over regressors. Those in which stores may differ come first."""

    gram: Floats
    moment: Floats
    effect: Floats
    change: Floats  # in the latest period
    variance: Floats  # of the effect
    prior_variance: Floats  # widened where an effect has proved large
    own_gram: Floats  # (series, own regressors), like the next two
    own_moment: Floats
    own: Floats
    own_variance: Floats
    scratch: Floats  # (2, regressors)


def fresh_regression(series: int, own_variance: Floats, mean: Floats, variance: Floats) -> Regression:
    count = len(mean)
    sums = np.zeros((count, count)), np.zeros(count)
    effects = mean.copy(), np.zeros(count), variance.copy(), variance.copy()
    own = np.zeros((3, series, len(own_variance)))
    return Regression._make([*sums, *effects, *own, own_variance.copy(), np.zeros((2, count))])


@helper
def observe(fit: Regression, x: Floats, first: int, stop: int, error: float, weight: float) -> None:
    """One row, which only the regressors from `first` up to `stop` can explain."""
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
def solve(fit: Regression, mean: Floats, variance: Floats, bounds: Floats, settings: Record) -> None:
    """One Gauss-Seidel sweep from the last solution, with MacKay's update of each prior variance."""
    for k in range(len(fit.effect)):
        row, slope = fit.gram[k], fit.moment[k]
        for other in range(len(row)):
            slope -= row[other] * fit.effect[other]
        fit.variance[k] = 1 / (row[k] + 1 / fit.prior_variance[k])
        step = (slope + (mean[k] - fit.effect[k]) / fit.prior_variance[k]) * fit.variance[k]
        fit.change[k] = min(max(fit.effect[k] + step, bounds[0, k]), bounds[1, k]) - fit.effect[k]
        fit.effect[k] += fit.change[k]
        widened = ((fit.effect[k] - mean[k]) ** 2 + variance[k]) / (row[k] * fit.variance[k] + 1)  # Cauchy's
        # Without a limit, regressors that a few periods confound can run apart.
        fit.prior_variance[k] = min(widened, max(settings.widest_prior, variance[k]))
    _discount(fit, settings.effects_discount)


@helper
def reweigh_effects(fit: Regression, factor: float) -> None:
    _discount(fit, factor)
    for store in range(len(fit.own)):
        for k in range(fit.own.shape[1]):
            fit.own_gram[store, k] *= factor
            fit.own_moment[store, k] *= factor


@helper
def _discount(fit: Regression, factor: float) -> None:
    for k in range(len(fit.effect)):
        row = fit.gram[k]
        fit.moment[k] *= factor
        for other in range(len(row)):
            row[other] *= factor


@helper
def observe_store(
    fit: Regression, store: int, x: Floats, error: float, weight: float, discount: float
) -> None:
    gram, moment, own = fit.own_gram[store], fit.own_moment[store], fit.own[store]
    noise = total = 1 / weight
    variances, prior = fit.scratch[0], fit.own_variance
    for k in range(len(own)):
        variances[k] = x[k] ** 2 * prior[k] / (1 + gram[k] * prior[k])
        total += variances[k]
    for k in range(len(own)):
        weighted = x[k] / max(total - variances[k], noise)
        gram[k] = discount * gram[k] + weighted * x[k]
        moment[k] = discount * moment[k] + weighted * (error + x[k] * own[k])
        own[k] = moment[k] * prior[k] / (1 + gram[k] * prior[k])


@helper
def update_own_variance(fit: Regression, first: Floats, first_count: float) -> None:
    """Empirical Bayes: how far the stores differ in each effect."""
    squares, determined, prior = fit.scratch[0], fit.scratch[1], fit.own_variance
    for k in range(len(prior)):
        squares[k], determined[k] = first_count * first[k], first_count
    for store in range(len(fit.own)):
        own, gram = fit.own[store], fit.own_gram[store]
        for k in range(len(prior)):
            squares[k] += own[k] ** 2
            determined[k] += gram[k] * prior[k] / (1 + gram[k] * prior[k])
    for k in range(len(prior)):
        prior[k] = squares[k] / determined[k]


@helper
def log_factor(fit: Regression, store: int, x: Floats) -> float:
    total, own = 0.0, fit.own[store]
    for k in range(len(fit.effect)):
        total += x[k] * fit.effect[k]
    for k in range(len(own)):
        total += x[k] * own[k]
    return total


@helper
def log_factor_variance(fit: Regression, x: Floats) -> float:
    total = 0.0
    for k in range(len(x)):
        total += x[k] ** 2 * fit.variance[k]
    return total
