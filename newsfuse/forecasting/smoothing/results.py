"""All that one panel's history says about the periods after each row."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.smoothing.censoring import even_draws
from newsfuse.forecasting.smoothing.checkpoint import Checkpoint, Replay
from newsfuse.forecasting.smoothing.filtering.filter import Filter
from newsfuse.forecasting.smoothing.filtering.month_days import DAYS, month_days
from newsfuse.forecasting.smoothing.filtering.settings import settings_of
from newsfuse.forecasting.smoothing.filtering.state import Evidence, FilterStates
from newsfuse.forecasting.smoothing.filtering.variance import variance_ratio
from newsfuse.forecasting.smoothing.regressors import Regressors, build_regressors
from newsfuse.forecasting.smoothing.trading import Trading, assess_trading
from newsfuse.forecasting.smoothing.trend import BLOCKS, slopes
from newsfuse.forecasting.smoothing.units import units_of
from newsfuse.forecasting.smoothing.yearly.seasons import Seasons, Yearly, yearly_of
from newsfuse.history.closures import Closures, find_closures
from newsfuse.history.covariates import Encoding
from newsfuse.history.packing import Packed
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import carry_forward, run_length, running_count, shift, trailing_sum

_STEADY_RUN = 28
_MOST_WEIGHT = 1.1  # of a regressor that is itself an effect


@dataclass(frozen=True)
class Priors:
    """What the other products say of each effect. Each epoch rests on the sales before it alone."""

    since: tuple[int, ...]  # the period from which each epoch but the first holds
    moments: Packed  # (mean and variance, products, epochs, regressors)
    regressors: tuple[str, ...]  # their names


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
    filter: Filter
    replay: Replay
    states: FilterStates
    is_pooled: bool  # whether the priors come from other products
    parameters: Parameters

    @property
    def evidence(self) -> Evidence:
        return self.filter.evidence

    @cached_property
    def whole(self) -> Flags:
        return self.decimals == 0

    @cached_property
    def unit_size(self) -> Floats:
        """(periods, series): the size of sale below which demand varies like a count."""
        return self.evidence.unit_size.take(self.panel.member, axis=1)

    @cached_property
    def step(self) -> Floats:
        """(periods, series): what all sales so far are multiples of, or 0 where they are continuous."""
        return self.evidence.step.take(self.panel.member, axis=1)

    @property
    def demand(self) -> Floats:
        """The sales, with an estimate in place of those that were sold out."""
        return self.states.demand

    @cached_property
    def jitter(self) -> Floats:
        """Spreads a count over half a step on either side, as the predictive distribution does."""
        return (even_draws(self.panel, math.e) - 0.5) * self.step

    @cached_property
    def steady(self) -> Floats:
        """The sales of a series that has always sold the same, or has for long; otherwise NaN."""
        is_observed = self.trading.observation_weight > 0
        last = carry_forward(np.where(is_observed, self.demand, np.nan))
        same = run_length(is_observed, is_observed & (last != shift(last, 1))) + 1
        is_steady = (last > 0) & (((same >= self.seen) & (self.seen >= 3)) | (same >= _STEADY_RUN))
        return np.where(is_steady, last, np.nan)

    @cached_property
    def is_sold(self) -> Flags:
        """(periods, products): whether any store has lately sold it."""
        return trailing_sum(self.panel.by_product(self.panel.demand > 0), self.panel.cadence.pause) > 0

    @cached_property
    def seen(self) -> Integers:
        """How many periods of each series have been observed so far."""
        return running_count(self.trading.observation_weight > 0)

    @cached_property
    def weight(self) -> Floats:
        """Scales each period's sales to vary like a Poisson count; 0 where they had no forecast."""
        states, had_forecast = self.states, shift(self.seen, 1, 0) > 0
        return np.where(
            had_forecast, self.trading.observation_weight * states.forecast / (states.variance + 1e-300), 0.0
        )

    @cached_property
    def slope(self) -> Floats:
        """(periods, products). Sales count against each store's share, so one that joins is no trend."""
        panel, states = self.panel, self.states
        sold = panel.by_product(np.where(self.weight > 0, self.weight * states.winsorised, 0.0))
        exposure = panel.by_product(self.weight * states.forecast) / states.common
        sold, exposure = (
            self.replay.decayed_sum(f"trend {name}", values, np.inf)
            for name, values in (("sales", sold), ("exposure", exposure))
        )
        found, first = np.full(sold.shape, np.nan), max(self.replay.first - 1, 0)
        found[first:] = slopes(sold[first:], exposure[first:], panel.cadence, self.parameters)
        if self.replay.resumed:  # these rows lack their earliest blocks
            found[: first + BLOCKS * panel.cadence.block] = np.nan
        return found

    def day_effect(self, origin: Integers, row: Integers, product: Integers) -> Floats:
        """Of a row's day of the month, as it was learned on the last such day up to the origin."""
        days = self.evidence.month_day
        rows = np.where(days[:, None] == np.arange(DAYS), np.arange(len(days))[:, None], -1)
        last = np.maximum.accumulate(rows, axis=0)[origin, days[row]]
        return np.where(last >= 0, self.states.day_effect[last, product], 0.0)

    def observation_variance(self, expected: Floats, origin: Integers, series: Integers) -> Floats:
        """The variance of demand, were its mean known."""
        size, unit_size = self.states.size[origin, series], self.unit_size[origin, series]
        return (
            expected * self.states.dispersion[origin, series] * self.variance_ratio(expected, size, unit_size)
        )

    def variance_ratio(self, expected: Floats, size: Floats, unit_size: Floats) -> Floats:
        relative, power = self.parameters.relative_variance, self.parameters.variance_power
        return variance_ratio(expected, size, unit_size, relative, power)


def look_back(cadence: Cadence) -> int:
    """The periods before an origin for which its forecast reads the filter's output."""
    return max(BLOCKS * cadence.block, 2 * DAYS * (cadence.cycle > 1))  # not every month has every day


def filter_results(
    panel: Panel,
    encoding: Encoding,
    decimals: dict[str, int],
    background: Background,
    parameters: Parameters,
    checkpoint: Checkpoint | None = None,
    since: int | None = None,
) -> FilterResults:
    """With `since`, the filter's output is needed only from that period on, and a checkpoint may serve."""
    closures = find_closures(panel, *encoding.holidays(panel), encoding.rest_day)
    # With nothing on the shelf, a period says nothing at all about demand.
    panel = replace(panel, demand=np.where(panel.sold_out & (panel.demand == 0), np.nan, panel.demand))
    places = np.array([decimals[product] for product in panel.products])
    units = units_of(panel, places)
    trading, yearly = (
        assess_trading(panel, closures, units.size, parameters),
        yearly_of(background.seasons, panel),
    )
    regressors = build_regressors(panel, encoding, closures, yearly, parameters)
    described = regressors.described
    epochs, means, spreads = _priors(
        background.priors if parameters.pooled_priors else None, regressors, len(panel.products)
    )
    is_effect = np.array([regressor.prior_mean != 0 for regressor in described])
    festive = panel.festive[:, None] | closures.holiday | closures.observed
    evidence = Evidence(
        sales=panel.demand,
        observation_weight=trading.observation_weight,
        unlisted=trading.unsold,
        sold_out=np.array(panel.sold_out),
        draws=even_draws(panel) if panel.sold_out.any() else np.empty((0, 0)),
        unit_size=units.size,
        step=units.step,
        month_day=month_days(panel.calendar, panel.periods),
        own=regressors.own,
        shared=regressors.shared,
        unknown_event=festive * (1 - 0.8 * yearly.known.astype(np.float64)),
        event_error=np.tile(
            parameters.event_error
            * (1 - yearly.known.astype(np.float64))
            * (yearly.seen_once + yearly.seen_again) ** 2,
            len(panel.series) // yearly.seen_once.shape[1],
        ),
        epoch=np.searchsorted(epochs, panel.periods, side="right"),
        by_store=regressors.by_store,
        own_variance=np.array([regressor.store_sd for regressor in described if regressor.store_sd]) ** 2
        * parameters.store_effects
        + 1e-12,
        bounds=np.where(is_effect, [[0.0], [_MOST_WEIGHT]], [[-np.inf], [np.inf]]),
    )
    own = Filter(panel, evidence, trading.run, means, spreads, settings_of(panel.cadence, parameters))
    replay = Replay() if since is None else own.replay(checkpoint, since)
    parts = closures, trading, yearly, regressors, own, replay, own.run(replay)
    return FilterResults(
        panel, encoding, places[panel.member], *parts, background.priors is not None, parameters
    )


def _priors(
    priors: Priors | None, regressors: Regressors, products: int
) -> tuple[tuple[int, ...], Floats, Floats]:
    """When each epoch begins, and the means and variances. A regressor that `priors` lack has its default."""
    names, epochs = regressors.names, 1 + len(priors.since) if priors else 1
    defaults = np.array([(each.prior_mean, each.product_sd**2) for each in regressors.described]).T
    moments = np.tile(defaults[:, None, None], (1, products, epochs, 1))
    if priors:
        saved = {name: position for position, name in enumerate(priors.regressors)}
        known = [position for position, name in enumerate(names) if name in saved]
        moments[..., known] = priors.moments.open()[..., [saved[names[position]] for position in known]]
    return priors.since if priors else (), moments[0], moments[1]
