"""What the filter is given, what it carries from period to period, and what it returns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, Integers, Singles
from newsfuse.forecasting.smoothing.filtering.regression import Regression

STORE = np.dtype(
    [
        (name, "f8")
        for name in (
            "seen",  # observations so far, by their weights
            "recent",  # the same, discounted
            "base",  # the log effect of the regressors' trailing means
            "size",  # the usual expected demand
            "squares",  # with `count`, the discounted sums behind the dispersion
            "count",
            "dispersion",
            "censored",  # the recent share of periods that sold out
            "largest",  # sale
            "first_sale",  # until the second has confirmed it
            # Of the current period:
            "effect",  # of the regressors, in logs and within bounds,
            "excess",  # and what lay beyond those
            "factor",
            "expected",
            "variance_ratio",
            "observation_weight",
            "weight",  # scales demand to vary like a Poisson count; 0 where it is not observed
            "variance",
            "imputed",  # the sales, or a draw of demand where they sold out
            "information",  # below 1 there
            "demand",  # as the filter learns from it
            "winsorised",
            "lump",  # the part of `winsorised` that lies beyond the ordinary bound
            "error",
            "precision",
        )
    ]
)
COMMON = np.dtype(
    [
        (name, "f8")
        for name in (
            "unit_size",
            "step",
            "share",  # of a typical store, like the next two; 0 until a store has sold
            "base",
            "dispersion",
            "correlation",  # between the errors of two stores
            "correlation_count",
            "event_variance",
            "event_count",
            "lump_ratio",  # the largest recent outlier, over the ordinary bound
            # Of the current period:
            "known",  # stores that have a share,
            "observed",  # and those of them whose sales count
            "unknown_event",
            "event_error",
            "event_noise",  # the variance that both add to the log of demand
            "level_weight",  # what that leaves of the period's weight in the level
            "day_effect",
        )
    ]
)


class Product(NamedTuple):
    """The state of one product, or of all along a further first axis."""

    columns: Integers  # of its stores in the panel
    stores: NDArray  # of STORE
    tracks: NDArray  # of TRACK: each store's share, and last the product's level
    common: NDArray  # one COMMON
    days: NDArray  # of MONTH_DAY
    fit: Regression
    usual: Floats  # (stores + 1, regressors) trailing means, and last their mean over the stores
    x: Floats  # likewise, the current distance from them

    def arrays(self) -> dict[str, Floats]:
        """Views of all that it carries from one period to the next."""
        passing = "columns", "fit", "x", "change", "scratch"
        every = self._asdict() | self.fit._asdict()
        return {name: values.view(np.float64) for name, values in every.items() if name not in passing}


class Evidence(NamedTuple):
    """Of a whole panel, by period and then by series, or by product where marked P."""

    sales: Floats
    observation_weight: Floats
    sold_out: Flags
    unlisted: Flags  # its zeros so far are too many for a store that carries the product
    draws: Floats  # for sold-out periods
    unit_size: Floats  # P
    step: Floats  # P
    own: Singles  # regressors, along a third axis
    shared: Singles  # (periods, regressors)
    unknown_event: Floats  # from 0 to 1: how far this is an event of unknown effect
    event_error: Floats  # the variance of the log effect that earlier years give its event
    month_day: Integers  # (periods,) from 0, or -1 where periods are not days
    epoch: Integers  # (periods,) which of the priors is in force
    by_store: tuple[int, int]  # the range of own regressors in which stores can differ on one date
    own_variance: Floats  # of the stores' differences in the first regressors' effects, before any data
    bounds: Floats  # (2, regressors) of the effects

    def before(self, row: int) -> Iterator[NDArray]:
        timeless = "by_store", "own_variance", "bounds"
        for name, values in self._asdict().items():
            yield np.asarray(values) if name in timeless else values[:row]


class FilterStates(NamedTuple):
    """Row t is what is known after period t. Arrays marked P run over products, the others over series."""

    forecast: Floats  # of this period, from the one before
    variance: Floats  # of demand about that forecast
    demand: Floats  # the sales, or the imputed demand where they sold out
    winsorised: Floats  # likewise, less the outliers of single stores
    factor: Floats  # the regressors' effect on this period
    level: Floats  # expected demand when every regressor is at its trailing mean
    centre: Floats  # the log effect of those means
    size: Floats
    dispersion: Floats
    level_variance: Floats  # of the log level
    gain: Floats  # how much of a surprise the level takes
    age: Floats  # periods since the level last shifted,
    jump: Floats  # and the factor by which it did
    own: Singles  # (.., first regressors) the store's difference from the product's effects
    effect: Singles  # P (.., regressors), like the next three
    effect_variance: Singles
    information: Singles
    usual: Singles
    common: Floats  # P: the product's level before this period
    event_variance: Floats  # P: of an unknown event's log effect
    day_effect: Floats  # P: the log effect of this period's day of the month


def blank_states(
    periods: int, series: int, products: int, own: int, regressors: int, first: int
) -> FilterStates:
    """To be filled from row `first` on."""
    arrays = (
        *np.empty((13, periods, series)),
        np.empty((periods, series, own), np.float32),
        *np.empty((4, periods, products, regressors), np.float32),
        *np.empty((3, periods, products)),
    )
    for each in arrays:
        if each.ndim == 2:  # the others are large, and are read only beside these
            each[:first] = np.nan
    return FilterStates._make(arrays)
