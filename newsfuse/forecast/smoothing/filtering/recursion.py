"""The filter's main loop."""

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecast.smoothing.filtering.bookkeeping import admit, pool_dispersions, record, update_means
from newsfuse.forecast.smoothing.filtering.learning import (
    learn_common_variance,
    learn_contrasts,
    learn_dispersions,
    learn_effects,
    learn_levels,
    learn_store_effects,
)
from newsfuse.forecast.smoothing.filtering.level import TRACK, start
from newsfuse.forecast.smoothing.filtering.month_days import DAYS, MONTH_DAY
from newsfuse.forecast.smoothing.filtering.observation import change_unit, predict, take_sales, winsorise
from newsfuse.forecast.smoothing.filtering.regression import fresh_regression, solve
from newsfuse.forecast.smoothing.filtering.state import (
    COMMON,
    STORE,
    Evidence,
    FilterStates,
    Product,
    blank_states,
)
from newsfuse.running.compiling import REORDERED, Record, compiled, helper

_FIRST_CORRELATION = 0.2
_FIRST_COUNT = 3  # of periods that first values count as


def run_filter(
    evidence: Evidence, member: Integers, means: Floats, variances: Floats, settings: NDArray
) -> FilterStates:
    """`member` is each series' product. The priors of the effects are (products, epochs, regressors)."""
    (periods, series), (products, _, regressors) = evidence.sales.shape, means.shape
    states = blank_states(periods, series, products, evidence.own.shape[2], regressors)
    for position, (mean, variance) in enumerate(zip(means, variances, strict=True)):
        columns = np.flatnonzero(member == position)
        count = len(columns)
        records = np.zeros(count, STORE), np.zeros(count + 1, TRACK), np.zeros(1, COMMON)
        fit = fresh_regression(count, evidence.own_variance, mean[0], variance[0])
        usual, x = np.zeros((2, count + 1, regressors))
        product = Product(columns, *records, np.zeros(DAYS, MONTH_DAY), fit, usual, x)
        _filter(product, evidence, mean, variance, settings, position, states)
    if not np.isfinite(states.level * states.level * states.dispersion).all():
        raise FloatingPointError
    return states


@compiled(fastmath=REORDERED)
def _filter(
    product: Product,
    evidence: Evidence,
    means: Floats,
    variances: Floats,
    records: NDArray,
    position: int,
    states: FilterStates,
) -> None:
    settings, common, whole = records[0], product.common[0], product.tracks[len(product.stores)]
    _begin(common, whole, evidence.unit_size[0, position], settings)
    for t in range(len(evidence.sales)):
        predict(product, evidence, t, settings)
        states.common[t, position], is_open = whole.level, False
        for store, column in zip(product.stores, product.columns):  # noqa: B905
            states.forecast[t, column] = store.expected
            states.variance[t, column] = store.expected * store.dispersion * store.variance_ratio
            is_open |= evidence.observation_weight[t, column] > 0
        common.step, shown = evidence.step[t, position], whole.level
        if evidence.unit_size[t, position] != common.unit_size:
            change_unit(product, evidence.unit_size[t, position], settings)
        take_sales(product, evidence, t, settings)
        if common.observed:
            winsorise(product, settings)
            learn_dispersions(product, settings)
            learn_common_variance(product, settings)
            error, epoch = learn_effects(product, evidence, t, settings), evidence.epoch[t]
            if common.observed > 1:
                learn_contrasts(product, evidence, error, settings)
            solve(product.fit, means[epoch], variances[epoch], evidence.bounds, settings)
            if common.observed > 1:
                learn_store_effects(product, evidence, error, settings)
            shown = learn_levels(product, settings)
        if is_open:
            admit(product, shown, settings)
            update_means(product, settings)
            pool_dispersions(product, settings)
        record(product, evidence, t, position, states)


@helper
def _begin(common: Record, whole: Record, unit_size: float, settings: Record) -> None:
    start(whole, 1.0)
    common.unit_size, common.dispersion, common.lump_ratio = unit_size, settings.first_dispersion, 1.0
    common.correlation = min(_FIRST_CORRELATION, settings.most_correlation)
    common.event_variance = settings.event_variance
    common.correlation_count = common.event_count = _FIRST_COUNT
