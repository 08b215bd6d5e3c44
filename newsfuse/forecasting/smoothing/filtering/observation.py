"""One period's forecast for a product's stores, and their sales as the filter may learn from them."""

import math

import numpy as np

from newsfuse.forecasting.smoothing.censoring import tail_draw, tail_moments
from newsfuse.forecasting.smoothing.filtering.level import reweigh, start
from newsfuse.forecasting.smoothing.filtering.regression import log_factor, log_factor_variance
from newsfuse.forecasting.smoothing.filtering.state import Evidence, Product
from newsfuse.forecasting.smoothing.filtering.variance import compiled_variance_ratio
from newsfuse.running.compiling import Record, helper

LARGEST_EFFECT = 4.0  # in log demand: about 55 times
SLACK = 2.0  # units that are never an outlier
_MOST_HIDDEN = 3.0  # times the largest sale: where every sale sells out, nothing else bounds demand
_LUMP_MARGIN = 1.5  # a lump may be so much larger than those before it


@helper
def predict(product: Product, evidence: Evidence, t: int, settings: Record) -> None:
    """Expected demand is the product's level, times the store's share, times the regressors' effect."""
    common, level = product.common[0], product.tracks[len(product.stores)].level
    shared, split, day = evidence.shared[t], np.uint64(evidence.own.shape[2]), evidence.month_day[t]
    common.day_effect = product.days[day].effect if day >= 0 else 0.0
    for i, column in enumerate(product.columns):
        store, x, usual, own = product.stores[i], product.x[i], product.usual[i], evidence.own[t, column]
        if not store.seen:
            store.base, store.dispersion = common.base, common.dispersion
            start(product.tracks[i], max(common.share, 1e-250))
            for k in range(len(usual)):
                usual[k] = product.usual[-1, k]
        for k in range(split):
            x[k] = own[k] - usual[k]
        for k in range(np.uint64(len(shared))):
            x[split + k] = shared[k] - usual[split + k]
        set_factor(product, i)
        store.expected = level * product.tracks[i].level * store.factor
        if not store.seen:
            store.size = store.expected
        store.variance_ratio = variance_ratio_of(store, common.unit_size, settings)


@helper
def set_factor(product: Product, i: int) -> None:
    store, effect = product.stores[i], log_factor(product.fit, i, product.x[i])
    store.effect = min(max(effect, -LARGEST_EFFECT), LARGEST_EFFECT)
    store.excess = effect - store.effect
    store.factor = math.exp(store.base + store.effect + product.common[0].day_effect)


@helper
def variance_ratio_of(store: Record, unit_size: float, settings: Record) -> float:
    relative, power = settings.relative_variance, settings.variance_power
    return compiled_variance_ratio(store.expected, store.size, unit_size, relative, power)


@helper
def change_unit(product: Product, unit_size: float, settings: Record) -> None:
    """The variance that the sales have shown stays. Only its prior changes."""
    common, log_change, known = product.common[0], 0.0, 0
    for store in product.stores:
        change = store.variance_ratio / variance_ratio_of(store, unit_size, settings)
        store.variance_ratio /= change
        if store.seen:
            store.squares, store.dispersion = store.squares * change, store.dispersion * change
            log_change, known = log_change + math.log(change), known + 1
    common.dispersion *= math.exp(log_change / max(known, 1))
    common.unit_size = unit_size


@helper
def take_sales(product: Product, evidence: Evidence, t: int, settings: Record) -> None:
    common, whole = product.common[0], product.tracks[len(product.stores)]
    common.known = common.observed = common.unknown_event = common.event_error = 0.0
    for i, column in enumerate(product.columns):
        store, track = product.stores[i], product.tracks[i]
        store.observation_weight, store.weight = evidence.observation_weight[t, column], 0.0
        store.winsorised = store.demand = evidence.sales[t, column]
        store.imputed, store.information = store.demand, 1.0
        common.unknown_event = max(common.unknown_event, evidence.unknown_event[t, column])
        common.event_error = max(common.event_error, evidence.event_error[t, column])
        if store.observation_weight > 0 and store.first_sale > 0 and store.demand > 0:
            # A launch day or a typo would otherwise set the level for weeks.
            is_outlier = store.first_sale > settings.restart_ratio * (store.demand + SLACK * common.unit_size)
            if is_outlier:
                _forget(store)
            store.first_sale = 0.0
        if evidence.unlisted[t, column]:
            _forget(store)
        store.largest = max(store.largest, store.demand if store.observation_weight > 0 else 0.0)
        common.known += store.seen > 0
        if store.observation_weight <= 0 or not store.seen:
            continue
        common.observed += 1
        of_mean = max(track.variance, whole.variance) + track.shift_variance + whole.shift_variance
        of_mean += log_factor_variance(product.fit, product.x[i])
        of_mean += common.event_variance * evidence.unknown_event[t, column] + evidence.event_error[t, column]
        store.variance = store.expected * (store.dispersion * store.variance_ratio + of_mean * store.expected)
        store.weight = store.observation_weight / (store.dispersion * store.variance_ratio)
        if evidence.sold_out[t, column]:
            _censor(store, common.step, evidence.draws[t, column])
    if not common.known:
        reweigh(whole, 0.0)


@helper
def _forget(store: Record) -> None:
    """Its next observation counts as its first."""
    store.seen = store.recent = store.squares = store.count = 0.0


@helper
def _censor(store: Record, step: float, draw: float) -> None:
    """The period counts by its information, and its error is scaled up to match, as in Fisher scoring."""
    most = _MOST_HIDDEN * store.largest
    store.imputed = min(tail_draw(store.demand, store.expected, store.variance, step, draw), most)
    mean, store.information = tail_moments(store.demand, store.expected, store.variance, step)
    if mean > most:
        mean, store.information = most, 1.0
    store.demand = min(store.expected + (mean - store.expected) / store.information, most)
    noise = store.expected * store.dispersion * store.variance_ratio
    store.weight *= noise / (noise + store.variance * (1 / store.information - 1))


@helper
def winsorise(product: Product, settings: Record) -> None:
    """Bounds what one store alone sold, by the surprise of the others.

    Each outlier widens the upper bound for a while, so bulk orders that recur count as demand.
    """
    common, sales, expected, largest = product.common[0], 0.0, 0.0, 0.0
    for store in product.stores:
        if store.weight > 0:
            sales += pooling_weight(store) * store.demand
            expected += pooling_weight(store) * store.expected
    for store in product.stores:
        if store.weight > 0:
            others, surprise = expected - pooling_weight(store) * store.expected, 1.0
            if common.observed > 1 and others > 1e-9 * expected:
                surprise = max(sales - pooling_weight(store) * store.demand, 0.0) / others
            high, low = store.expected * max(surprise, 1.0), store.expected * min(surprise, 1.0)
            bound = settings.outlier_bound * math.sqrt(high / store.weight + high**2 / store.seen)
            bound += SLACK * common.unit_size
            ratio = (store.demand - high) / bound
            largest = max(largest, ratio)
            store.lump = bound * max(min(ratio, 1 + _LUMP_MARGIN * (common.lump_ratio - 1)) - 1, 0.0)
            store.lump /= 1 + store.size * store.weight / settings.lump_sales
            store.winsorised = store.demand
            if common.observed > 1:
                store.winsorised = min(max(store.demand, low - bound), high + bound + store.lump)
    faded = common.lump_ratio * 0.5 ** (common.observed / settings.lump_memory)
    common.lump_ratio = max(min(largest, settings.lump_growth * common.lump_ratio), faded, 1.0)


@helper
def pooling_weight(store: Record) -> float:
    """A store whose share is still uncertain says less about the product."""
    return float(store.weight * store.seen / (store.seen + 1))
