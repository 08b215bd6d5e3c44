"""The bookkeeping of one period: stores that join, what all stores have in common, and the record."""

import math

from newsfuse.forecast.smoothing.filtering.level import SPEEDS, follow, reweigh, start
from newsfuse.forecast.smoothing.filtering.regression import log_factor, reweigh_effects
from newsfuse.forecast.smoothing.filtering.state import Evidence, FilterStates
from newsfuse.forecast.smoothing.filtering.steps import Product, unit_of
from newsfuse.running.compiling import Record, helper

FIRST_NOISE = 1.2
_POOLING = 12  # a store's own noise counts as much as the product's after this many periods
_EARLY_UPLIFT = 1.1  # of a store's first sales, if they sold out
_FIRST_TRUST = 0.7  # in those sales, which are often of a part of a period


@helper
def learn_chain(product: Product, surprise: float, count: int, festive: float, pace: Record) -> None:
    """How alike the stores' errors are, and how large those of unknown occasions."""
    chain, evidence = product.chain[0], 0.0
    for store in product.stores:
        evidence += store.weight * store.expected
    usual, square = 1 + chain.correlation * (count - 1), (surprise - 1) ** 2 * evidence
    if festive > 0:
        share = festive * evidence * chain.festive / (evidence * chain.festive + usual)
        chain.feasts += share
        chain.festive += share * (min((square - usual) / evidence, 0.5) - chain.festive) / chain.feasts
        chain.festive = max(chain.festive, 1e-4)
    elif count > 1:
        chain.pairs = pace.noise * chain.pairs + 1
        chain.correlation += ((min(square, 9 * usual) - 1) / (count - 1) - chain.correlation) / chain.pairs
        chain.correlation = min(max(chain.correlation, 0.0), 0.8)


@helper
def admit(product: Product, evidence: Evidence, t: int, shown: float, count: int, pace: Record) -> None:
    """A store's first sales set its share. A few units say little, so they are pulled to the usual one."""
    chain, common, total = product.chain[0], product.tracks[len(product.members)], 0.0
    admitted = 0
    for i, column in enumerate(product.members):
        store, track = product.stores[i], product.tracks[i]
        if evidence.trust[t, column] > 0 and not store.seen:
            store.demand *= _EARLY_UPLIFT if evidence.sold_out[t, column] else 1.0
            due, pull = store.factor * max(shown, common.level / 4), 2 * chain.unit_size * (count > 0)
            start(track, (store.demand + pull + 1e-9) / (due + pull / chain.typical))
            store.expected = store.size = due * track.level
            store.trust, store.weight = (
                1.0,
                1 / (store.noise * unit_of(store.size, store.size, chain.unit_size)),
            )
            weight = _FIRST_TRUST * store.weight
            follow(track, weight * store.demand, weight * due, pace, product.merits[0], product.merits[1])
            total += weight * store.demand
            admitted += 1
    if total and not count:
        total /= 1 + chain.correlation * (admitted - 1)
        follow(common, total, total / common.level, pace, product.merits[2], product.merits[1])


@helper
def move_on(product: Product, pace: Record) -> None:
    chain, mean = product.chain[0], product.usual[-1]
    seen = log_share = base = squares = count = 0.0
    for k in range(len(mean)):
        mean[k] = 0.0
    for i, store in enumerate(product.stores):
        x, usual = product.x[i], product.usual[i]
        if store.weight > 0:
            trust = store.trust
            store.seen += trust
            store.mass = pace.usual * store.mass + trust
            gain = trust / store.mass
            store.base += gain * log_factor(product.fit, i, x)
            store.size += max(1 - pace.noise, trust / store.seen) * (store.expected - store.size)
            for k in range(len(usual)):
                usual[k] += gain * x[k]
        if store.seen:
            seen += 1
            log_share += math.log(product.tracks[i].level)
            base, squares, count = base + store.base, squares + store.squares, count + store.count
            for k in range(len(mean)):
                mean[k] += usual[k]
    for k in range(len(mean)):
        mean[k] /= seen
    chain.typical, chain.base = math.exp(log_share / seen), base / seen
    noise = (squares + FIRST_NOISE * math.sqrt(seen)) / (count + math.sqrt(seen))
    if count < _POOLING * seen:
        # The first periods were weighed by a guess at the noise. A low one must not let them rule for years.
        reweigh_effects(product.fit, chain.noise / noise)
        for track in product.tracks:
            reweigh(track, chain.noise / noise)
    chain.noise = noise
    for store in product.stores:
        least = (
            0.9 * chain.unit_size / (chain.unit_size + 3 * store.size) + 1e-4
        )  # whole units cannot scatter less
        store.noise = max((store.squares + _POOLING * chain.noise) / (store.count + _POOLING), least)


@helper
def record(product: Product, t: int, position: int, result: FilterStates) -> None:
    chain, fit, common = product.chain[0], product.fit, product.tracks[len(product.members)]
    for i, column in enumerate(product.members):
        store, track = product.stores[i], product.tracks[i]
        known = chain.typical > 1e-200
        usual = product.usual[i] if store.seen else product.usual[-1]
        share, base = (track.level, store.base) if store.seen else (chain.typical, chain.base)
        result.demand[t, column], result.factor[t, column] = store.demand, store.factor
        result.level[t, column] = common.level * share * math.exp(base) * known
        result.centre[t, column] = log_factor(fit, i, usual)
        result.size[t, column] = store.size if store.seen else result.level[t, column]
        result.dispersion[t, column] = store.noise
        doubt = max(track.doubt, common.doubt) + track.shift if store.seen else 0.1
        result.level_variance[t, column] = doubt + common.shift
        result.gain[t, column] = chain.correlation * common.gain + (1 - chain.correlation) * track.gain
        latest = track if track.age < common.age else common
        result.age[t, column], result.jump[t, column] = latest.age, latest.jump
        result.winsorised[t, column] = store.winsorised
        for speed in range(SPEEDS):
            result.shares[t, column, speed] = track.speeds[speed] / track.level
        for k in range(fit.own.shape[1]):
            result.own[t, column, k] = fit.own[i, k]
    for speed in range(SPEEDS):
        result.speeds[t, position, speed] = common.speeds[speed] / common.level
    for k in range(len(fit.effect)):
        result.effect[t, position, k], result.effect_variance[t, position, k] = fit.effect[k], fit.variance[k]
        result.information[t, position, k], result.usual[t, position, k] = (
            fit.gram[k, k],
            product.usual[-1, k],
        )
    result.event_variance[t, position] = chain.festive
