"""The end of one period: stores that join, trailing means, and the record of the state."""

import math

from newsfuse.forecasting.smoothing.filtering.level import reweigh, start, update
from newsfuse.forecasting.smoothing.filtering.observation import variance_ratio_of
from newsfuse.forecasting.smoothing.filtering.regression import log_factor, reweigh_effects
from newsfuse.forecasting.smoothing.filtering.state import Evidence, FilterStates, Product
from newsfuse.running.compiling import Record, helper

_FIRST_WEIGHT = 0.7  # of a store's first sales, which are often of a part of a period
_JUMP = 2.0  # of the dispersion in one period
_NEW_STORE_VARIANCE = 0.1  # of its log level


@helper
def admit(product: Product, shown: float, settings: Record) -> None:
    """A store's first sales set its share. A few units say little, so they are shrunk to a typical one."""
    common, whole = product.common[0], product.tracks[len(product.stores)]
    level, prior, total, admitted = max(shown, whole.level / 4), 2 * common.unit_size, 0.0, 0
    share = common.share if common.known else _first_share(product, level)
    for i, store in enumerate(product.stores):
        if store.observation_weight > 0 and not store.seen:
            track, exposure = product.tracks[i], store.factor * level
            start(track, (store.demand + prior) / (exposure + prior / share))
            store.first_sale, store.observation_weight = store.demand, 1.0
            store.expected = store.size = exposure * track.level
            store.weight = 1 / (store.dispersion * variance_ratio_of(store, common.unit_size, settings))
            weight = _FIRST_WEIGHT * store.weight
            update(track, weight * store.demand, weight * exposure, 0.0, settings)
            total += weight * store.demand
            admitted += 1
    if total and not common.known:
        total /= 1 + common.correlation * (admitted - 1)
        update(whole, total, total / whole.level, 0.0, settings)


@helper
def _first_share(product: Product, level: float) -> float:
    sales, exposure = 1e-9, 0.0
    for store in product.stores:
        if store.observation_weight > 0:
            sales, exposure = sales + store.demand, exposure + store.factor * level
    return sales / exposure


@helper
def update_means(product: Product, settings: Record) -> None:
    """Each store's trailing means, and the typical store's."""
    common, mean = product.common[0], product.usual[-1]
    known = log_share = base = 0.0
    for k in range(len(mean)):
        mean[k] = 0.0
    for i, store in enumerate(product.stores):
        x, usual, weight = product.x[i], product.usual[i], store.observation_weight
        if store.weight > 0:
            in_level = weight * (common.level_weight if store.seen else 1.0)
            store.seen += weight
            store.recent = settings.regressor_discount * store.recent + in_level
            gain = in_level / store.recent
            store.base += gain * store.effect
            store.size += max(1 - settings.dispersion_discount, weight / store.seen) * (
                store.expected - store.size
            )
            for k in range(len(usual)):
                usual[k] += gain * x[k]
        if store.seen:
            known += 1
            log_share += math.log(product.tracks[i].level)
            base += store.base
            for k in range(len(mean)):
                mean[k] += usual[k]
    for k in range(len(mean)):
        mean[k] /= known
    common.share, common.base = math.exp(log_share / known), base / known


@helper
def pool_dispersions(product: Product, settings: Record) -> None:
    """Shrinks each store's dispersion to the product's."""
    common, known, squares, count = product.common[0], 0.0, 0.0, 0.0
    for store in product.stores:
        if store.seen:
            known, squares, count = known + 1, squares + store.squares, count + store.count
    dispersion = (squares + settings.first_dispersion * math.sqrt(known)) / (count + math.sqrt(known))
    # The first periods were weighed by a guess at the dispersion, and those before the first lumps by one
    # that was far too low. Neither must rule for years.
    factor = common.dispersion / dispersion
    if count < settings.early_periods * known or (settings.early_periods and factor < 1 / _JUMP):
        reweigh_effects(product.fit, factor)
        for track in product.tracks:
            reweigh(track, factor)
    common.dispersion, prior = dispersion, settings.dispersion_pooling
    for store in product.stores:
        least = 0.9 * common.unit_size / (common.unit_size + 3 * store.size) + 1e-4  # of whole units
        store.dispersion = max((store.squares + prior * dispersion) / (store.count + prior), least)


@helper
def record(product: Product, evidence: Evidence, t: int, position: int, states: FilterStates) -> None:
    common, fit, whole = product.common[0], product.fit, product.tracks[len(product.stores)]
    for i, column in enumerate(product.columns):
        store, track = product.stores[i], product.tracks[i]
        usual = product.usual[i] if store.seen else product.usual[-1]
        share, base = (track.level, store.base) if store.seen else (common.share, common.base)
        states.demand[t, column], states.winsorised[t, column] = (
            store.imputed,
            store.winsorised if store.information == 1 else store.imputed,
        )
        states.factor[t, column] = store.factor
        states.level[t, column] = whole.level * share * math.exp(base)
        states.centre[t, column] = log_factor(fit, i, usual)
        states.size[t, column] = store.size if store.seen else states.level[t, column]
        states.dispersion[t, column] = store.dispersion
        variance = max(track.variance, whole.variance) + track.shift_variance
        states.level_variance[t, column] = whole.shift_variance + (
            variance if store.seen else _NEW_STORE_VARIANCE
        )
        states.gain[t, column] = common.correlation * whole.gain + (1 - common.correlation) * track.gain
        latest = track if track.age < whole.age else whole
        states.age[t, column], states.jump[t, column] = latest.age, latest.jump
        for k in range(fit.own.shape[1]):
            states.own[t, column, k] = fit.own[i, k]
    for k in range(len(fit.effect)):
        states.effect[t, position, k], states.effect_variance[t, position, k] = fit.effect[k], fit.variance[k]
        states.information[t, position, k] = fit.gram[k, k]
        states.usual[t, position, k] = product.usual[-1, k]
    states.event_variance[t, position] = common.event_variance
    states.day_effect[t, position] = product.days[evidence.month_day[t]].effect
