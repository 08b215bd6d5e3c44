"""The log effect of each regressor, learned from the errors of the forecasts as they come.

Each regressor enters as its distance from its own trailing mean, because the level holds the rest. So a
change is counted once. The product's effects are a discounted ridge regression with a heavy-tailed prior, and
each store's differences from them have a Kalman filter without covariances.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import helper


class Regression(NamedTuple):
    """The last axis runs over regressors. Those in which stores may differ come first."""

    gram: Floats
    gradient: Floats  # of the log likelihood, at the effects
    effect: Floats
    change: Floats  # in the latest period
    variance: Floats  # of the effect
    prior_variance: Floats  # widened where an effect has proved large
    own_gram: Floats  # (series, own regressors), like the next two
    own_moment: Floats
    own: Floats
    own_variance: Floats
    scratch: Floats  # (2, regressors)


def fresh_regressions(series: int, own_variance: Floats, means: Floats, variances: Floats) -> Regression:
    """Of all products, along a first axis. The stores' own arrays run over all series."""
    (products, count), own = means.shape, np.zeros((3, series, len(own_variance)))
    sums = np.zeros((products, count, count)), np.zeros((products, count))
    effects = means.copy(), np.zeros((products, count)), variances.copy(), variances.copy()
    return Regression._make(
        [*sums, *effects, *own, np.tile(own_variance, (products, 1)), np.zeros((2, count))]
    )


@helper
def regression_of(every: Regression, product: int, first: int, stop: int) -> Regression:
    """Of the product with these series."""
    return Regression(
        every.gram[product],
        every.gradient[product],
        every.effect[product],
        every.change[product],
        every.variance[product],
        every.prior_variance[product],
        every.own_gram[first:stop],
        every.own_moment[first:stop],
        every.own[first:stop],
        every.own_variance[product],
        every.scratch,
    )


@helper
def observe(
    fit: Regression, x: Floats, first: int, stop: int, error: float, weight: float, discount: float
) -> None:
    """One row, which only the regressors from `first` up to `stop` can explain."""
    for k in range(np.uint64(first), np.uint64(stop)):
        if x[k] or (discount < 1 and fit.gram[k, k]):
            weighted, row = weight * x[k], fit.gram[k]
            fit.gradient[k] = discount * fit.gradient[k] + weighted * error
            for other in range(np.uint64(first), np.uint64(stop)):
                row[other] = discount * row[other] + weighted * x[other]


@helper
def solve(fit: Regression, mean: Floats, variance: Floats, bounds: Floats, widest: float) -> None:
    """One Gauss-Seidel sweep from the last solution, then MacKay's update of each prior variance."""
    effect, gradient, count = fit.effect, fit.gradient, len(fit.effect)
    information, precision = fit.scratch[0], fit.scratch[1]
    for k in range(count):
        information[k] = fit.gram[k, k]
    for k in range(count):
        precision[k] = 1 / fit.prior_variance[k]
        fit.variance[k] = 1 / (information[k] + precision[k])
    for k in range(count):
        step = (gradient[k] + (mean[k] - effect[k]) * precision[k]) * fit.variance[k]
        fit.change[k] = step = min(max(step, bounds[0, k] - effect[k]), bounds[1, k] - effect[k])
        effect[k] += step
        if information[k]:
            row = fit.gram[k]
            for other in range(count):
                gradient[other] -= step * row[other]
    for k in range(count):
        widened = ((effect[k] - mean[k]) ** 2 + variance[k]) / (
            information[k] * fit.variance[k] + 1
        )  # Cauchy
        # Without a limit, regressors that a few periods confound can run apart.
        fit.prior_variance[k] = min(widened, max(widest, variance[k]))


@helper
def reweigh_effects(fit: Regression, factor: float) -> None:
    for k in range(len(fit.effect)):
        row = fit.gram[k]
        fit.gradient[k] *= factor
        for other in range(len(row)):
            row[other] *= factor
    for store in range(len(fit.own)):
        for k in range(fit.own.shape[1]):
            fit.own_gram[store, k] *= factor
            fit.own_moment[store, k] *= factor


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
