"""The filter's main loop."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.forecast.smoothing.filtering.level import SPEEDS, TRACK, start
from newsfuse.forecast.smoothing.filtering.regression import fresh_regression, rescale_stores, solve
from newsfuse.forecast.smoothing.filtering.state import (
    CHAIN,
    STORE,
    Evidence,
    FilterStates,
    blank_result,
    pace_of,
)
from newsfuse.forecast.smoothing.filtering.state_update import (
    FIRST_NOISE,
    admit,
    learn_chain,
    move_on,
    record,
)
from newsfuse.forecast.smoothing.filtering.steps import (
    Product,
    expect,
    follow_levels,
    learn_contrasts,
    learn_effects,
    learn_stores,
    take_sales,
    winsorise,
)
from newsfuse.running.compiling import REORDERED, compiled

_FIRST_CHAIN = {
    "typical": 1e-250,
    "noise": FIRST_NOISE,
    "correlation": 0.2,
    "pairs": 3,
    "festive": 0.04,
    "feasts": 3,
}


def run_filter(
    evidence: Evidence, member: Integers, unit_sizes: Floats, means: Floats, spreads: Floats, cadence: Cadence
) -> FilterStates:
    """`member` is each series' product. The priors of the effects are (products, epochs, drivers)."""
    regressors, pace = means.shape[2], pace_of(cadence)
    periods, series = evidence.sales.shape
    result = blank_result(periods, series, len(unit_sizes), evidence.own.shape[2], regressors)
    for position, unit_size in enumerate(unit_sizes):
        members, mean, spread = np.flatnonzero(member == position), means[position], spreads[position]
        count, chain = len(members), np.zeros(1, CHAIN)
        for name, value in (_FIRST_CHAIN | {"unit_size": unit_size}).items():
            chain[name] = value
        fit = fresh_regression(count, evidence.own_spread, mean[0], spread[0])
        usual, x = np.zeros((2, count + 1, regressors))
        tracks, merits = np.zeros(count + 1, TRACK), np.zeros((3, SPEEDS))
        product = Product(members, np.zeros(count, STORE), tracks, chain, fit, usual, x, merits)
        _recurse(product, evidence, mean, spread, pace, np.zeros(regressors), position, result)
    if not np.isfinite(result.level * result.level * result.dispersion).all():
        raise FloatingPointError
    return result


def _compiled(sources: bytes) -> Callable[..., int]:
    """numba renews its cache when this file or a closure changes, but not for the files that it calls."""
    version = int.from_bytes(hashlib.sha256(sources).digest()[:7])

    @compiled(fastmath=REORDERED)
    def recurse(
        product: Product,
        evidence: Evidence,
        means: Floats,
        spreads: Floats,
        paces: NDArray,
        scratch: Floats,
        position: int,
        result: FilterStates,
    ) -> int:
        pace, common = paces[0], product.tracks[len(product.members)]
        start(common, 1.0)
        for t in range(len(evidence.sales)):
            expect(product, evidence, t)
            result.common[t, position] = common.level
            festive = trusted = 0.0
            for i, column in enumerate(product.members):
                store = product.stores[i]
                result.forecast[t, column] = store.expected
                result.variance[t, column] = store.expected * store.noise * store.unit
                festive = max(festive, evidence.unknown_event[t, column])
                trusted += evidence.trust[t, column]
            count, shown = take_sales(product, evidence, t, pace), common.level
            if count:
                learn_chain(product, winsorise(product), count, festive, pace)
                error = learn_effects(product, evidence, t, count, festive)
                learn_contrasts(product, evidence, error, scratch)
                epoch = evidence.epoch[t]
                solve(product.fit, means[epoch], spreads[epoch], evidence.bounds, pace.effects)
                if count > 1:
                    learn_stores(product, error, festive, pace)
                    rescale_stores(product.fit, evidence.own_spread)
                shown = follow_levels(product, count, festive, pace)
            if trusted:
                admit(product, evidence, t, shown, count, pace)
                move_on(product, pace)
            record(product, t, position, result)
        return version

    return recurse


_recurse = _compiled(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
