"""The filter's main loop."""

from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecasting.smoothing.filtering.bookkeeping import admit, pool_dispersions, record, update_means
from newsfuse.forecasting.smoothing.filtering.learning import (
    learn_common_variance,
    learn_contrasts,
    learn_dispersions,
    learn_effects,
    learn_levels,
    learn_store_effects,
)
from newsfuse.forecasting.smoothing.filtering.level import start
from newsfuse.forecasting.smoothing.filtering.month_days import DAYS
from newsfuse.forecasting.smoothing.filtering.observation import change_unit, predict, take_sales, winsorise
from newsfuse.forecasting.smoothing.filtering.regression import (
    regression_of,
    solve,
    update_own_variance,
)
from newsfuse.forecasting.smoothing.filtering.state import (
    Evidence,
    FilterStates,
    Product,
)
from newsfuse.running.compiling import REORDERED, Record, compiled, helper

_FIRST_CORRELATION = 0.2
_FIRST_COUNT = 3  # of periods that first values count as


@compiled(fastmath=REORDERED)
def filter_rows(
    every: Product,
    firsts: Integers,
    since: int,
    until: int,
    evidence: Evidence,
    means: Floats,
    variances: Floats,
    settings: NDArray,
    states: FilterStates,
) -> None:
    """The series of product k are those from `firsts[k]` in `every`."""
    for position in range(len(firsts) - 1):
        first, stop = firsts[position], firsts[position + 1]
        wider = slice(first + position, stop + position + 1)  # with a last row for the product itself
        product = Product(
            every.columns[first:stop],
            every.stores[first:stop],
            every.tracks[wider],
            every.common[position : position + 1],
            every.days[DAYS * position : DAYS * (position + 1)],
            regression_of(every.fit, position, first, stop),
            every.usual[wider],
            every.x[wider],
        )
        if not since:
            _begin(product, evidence.unit_size[0, position], settings[0])
        for t in range(since, until):
            _step(product, evidence, t, means[position], variances[position], settings[0], position, states)


@helper
def _step(
    product: Product,
    evidence: Evidence,
    t: int,
    means: Floats,
    variances: Floats,
    settings: Record,
    position: int,
    states: FilterStates,
) -> None:
    common, whole = product.common[0], product.tracks[len(product.stores)]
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
        solve(product.fit, means[epoch], variances[epoch], evidence.bounds, settings.widest_prior)
        if common.observed > 1:
            learn_store_effects(product, error, settings)
            update_own_variance(product.fit, evidence.own_variance, settings.store_effects_prior)
        shown = learn_levels(product, settings)
    if is_open:
        admit(product, shown, settings)
        update_means(product, settings)
        pool_dispersions(product, settings)
    record(product, evidence, t, position, states)


@helper
def _begin(product: Product, unit_size: float, settings: Record) -> None:
    common = product.common[0]
    start(product.tracks[len(product.stores)], 1.0)
    common.unit_size, common.dispersion, common.lump_ratio = unit_size, settings.first_dispersion, 1.0
    common.correlation = min(_FIRST_CORRELATION, settings.most_correlation)
    common.event_variance = settings.event_variance
    common.correlation_count = common.event_count = _FIRST_COUNT
