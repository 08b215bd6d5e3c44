"""All that one panel's history says about the periods after each row."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.forecast.parameters import Parameters
from newsfuse.forecast.smoothing.censoring import even_draws, with_hidden_demand
from newsfuse.forecast.smoothing.filtering.recursion import run_filter
from newsfuse.forecast.smoothing.filtering.state import Evidence, FilterStates
from newsfuse.forecast.smoothing.filtering.steps import BULK, SCATTER_POWER
from newsfuse.forecast.smoothing.regressors import Regressors, build_regressors
from newsfuse.forecast.smoothing.trading import Trading, assess_trading
from newsfuse.forecast.smoothing.trend import slopes
from newsfuse.forecast.smoothing.yearly.seasons import Seasons, Yearly, yearly_of
from newsfuse.history.closures import Closures, find_closures
from newsfuse.history.covariates import Encoding
from newsfuse.history.packing import Packed
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import carry_forward, run_length, running_count, shift, trailing_sum

_STEADY_RUN = 28
_MOST_TRUST = 1.1  # in a driver that is itself an effect


@dataclass(frozen=True)
class Priors:
    """What the other products say of each effect. Each epoch rests on the sales before it alone."""

    since: tuple[int, ...]  # the period from which each epoch but the first holds
    moments: Packed  # (mean and variance, products, epochs, drivers)


@dataclass(frozen=True)
class Background:
    """What a panel's products know beside their own recent sales."""

    priors: Priors | None = None
    seasons: Seasons | None = None


class Cases(NamedTuple):
    """Flat arrays: what a series will sell `ahead` periods after the row `origin`."""

    origin: Integers
    ahead: Integers
    series: Integers

    @property
    def row(self) -> Integers:
        return self.origin + self.ahead


@dataclass(frozen=True)
class FilterResults:
    panel: Panel
    encoding: Encoding
    decimals: Integers  # of each series
    closures: Closures
    trading: Trading
    yearly: Yearly
    regressors: Regressors
    evidence: Evidence
    prior_means: Floats
    states: FilterStates
    is_pooled: bool  # whether the priors come from other products
    parameters: Parameters

    @cached_property
    def whole(self) -> Flags:
        return self.decimals == 0

    @cached_property
    def unit_size(self) -> Floats:
        """(periods, series): the size of sale below which demand scatters like a count."""
        return np.tile(_unit_size(self.decimals), (len(self.panel), 1))

    @cached_property
    def step(self) -> Floats:
        """(periods, series): what all sales so far are multiples of, or 0 where they are continuous."""
        return self.unit_size * self.whole

    @cached_property
    def demand(self) -> Floats:
        """The sales, with an estimate in place of those that were sold out."""
        return with_hidden_demand(self.panel, self.states.forecast, self.states.variance, self.whole)

    @cached_property
    def jitter(self) -> Floats:
        """Spreads a count over its half units, as the law does."""
        return (even_draws(self.panel, math.e) - 0.5) * self.whole

    @cached_property
    def steady(self) -> Floats:
        """The sales of a series that has always sold the same, or has for long; otherwise NaN."""
        told = self.trading.observation_weight > 0
        last = carry_forward(np.where(told, self.demand, np.nan))
        same = run_length(told, told & (last != shift(last, 1))) + 1
        is_steady = ((same >= self.seen) & (self.seen >= 3)) | ((same >= _STEADY_RUN) & (last > 0))
        return np.where(is_steady, last, np.nan)

    @cached_property
    def is_sold(self) -> Flags:
        """(periods, products): whether any store has lately sold it."""
        return trailing_sum(self.panel.by_product(self.panel.demand > 0), self.panel.cadence.pause) > 0

    @cached_property
    def seen(self) -> Integers:
        """How many periods have told of each series' demand so far."""
        return running_count(self.trading.observation_weight > 0)

    @cached_property
    def weight(self) -> Floats:
        """Scales each period's sales to scatter like a Poisson count; 0 where they had no forecast."""
        states, is_told = self.states, shift(self.seen, 1, 0) > 0
        return np.where(
            is_told, self.trading.observation_weight * states.forecast / (states.variance + 1e-300), 0.0
        )

    @cached_property
    def slope(self) -> Floats:
        """(periods, products). Sales count against each store's share, so one that joins is no trend."""
        panel, states = self.panel, self.states
        sold = panel.by_product(np.where(self.weight > 0, self.weight * states.winsorised, 0.0))
        return slopes(
            sold,
            panel.by_product(self.weight * states.forecast) / states.common,
            panel.cadence,
            self.parameters,
        )

    def observation_variance(self, expected: Floats, origin: Integers, series: Integers) -> Floats:
        """The variance of demand, were its mean known."""
        size, unit_size = self.states.size[origin, series], self.unit_size[origin, series]
        unit = (unit_size + BULK * size) * ((unit_size + expected) / (unit_size + size)) ** SCATTER_POWER
        return expected * self.states.dispersion[origin, series] * unit


def filter_results(
    panel: Panel, encoding: Encoding, decimals: dict[str, int], background: Background, parameters: Parameters
) -> FilterResults:
    closures = find_closures(panel, *encoding.holidays(panel), encoding.rest_day)
    # With nothing on the shelf, a period says nothing at all about demand.
    panel = replace(panel, demand=np.where(panel.sold_out & (panel.demand == 0), np.nan, panel.demand))
    trading, yearly = assess_trading(panel, closures), yearly_of(background.seasons, panel)
    regressors = build_regressors(panel, encoding, closures, yearly)
    described, split = regressors.described, regressors.own.shape[2]
    since, means, spreads = _priors(background.priors, regressors, len(panel.products))
    is_effect = np.array([regressor.prior_mean != 0 for regressor in described])
    festive = panel.festive[:, None] | closures.holiday | closures.observed
    evidence = Evidence(
        sales=panel.demand,
        trust=trading.observation_weight,
        sold_out=np.array(panel.sold_out),
        own=regressors.own,
        shared=regressors.shared,
        unknown_event=festive * (1 - 0.8 * yearly.known.astype(np.float64)),
        epoch=np.searchsorted(since, panel.periods, side="right"),
        by_store=split - sum(regressor.by_store for regressor in described),
        own_spread=np.array([regressor.store_sd for regressor in described[:split]]) ** 2 + 1e-12,
        bounds=np.where(is_effect, [[0.0], [_MOST_TRUST]], [[-np.inf], [np.inf]]),
    )
    places = np.array([decimals[product] for product in panel.products])
    states = run_filter(evidence, panel.member, _unit_size(places), means, spreads, panel.cadence)
    parts = closures, trading, yearly, regressors, evidence, means, states
    return FilterResults(
        panel, encoding, places[panel.member], *parts, background.priors is not None, parameters
    )


def _unit_size(decimals: Integers) -> Floats:
    """The size of sale below which demand scatters like a count."""
    return np.minimum(100.0 * 10.0**-decimals, 1.0)


def _priors(
    priors: Priors | None, regressors: Regressors, products: int
) -> tuple[tuple[int, ...], Floats, Floats]:
    if priors is not None:
        means, spreads = priors.moments.open().astype(np.float64)
        return priors.since, means, spreads
    first = np.array(
        [(regressor.prior_mean, regressor.product_sd**2) for regressor in regressors.described]
    ).T
    means, spreads = (np.tile(each, (products, 1, 1)) for each in first)
    return (), means, spreads
