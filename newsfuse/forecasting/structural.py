"""The structural model's forecast of each coming period, with the range's correction, and of their sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.forecasting.boosting.correction import Correction, Moments, moments_of
from newsfuse.forecasting.boosting.features import FeatureMatrix, Features
from newsfuse.forecasting.distribution import Distribution, score_of
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.smoothing.expectation import Status
from newsfuse.forecasting.smoothing.results import Cases, FilterResults
from newsfuse.history.running_sums import run_length

_TRIAL = 0.2  # of the usual sales


class State(IntEnum):
    """What is known of a window's demand. After RETURNING it is taken as certain."""

    ORDINARY = 0
    NEW = 1
    OUTAGE = 2
    RETURNING = 3
    CLOSED = 4
    PAUSED = 5
    TRIAL = 6
    STEADY = 7
    UNSOLD = 8
    OUT_OF_SEASON = 9
    DELISTED = 10


class Total(NamedTuple):
    """The demand in a window."""

    expected: Floats
    variance: Floats
    usual: Floats  # expected without weekdays, events, covariates, the trend and a recent shift
    planned: Floats  # the largest factor, from 1 up, that a covariate or a holiday has on one of its periods
    selling: Floats  # periods

    @classmethod
    def of(cls, moments: Moments, within: Flags) -> Self:
        """Both have the periods along their first axis."""
        counted = within & moments.sells
        mean, variance, lasting, lift, planned = (np.where(counted, part, 0.0) for part in moments[:5])
        covariance = np.maximum(lasting.sum(axis=0) ** 2 - (lasting**2).sum(axis=0), 0)
        return cls(
            expected=mean.sum(axis=0),
            variance=variance.sum(axis=0) + covariance,
            usual=(mean * np.exp(-lift)).sum(axis=0),
            planned=np.exp(planned.max(axis=0, initial=0.0)),
            selling=counted.sum(axis=0, dtype=np.float64),
        )

    @property
    def spread(self) -> Floats:
        return np.sqrt(self.variance)

    def quantile(self, level: Floats, distribution: Distribution, step: Floats) -> Floats:
        return distribution.quantile(score_of(level), self.expected, self.variance, step)


@dataclass(frozen=True)
class StructuralForecast:
    """Of some periods after each origin. Arrays are (aheads, origins, series), or lack the first axis."""

    origins: Integers  # rows
    aheads: Integers
    moments: Moments
    distribution: Distribution
    step: Floats
    seen: Integers  # periods of history
    steady: Floats  # the sales of a series that always sells the same, otherwise NaN
    is_sold_elsewhere: Flags
    trial: Floats  # units to try a paused series with
    cycle: int

    @property
    def closed(self) -> Flags:
        return self.moments.status == Status.CLOSED

    @property
    def mean(self) -> Floats:
        is_sure = ~np.isnan(self.steady)
        return np.where(is_sure, self.steady, self.moments.mean) * self.moments.sells + self.trial

    @property
    def variance(self) -> Floats:
        return self.moments.variance * (self.moments.sells & np.isnan(self.steady))

    @property
    def maturity(self) -> Floats:
        return maturity(self.seen, self.cycle)

    def total(self, window: Window) -> Total:
        return Total.of(self.moments, window.within(self.aheads))

    def states(self, window: Window) -> tuple[np.ndarray, Floats]:
        """Also the window's demand where its state leaves no doubt about that, and otherwise NaN."""
        within = window.within(self.aheads)
        status = np.where(within, self.moments.status, Status.CLOSED)
        best, selling = status.min(axis=0), (status <= Status.OUTAGE).sum(axis=0)
        trial = (self.trial * within).sum(axis=0)
        cases = {
            State.CLOSED: (best == Status.CLOSED, 0.0),
            State.UNSOLD: (best == Status.UNSOLD, 0.0),
            State.TRIAL: ((selling == 0) & (trial > 0), trial),
            State.PAUSED: ((best == Status.PAUSED) & self.is_sold_elsewhere, 0.0),
            State.DELISTED: (best == Status.PAUSED, 0.0),
            State.OUT_OF_SEASON: (best == Status.OUT_OF_SEASON, 0.0),
            State.STEADY: (~np.isnan(self.steady), self.steady * selling),
            State.OUTAGE: (best == Status.OUTAGE, np.nan),
            State.RETURNING: (best == Status.RETURNING, np.nan),
            State.NEW: (self.seen < max(self.cycle, 3), np.nan),
        }
        conditions = [condition for condition, _ in cases.values()]
        state = np.select(conditions, list(cases), State.ORDINARY).astype(np.int8)
        return state, np.select(conditions, [demand for _, demand in cases.values()], np.nan)


def maturity(seen: Integers, cycle: int) -> Floats:
    """From 0 to 1. A series' first forecasts know no weekday pattern, and say little of its later ones."""
    return np.clip((seen - cycle) / max(2 * cycle, 3), 0, 1)


def look_ahead(
    features: Features,
    origins: Integers,
    window: Window,
    corrections: Sequence[Correction],
    out_of_fold: bool = False,
    sells_at_first: bool = False,
) -> tuple[list[StructuralForecast], FeatureMatrix]:
    """The window's periods under each correction, and their features if any correction has trees.

    Nothing is known at an origin before row 0. A series is then unsold, unless it `sells_at_first`.
    """
    results, origin, aheads = features.results, origins[:, None], window.aheads
    known, series, last = np.maximum(origin, 0), np.arange(len(results.decimals)), len(results.panel) - 1
    cases = Cases(known, np.clip(origin + aheads, known + 1, last) - known, series)
    wanted = np.broadcast_to(window.within(aheads), cases.ahead.shape)
    was_closed = results.closures.expected[np.clip(origin + aheads, 0, last), series]
    at_first = np.where(was_closed, Status.CLOSED, Status.ON_SALE) if sells_at_first else Status.UNSOLD
    every, matrix = moments_of(features, cases, wanted, corrections, out_of_fold)
    for moments in every:
        moments.status[:] = np.where(origin < 0, at_first, moments.status)
    first = StructuralForecast(
        origins=origins,
        aheads=aheads,
        moments=every[0],
        distribution=corrections[0].distribution,
        step=results.step[known, series],
        seen=results.seen[known, series] * (origin >= 0),
        steady=np.where(origin < 0, np.nan, results.steady[known, series]),
        is_sold_elsewhere=results.is_sold[known, results.panel.member],
        trial=_trial(results, cases, every[0]),
        cycle=results.panel.cadence.cycle,
    )
    pairs = zip(every, corrections, strict=True)
    return [replace(first, moments=own, distribution=each.distribution) for own, each in pairs], matrix


def _trial(results: FilterResults, cases: Cases, moments: Moments) -> Floats:
    """An empty shelf never shows that demand is back, so a pause is probed: rarely, if no store sells it."""
    if not (is_paused := moments.status == Status.PAUSED).any():
        return np.zeros(is_paused.shape)
    pause, then = results.panel.cadence.pause, (cases.origin, cases.series)
    # Sold-out periods count too, since the shelf of an item that is not ordered is always empty.
    sold = results.panel.demand > 0
    silence = run_length(~sold, sold)[then] + cases.ahead
    longest = pause * np.where(results.is_sold[cases.origin, results.panel.member], 4, 32)
    is_due = np.isin(silence, 2 * pause * 2 ** np.arange(4)) | (silence % longest == 0)
    return np.where(is_due & is_paused, np.maximum(_TRIAL * moments.mean, results.unit_size[then]), 0)
