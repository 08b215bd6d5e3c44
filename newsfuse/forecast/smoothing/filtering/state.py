"""What the filter is given, what it carries from period to period, and what it leaves behind."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, Integers, Singles
from newsfuse.domain.cadence import Cadence
from newsfuse.forecast.smoothing.filtering.level import SPEEDS

PACE = np.dtype(
    [("speeds", "f8", SPEEDS)]
    + [(name, "f8") for name in ("memory", "usual", "noise", "effects", "own_effects", "shift_odds", "proof")]
)
STORE = np.dtype(
    [(name, "f8") for name in ("seen", "mass", "base", "size", "squares", "count", "noise")]
    # Of the current period:
    + [
        (name, "f8")
        for name in (
            "factor",
            "expected",
            "unit",
            "trust",
            "weight",
            "demand",
            "winsorised",
            "error",
            "precision",
        )
    ]
)
CHAIN = np.dtype(
    [
        (name, "f8")
        for name in ("unit_size", "typical", "base", "noise", "correlation", "pairs", "festive", "feasts")
    ]
)


class Evidence(NamedTuple):
    """Of a whole panel, by period and then by series."""

    sales: Floats
    trust: Floats
    sold_out: Flags
    own: Singles  # drivers, along a third axis
    shared: Singles  # (periods, drivers)
    unknown_event: Floats  # from 0 to 1: how far this is an occasion of unknown effect
    epoch: Integers  # (periods,) which of the priors is in force
    by_store: int  # from this own driver on, stores can differ on one date
    own_spread: Floats
    bounds: Floats  # (2, drivers)


class FilterStates(NamedTuple):
    """Row t is what is known after period t. Arrays marked P run over products, the others over series."""

    forecast: Floats  # of this period, from the one before
    variance: Floats  # of that forecast
    demand: Floats  # the sales, or what is expected to have been hidden behind them
    winsorised: Floats  # likewise, less what was a freak of this store alone
    factor: Floats  # the drivers' effect on this period
    level: Floats  # expected demand when every driver is at its trailing mean
    centre: Floats  # the log effect of those means
    size: Floats
    dispersion: Floats
    level_variance: Floats  # the variance of the log level
    gain: Floats  # how much of a surprise the level takes
    age: Floats  # periods since the level last shifted,
    jump: Floats  # and the factor by which it did
    shares: Singles  # (.., speeds) the store's share at each speed, over the one in use
    own: Singles  # (.., own drivers)
    speeds: Singles  # P (.., speeds) likewise for the product's level
    effect: Singles  # P (.., drivers), like the next three
    effect_variance: Singles
    information: Singles
    usual: Singles
    common: Floats  # P: the product's level before this period
    event_variance: Floats  # P: the variance of an unknown occasion's log effect


def blank_result(periods: int, series: int, products: int, own: int, regressors: int) -> FilterStates:
    def singles(width: int, depth: int) -> Singles:
        return np.empty((periods, width, depth), np.float32)

    arrays = (
        *np.empty((13, periods, series)),
        singles(series, SPEEDS),
        singles(series, own),
        singles(products, SPEEDS),
        *(singles(products, regressors) for _ in range(4)),
        *np.empty((2, periods, products)),
    )
    return FilterStates._make(arrays)


def pace_of(cadence: Cadence) -> NDArray:
    """What is left of a memory after one period."""
    speeds = 0.5 ** (1 / np.array([cadence.quick, cadence.usual, cadence.slow, cadence.memory]))
    spans = (
        max(cadence.year, 36),
        1.5 * cadence.usual,
        cadence.slow,
        2 * cadence.year,
        max(cadence.year / 2, 50),
    )
    return np.array(
        [(speeds, *(0.5 ** (1 / span) for span in spans), cadence.shift_odds, cadence.proof)], PACE
    )
