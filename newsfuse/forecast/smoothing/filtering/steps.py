"""The steps of one period, for one product's stores.

A store's expected demand is the product's level, times the store's share, times the drivers' effect. The
product's level follows the stores' total, and the shares follow how that total was split.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecast.smoothing.filtering.level import SPEEDS, follow, start
from newsfuse.forecast.smoothing.filtering.regression import Regression, log_factor, observe, observe_store
from newsfuse.forecast.smoothing.filtering.state import Evidence
from newsfuse.running.compiling import Record, helper

LARGEST_EFFECT = 4.0  # in log demand: about 55 times
BULK = 0.03  # the relative variance that a large seller is taken to have, until it shows its own
SCATTER_POWER = 0.3  # on a busy day the variance grows a little faster than the mean
_FREAK = 3.0  # deviations
_HUBER = 3.0
_CONTRAST_DISCOUNT = 0.1  # stores differ in more ways than their drivers


class Product(NamedTuple):
    members: Integers  # its columns in the panel
    stores: NDArray  # of STORE
    tracks: NDArray  # of TRACK: each store's share, and last the product's level
    chain: NDArray  # one CHAIN
    fit: Regression
    usual: Floats  # (stores + 1, drivers) trailing means, and last their mean over the stores
    x: Floats  # likewise, the current distance from them
    merits: Floats  # (3, speeds): of the shares in all stores, their latest evidence, and none


@helper
def unit_of(expected: float, size: float, unit_size: float) -> float:
    """The variance of demand over its mean, at noise 1."""
    return (unit_size + BULK * size) * ((unit_size + expected) / (unit_size + size)) ** SCATTER_POWER


@helper
def expect(product: Product, evidence: Evidence, t: int) -> None:
    chain, level = product.chain[0], product.tracks[len(product.members)].level
    shared, split = evidence.shared[t], np.uint64(evidence.own.shape[2])
    for i, column in enumerate(product.members):
        store, x, usual, own = product.stores[i], product.x[i], product.usual[i], evidence.own[t, column]
        if not store.seen:
            store.base, store.noise = chain.base, chain.noise
            start(product.tracks[i], chain.typical)
            for k in range(len(usual)):
                usual[k] = product.usual[-1, k]
        for k in range(split):
            x[k] = own[k] - usual[k]
        for k in range(np.uint64(len(shared))):
            x[split + k] = shared[k] - usual[split + k]
        store.factor = _factor(product, i)
        store.expected = level * product.tracks[i].level * store.factor
        if not store.seen:
            store.size = store.expected
        store.unit = unit_of(store.expected, store.size, chain.unit_size)


@helper
def _factor(product: Product, i: int) -> float:
    effect = log_factor(product.fit, i, product.x[i])
    return math.exp(product.stores[i].base + min(max(effect, -LARGEST_EFFECT), LARGEST_EFFECT))


@helper
def take_sales(product: Product, evidence: Evidence, t: int, pace: Record) -> int:
    """Returns how many stores with a history have sales in this period."""
    chain, common, count = product.chain[0], product.tracks[len(product.members)], 0
    for i, column in enumerate(product.members):
        store, track, trust = product.stores[i], product.tracks[i], evidence.trust[t, column]
        store.trust, store.weight, store.demand = trust, 0.0, evidence.sales[t, column]
        store.winsorised = store.demand
        if trust <= 0 or not store.seen:
            continue
        count += 1
        expected, unit = store.expected, store.unit
        doubt = max(track.doubt, common.doubt) + track.shift + common.shift
        doubt += effect_doubt(product.fit, product.x[i]) + chain.festive * evidence.unknown_event[t, column]
        variance = expected * (store.noise * unit + doubt * expected)
        square = (store.demand - expected) ** 2
        if evidence.sold_out[t, column]:
            store.demand, square = _hidden(store.demand, expected, variance, chain.unit_size)
        store.weight = trust / (store.noise * unit)
        square = min(square, (_FREAK * math.sqrt(variance) + 2 * chain.unit_size) ** 2)
        share = trust * min(expected / chain.unit_size, 1.0) * expected * store.noise * unit / variance
        store.squares = pace.noise * store.squares + share * store.noise * square / variance
        store.count = pace.noise * store.count + share
    return count


@helper
def _hidden(sales: float, expected: float, variance: float, unit_size: float) -> tuple[float, float]:
    """The mean demand, and its mean squared error, given that a logistic law has reached the sales."""
    scale, bound = 0.55 * math.sqrt(variance) + 1e-9 * unit_size, sales - unit_size / 2
    room = min(max((expected - bound) / scale, -30.0), 30.0)
    chance = 1 / (1 + math.exp(-room))
    demand = max(bound + scale * math.log1p(math.exp(room)) / chance, sales)
    return demand, (demand - expected) ** 2 + scale**2 * (1 + 2.29 * chance**3)


@helper
def effect_doubt(fit: Regression, x: Floats) -> float:
    doubt = 0.0
    for k in range(len(x)):
        doubt += x[k] ** 2 * fit.variance[k]
    return doubt


@helper
def winsorise(product: Product) -> float:
    """Holds back what one store alone sold, and returns the sales over those expected."""
    surprise, unit_size = math.nan, product.chain[0].unit_size
    for _ in range(4):
        sold = due = 0.0
        for store in product.stores:
            if store.weight > 0:
                store.winsorised = store.demand
                if surprise >= 0:
                    high, low = store.expected * max(surprise, 1.0), store.expected * min(surprise, 1.0)
                    slack = _FREAK * math.sqrt(high / store.weight + high**2 / store.seen) + 2 * unit_size
                    store.winsorised = min(max(store.demand, low - slack), high + slack)
                sold += store.weight * store.winsorised * _maturity(store)
                due += store.weight * store.expected * _maturity(store)
        if sold / due == surprise:
            break
        surprise = sold / due
    return surprise


@helper
def _maturity(store: Record) -> float:
    return store.seen / (store.seen + 1)


@helper
def learn_effects(product: Product, evidence: Evidence, t: int, count: int, festive: float) -> float:
    """From the stores' mean error, and from how they differed. Returns that mean."""
    chain, fit, mean_x = product.chain[0], product.fit, product.x[-1]
    total = mean = 0.0
    for k in range(len(mean_x)):
        mean_x[k] = 0.0
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            _measure(store, chain.unit_size)
            total += store.precision
            mean += store.precision * store.error
            x = product.x[i]
            for k in range(len(mean_x)):
                mean_x[k] += store.precision * x[k]
    for k in range(len(mean_x)):
        mean_x[k] /= total
    mean /= total
    noise = (1 + chain.correlation * (count - 1)) / total + festive * chain.festive
    deviations = abs(mean) / math.sqrt(noise + effect_doubt(fit, mean_x))
    observe(fit, mean_x, 0, len(mean_x), mean, _HUBER / max(deviations, _HUBER) / noise)
    return mean


@helper
def _measure(store: Record, unit_size: float) -> None:
    """The error is the log ratio for large sales, and the Poisson score for small ones."""
    sold, due = store.winsorised + unit_size, store.expected + unit_size
    middle = (sold + due) / 2 if abs(sold - due) < 0.01 * due else (sold - due) / math.log(sold / due)
    middle = max(middle - unit_size, store.expected / 4)
    store.error = (store.winsorised - store.expected) / middle
    store.precision = (
        store.weight * _maturity(store) * middle * (due + 2 * unit_size) / (middle + 3 * unit_size)
    )


@helper
def learn_contrasts(product: Product, evidence: Evidence, mean: float, apart: Floats) -> None:
    """A promotion in some stores and not in others on one date is evidence that the mean hides."""
    first, stop = evidence.by_store, evidence.own.shape[2]
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            for k in range(np.uint64(first), np.uint64(stop)):
                apart[k] = product.x[i, k] - product.x[-1, k]
            weight, error = store.precision / (1 - product.chain[0].correlation), store.error - mean
            # A store that was shut unannounced is far out, for a reason that no driver has.
            weight *= _HUBER / max(abs(error) * math.sqrt(weight) / 2, _HUBER)
            observe(product.fit, apart, first, stop, error, _CONTRAST_DISCOUNT * weight)


@helper
def learn_stores(product: Product, mean: float, festive: float, pace: Record) -> None:
    fit = product.fit
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            x, error = product.x[i], store.error - mean
            for k in range(fit.own.shape[1]):
                error -= (x[k] - product.x[-1, k]) * fit.change[k]
            weight = store.precision / (1 - product.chain[0].correlation)
            weight /= 1 + festive * product.chain[0].festive * weight / 4
            weight *= _HUBER / max(abs(error) * math.sqrt(weight), _HUBER)
            observe_store(fit, i, x, error, weight, pace.own_effects)


@helper
def follow_levels(product: Product, count: int, festive: float, pace: Record) -> float:
    """With the effects as they are now known. Returns the level that this period alone shows."""
    chain, common = product.chain[0], product.tracks[len(product.members)]
    sold = due = 0.0
    for i, store in enumerate(product.stores):
        if store.weight > 0:
            store.factor = _factor(product, i)
            sold += store.weight * _maturity(store) * store.winsorised
            due += store.weight * _maturity(store) * store.factor * product.tracks[i].level
    shown = sold / due
    inflation = 1 + chain.correlation * (count - 1) + festive * chain.festive * due * common.level
    follow(common, sold / inflation, due / inflation, pace, product.merits[2], product.merits[1])
    for speed in range(SPEEDS):
        product.merits[1, speed] = 0.0
    for i, store in enumerate(product.stores):
        if store.weight > 0 and shown > 0:
            weight = store.weight / (
                1 - chain.correlation + festive * chain.festive * store.weight * store.expected
            )
            track, lesson = product.tracks[i], product.merits[1]
            follow(
                track, weight * store.demand, weight * store.factor * shown, pace, product.merits[0], lesson
            )
    for speed in range(SPEEDS):
        product.merits[0, speed] = (
            pace.memory * product.merits[0, speed] + product.merits[1, speed] / count**0.75
        )
    return shown
