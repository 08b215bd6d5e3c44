"""What one period's sales teach: variances, then effects, then the product's level and the stores' shares."""

import math

import numpy as np

from newsfuse.forecasting.smoothing.filtering.level import confirm, update
from newsfuse.forecasting.smoothing.filtering.month_days import update_day
from newsfuse.forecasting.smoothing.filtering.observation import SLACK, pooling_weight, set_factor
from newsfuse.forecasting.smoothing.filtering.regression import (
    log_factor_variance,
    observe,
    observe_store,
)
from newsfuse.forecasting.smoothing.filtering.state import Evidence, Product
from newsfuse.running.compiling import Record, helper


@helper
def learn_dispersions(product: Product, settings: Record) -> None:
    unit_size, gain = product.common[0].unit_size, 1 - settings.dispersion_discount
    for store in product.stores:
        if store.weight > 0:
            bound = settings.outlier_bound * math.sqrt(store.variance) + SLACK * unit_size + store.lump
            error = min(max(store.information * (store.demand - store.expected), -bound), bound)
            per_unit = store.dispersion * store.variance_ratio
            weight = store.observation_weight * min(store.expected / unit_size, 1.0)
            weight *= store.expected * per_unit / store.variance
            # Where most periods sell out, the level absorbs most of what the others say of the variance.
            store.censored += max(gain, 1 / (store.seen + 1)) * ((store.information < 1) - store.censored)
            count = max((1 - store.censored) ** 2, 0.1)
            # Rare sales take long to show their variance, so the memory is counted in sales.
            discount = 1 - gain * min(store.size / per_unit, 1.0)
            shown = store.dispersion * (count + error**2 / store.variance - store.information)
            store.squares = max(discount * store.squares + weight * shown, 0.0)
            # Sales count as exposure beside the forecast, or a level that is too low would pass for variance.
            store.count = discount * store.count + weight * count * (
                1 + settings.sales_exposure * error / store.expected
            )


@helper
def learn_common_variance(product: Product, settings: Record) -> None:
    """How large the errors of unknown events are, or on other days how far the stores' errors go together."""
    common, information, sales, expected = product.common[0], 0.0, 0.0, 0.0
    for store in product.stores:
        if store.weight > 0:
            information += store.weight * store.expected
            sales += pooling_weight(store) * store.winsorised
            expected += pooling_weight(store) * store.expected
    usual, square = _design_effect(common), (sales / expected - 1) ** 2 * information
    if common.unknown_event > 0:
        if settings.event_variance:
            of_event = information * common.event_variance
            share = common.unknown_event * of_event / (of_event + usual)
            common.event_count += share
            shown = min((square - usual) / information, 0.5)
            common.event_variance += share * (shown - common.event_variance) / common.event_count
            common.event_variance = max(common.event_variance, 1e-4)
    elif common.observed > 1:
        common.correlation_count = settings.dispersion_discount * common.correlation_count + 1
        shown = (min(square, settings.outlier_bound**2 * usual) - 1) / (common.observed - 1)
        common.correlation += (shown - common.correlation) / common.correlation_count
        common.correlation = min(max(common.correlation, 0.0), settings.most_correlation)
    common.event_noise = common.unknown_event * common.event_variance + common.event_error


@helper
def _design_effect(common: Record) -> float:
    """The variance of the stores' mean error, over what it would be if they were independent."""
    return float(1 + common.correlation * (common.observed - 1))


@helper
def learn_effects(product: Product, evidence: Evidence, t: int, settings: Record) -> float:
    """From the stores' mean error, which it returns."""
    common, fit, mean_x = product.common[0], product.fit, product.x[-1]
    total = mean = 0.0
    for k in range(len(mean_x)):
        mean_x[k] = 0.0
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            _measure_error(store, max(common.unit_size, store.dispersion * store.variance_ratio))
            total += store.precision
            mean += store.precision * store.error
            x = product.x[i]
            for k in range(len(mean_x)):
                mean_x[k] += store.precision * x[k]
    for k in range(len(mean_x)):
        mean_x[k] /= total
    mean /= total
    noise = _design_effect(common) / total + common.event_noise
    weight = _huber(abs(mean) / math.sqrt(noise + log_factor_variance(fit, mean_x)), settings) / noise
    observe(fit, mean_x, 0, len(mean_x), mean, weight, settings.effects_discount)
    if evidence.month_day[t] >= 0:
        update_day(product.days[evidence.month_day[t]], mean, weight, settings.month_day_shrinkage)
    return mean


@helper
def _measure_error(store: Record, unit_size: float) -> None:
    """The error is the log ratio for large sales, and the Poisson score for small ones."""
    sales, expected = store.winsorised + unit_size, store.expected + unit_size
    is_close = abs(sales - expected) < 0.01 * expected
    middle = (sales + expected) / 2 if is_close else (sales - expected) / math.log(sales / expected)
    middle = max(middle - unit_size, store.expected / 4)
    store.error = (store.winsorised - store.expected) / middle - store.excess
    store.precision = pooling_weight(store) * middle * (expected + 2 * unit_size) / (middle + 3 * unit_size)


@helper
def _huber(deviations: float, settings: Record) -> float:
    return float(settings.outlier_bound / max(deviations, settings.outlier_bound))


@helper
def learn_contrasts(product: Product, evidence: Evidence, mean: float, settings: Record) -> None:
    """A promotion in some stores and not in others on one date is evidence that the mean hides."""
    first, stop, contrast = evidence.by_store[0], evidence.by_store[1], product.fit.scratch[0]
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            for k in range(np.uint64(first), np.uint64(stop)):
                contrast[k] = product.x[i, k] - product.x[-1, k]
            weight, error = store.precision / (1 - product.common[0].correlation), store.error - mean
            weight *= _huber(abs(error) * math.sqrt(weight) / 2, settings)
            observe(product.fit, contrast, first, stop, error, settings.contrast_weight * weight, 1.0)
            # Nobody chose which store gets which yearly pattern, so those contrasts count in full.
            observe(
                product.fit,
                contrast,
                product.fit.own.shape[1],
                stop,
                error,
                (1 - settings.contrast_weight) * weight,
                1.0,
            )


@helper
def learn_store_effects(product: Product, mean: float, settings: Record) -> None:
    fit, common, mean_x = product.fit, product.common[0], product.x[-1]
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            x, error = product.x[i], store.error - mean
            for k in range(len(x)):
                error -= (x[k] - mean_x[k]) * fit.change[k]
            weight = store.precision / (1 - common.correlation)
            weight /= 1 + common.event_noise * weight / 4
            weight *= _huber(abs(error) * math.sqrt(weight), settings)
            observe_store(fit, i, x, error, weight, settings.store_effects_discount)


@helper
def learn_levels(product: Product, settings: Record) -> float:
    """With the effects as they are now known. Returns the level that this period alone shows."""
    common, whole = product.common[0], product.tracks[len(product.stores)]
    of_event, sales, exposure, lumps = common.event_noise, 0.0, 0.0, 0.0
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            set_factor(product, i)
            sales += pooling_weight(store) * store.winsorised
            lumps += pooling_weight(store) * store.lump
            exposure += pooling_weight(store) * store.factor * product.tracks[i].level
    shown, scale = sales / exposure, 1 / (_design_effect(common) + of_event * exposure * whole.level)
    common.level_weight = scale * _design_effect(common)
    update(whole, scale * sales, scale * exposure, scale * lumps, settings)
    for i, store in enumerate(product.stores):
        if store.weight > 0 and common.known == 1:
            confirm(product.tracks[i], whole)
        elif store.weight > 0 and shown > 0:
            scale = store.weight / (1 - common.correlation + of_event * store.weight * store.expected)
            # What was winsorised is missing from `shown`, and would be a vast share of the little left.
            level = max(
                shown,
                min(
                    shown + pooling_weight(store) * (store.demand - store.winsorised) / exposure, whole.level
                ),
            )
            update(
                product.tracks[i],
                scale * store.demand,
                scale * store.factor * level,
                scale * store.lump,
                settings,
            )
    return shown
