"""The tuned values of the forecasters, in one object. They are no user option.

A benchmark switches mechanisms off, or tries other values, around any call of the library:

    with using(Parameters().without("trend")):
        orders = newsfuse.backtest(sales, service_level=0.9)

Work for another process takes `current()` along as a field when it is made. Code that may run in a worker
reads that field, and never calls `current()` itself.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self


def tuned(value: float, low: float = 0.0, high: float = math.inf, **off: float) -> Any:
    """A value within bounds. Each keyword names a mechanism, and the value that switches it off."""
    return field(default=float(value), metadata={"bounds": (low, high), "off": off})


@dataclass(frozen=True)
class Parameters:
    # The structural model: levels.
    rate_learning: float = tuned(0.25, learned_rates=0)  # the step by which smoothing rates gain weight
    shift_variance: float = tuned(0.25)  # of the log level, at a changepoint
    shift_odds: float = tuned(0, low=-math.inf, changepoints=-1e9)  # in logs, on top of the cadence's
    restart_ratio: float = tuned(4, low=1, provisional_first_sale=1e100)  # of a first sale to the second
    # Variance.
    first_dispersion: float = tuned(1.2, low=0.01)
    dispersion_pooling: float = tuned(8, low=1, store_dispersion=1e6)  # the product's weight, in periods
    relative_variance: float = tuned(0.03)  # of a large seller, until it shows its own
    variance_power: float = tuned(0.3, high=1, variance_power=0)  # on a busy day, beyond Poisson's 1
    sales_exposure: float = tuned(0.7, high=1)  # the share of sales, beside forecasts, in its denominator
    early_periods: float = tuned(12, reweighing=0)  # these are weighed again as the dispersion is learned
    most_correlation: float = tuned(0.8, high=0.95, store_correlation=0)
    event_variance: float = tuned(0.04, unknown_events=0)  # of an unknown event's log effect, at first
    event_error: float = tuned(0.25, event_error=0)  # the same for a recalled one, over its square
    drift: float = tuned(3.0, drift=0)  # the variance's growth with the lead, at a gain of 1
    # Outliers and zeros.
    outlier_bound: float = tuned(3, low=1, winsorising=1e9)  # in standard deviations
    lump_growth: float = tuned(4, low=1, recurring_lumps=1)  # the most that one outlier widens that bound
    lump_memory: float = tuned(100, low=1)  # the half-life of that widening, in observations
    lump_sales: float = tuned(10, low=0.01)  # a series with so many sales a period counts half of a lump
    ordinary_zero_share: float = tuned(0.15, low=1e-9, high=1, surprising_zeros=1e-9)  # rarer ones count less
    unlisted_chance: float = tuned(0.05, low=1e-9, zeros_before_a_first_sale=1e9)  # unlikelier ones do too
    one_off_odds: float = tuned(1, one_off_sales=0)  # that a first sale after many zeros is no launch
    # Effects.
    widest_prior: float = tuned(0.5, heavy_tailed_priors=0)  # the most variance that an effect's prior gets
    contrast_weight: float = tuned(0.1, high=1, store_contrasts=0)  # stores differ in more than regressors
    store_effects: float = tuned(1, store_effects=0)  # scales the variance of the stores' own effects
    store_effects_prior: float = tuned(1, low=0.01, learned_store_variance=1e9)  # its weight, in stores
    month_day_shrinkage: float = tuned(9, days_of_the_month=1e100)  # in variances of a day's mean effect
    # Prior standard deviations of log effects.
    month_wave_sd: float = tuned(0.015, month_waves=0)
    closure_sd: float = tuned(0.1, days_around_closures=0)
    after_sd: float = tuned(0.05, after_effects=0)
    lag_share: float = tuned(1 / 3, lagged_covariates=0)  # of the covariate's own
    # Switches, 1 or 0.
    pooled_priors: float = tuned(1, high=1, pooled_priors=0)
    groups: float = tuned(1, high=1, groups=0)
    seasons: float = tuned(1, high=1, seasons=0)
    events: float = tuned(1, high=1, events=0)
    store_patterns: float = tuned(1, high=1, store_patterns=0)
    weekday_events: float = tuned(1, high=1, weekday_events=0)
    moving_feasts: float = tuned(1, high=1, moving_feasts=0)
    apportioning: float = tuned(1, high=1, apportioned_weeks=0)
    # Yearly patterns.
    season_prior: float = tuned(8, low=0.01)  # in sales: a season departs from the wider one only on more
    season_shrinkage: float = tuned(0.5)  # in variances of the years' mean
    single_season: float = tuned(0.85, high=1)  # the weight of a season that was seen once
    event_shrinkage: float = tuned(5)  # in variances: what an ordinary date must exceed to be an event
    striking_event: float = tuned(0.3, low=1e-9, striking_events=1e9)  # in log demand
    recurrence_prior: float = tuned(5, low=0.01, recurring_variance=1e12)  # in pairs of periods a year apart
    # Trend.
    steepest_trend: float = tuned(0.25, trend=0)  # in log demand, from one block of periods to the next
    trend_shrinkage: float = tuned(3.0)  # in variances of the mean slope

    # What the range learns.
    correction: float = tuned(1, high=1, correction=0)  # whether trees correct the mean and the variance
    quantile_trees: float = tuned(1, high=1, quantile_trees=0)  # whether trees forecast an order's quantile
    full_credibility: float = tuned(
        1200, low=1, credibility=1
    )  # outcomes; a quarter as many count for nothing
    linear_ridge: float = tuned(4000, linear_correction=1e18)  # in cases
    trees: float = tuned(500, trees=0)  # that each model draws
    tree_rate: float = tuned(0.3, high=1)
    tree_shrinkage: float = tuned(1.3)  # a tree must explain this many times what chance would
    tree_seed: float = tuned(0)
    weights_prior: float = tuned(8.0, range_weights=1e9)  # the ridge that holds the weights near their prior

    # The blend.
    simple_forecasts: float = tuned(1, high=1, simple_forecasters=0)  # how far they count at most
    weight_rate: float = tuned(1.8, online_weights=0)  # in log weight, for each standard error of evidence
    margin_rate: float = tuned(0.08, service_tracking=0)  # in spreads, likewise
    shared_memory: float = tuned(0.12, low=0.001)  # the half-life of a batch's record, over `Cadence.memory`
    own_memory: float = tuned(0.03, low=0.001)  # and of a series'
    ceiling: float = tuned(2.0, low=1, ceiling=math.inf)  # times the largest demand so far

    def __post_init__(self) -> None:
        for each in fields(self):
            (low, high), value = each.metadata["bounds"], getattr(self, each.name)
            if not low <= value <= high:
                raise ValueError(f"{each.name} must be from {low:g} to {high:g}, not {value!r}")

    def without(self, *mechanisms: str) -> Self:
        if unknown := sorted(set(mechanisms) - set(MECHANISMS)):
            raise ValueError(f"no mechanism {', '.join(unknown)}; there are {', '.join(MECHANISMS)}")
        off = {
            each.name: float(value)
            for each in fields(self)
            for mechanism, value in each.metadata["off"].items()
            if mechanism in mechanisms
        }
        return replace(self, **off)


MECHANISMS = tuple(dict.fromkeys(name for each in fields(Parameters) for name in each.metadata["off"]))
_TUNED = Parameters()
_current = ContextVar("parameters", default=_TUNED)


def current() -> Parameters:
    return _current.get()


@contextmanager
def using(parameters: Parameters) -> Iterator[None]:
    token = _current.set(parameters)
    try:
        yield
    finally:
        _current.reset(token)
