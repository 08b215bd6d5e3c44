"""Each effect's prior: a product is pulled to its group and the group to the range, as far as they agree."""

from collections.abc import Sequence

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecasting.smoothing.regressors import Regressor

_ROUNDS = 8
_SPREAD_PRIOR = 3  # the expected spread of groups, or of products, counts as this many seen


def pooled_effects(
    regressors: Sequence[Regressor], estimates: Floats, information: Floats, groups: Integers, count: int
) -> Floats:
    """Means and variances, as (2, products + count, epochs, regressors), under a nested random-effects model.

    A product's own evidence is left out of its prior. The last rows are for a newcomer to each group.
    """
    start, expected = np.array(
        [(regressor.prior_mean, regressor.product_sd**2) for regressor in regressors]
    ).T
    blank = np.zeros((count, *estimates.shape[1:]))
    estimates, information = (np.concatenate([part, blank]) for part in (estimates, information))
    groups = np.append(groups, np.arange(count))
    of_range, of_groups, of_products = expected / 2, expected / 4, expected / 4
    members = np.eye(count)[groups].T

    def by_group(values: Floats) -> Floats:
        return np.tensordot(members, values, axes=1)

    for _ in range(_ROUNDS):
        weight = information / (1 + information * of_products)
        mass, moment = by_group(weight), by_group(weight * estimates)
        keeps = 1 / (1 + mass * of_groups)  # the share of a group's mean that comes from the range
        precision, pull = (
            (mass * keeps).sum(axis=0) + 1 / of_range,
            (moment * keeps).sum(axis=0) + start / of_range,
        )
        centre = pull / precision
        means = keeps * (centre + moment * of_groups)
        determined = weight * of_products
        last = of_groups, of_products
        of_range = np.maximum(expected / 2, (centre - start) ** 2)
        of_groups = _spread(means - centre, 1 - keeps, expected / 4)
        of_products = _spread(determined * (estimates - means[groups]), determined, expected / 4)
    of_groups, of_products = last
    others, their_moment = np.maximum(mass[groups] - weight, 0), moment[groups] - weight * estimates
    they_keep = 1 / (1 + others * of_groups)
    precision = precision - (mass * keeps)[groups] + others * they_keep
    centre = (pull - (moment * keeps)[groups] + their_moment * they_keep) / precision
    mean = they_keep * (centre + their_moment * of_groups)
    return np.array([mean, of_products + they_keep * of_groups + they_keep**2 / precision], dtype=np.float32)


def _spread(deviations: Floats, determined: Floats, expected: Floats) -> Floats:
    return ((deviations**2).sum(axis=0) + _SPREAD_PRIOR * expected / 2) / (
        determined.sum(axis=0) + _SPREAD_PRIOR
    )
