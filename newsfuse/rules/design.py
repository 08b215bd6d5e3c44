"""The design of some orders: their terms, and what settles those that need no rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.costs import Costs, service_levels
from newsfuse.forecast.boosting.correction import Correction, Moments, moments_of
from newsfuse.forecast.boosting.features import Features
from newsfuse.forecast.distribution import Distributions
from newsfuse.forecast.smoothing.expectation import Status
from newsfuse.forecast.smoothing.results import Cases, FilterResults
from newsfuse.history.running_sums import window_sum
from newsfuse.rules.terms import Total

_TRIAL = 0.2  # of the usual sales


class Step(NamedTuple):
    """For each series, an order that arrives `lead` periods after the last sales and lasts `cover`."""

    lead: Integers
    cover: Integers

    @property
    def aheads(self) -> Integers:
        """(periods, 1, series), as far as the longest cover."""
        return self.lead + np.arange(self.cover.max())[:, None, None]

    def within(self, aheads: Integers) -> Flags:
        return (aheads >= self.lead) & (aheads < self.lead + self.cover)


class State(IntEnum):
    """Why a target is what it is. Those up to RETURNING come from the rule."""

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


@dataclass(frozen=True)
class Coming:
    """Some periods after each origin. Arrays are (aheads, origins, series), or lack the first axis."""

    aheads: Integers
    moments: Moments
    laws: Distributions
    seen: Integers  # periods of history
    steady: Floats  # the sales of a series that always sells the same, otherwise NaN
    is_sold_elsewhere: Flags
    trial: Floats  # units to try a paused series with
    inputs: Floats | None  # the plain model's terms, along a last axis
    cycle: int


@dataclass(frozen=True)
class Design:
    """By origin and series. It uses no demand after the origin."""

    x: Floats  # the terms, along a last axis
    total: Total
    laws: Distributions
    levels: Floats  # the service level that the costs call for
    maturity: Floats  # from 0 to 1: how much history stands behind the terms
    state: np.ndarray
    settled: Floats  # the target where the state leaves no doubt about it, otherwise NaN

    def rows(self, chosen: slice) -> "Design":
        total = Total(*(part[chosen] for part in vars(self.total).values()))
        rest = (part[chosen] for part in (self.levels, self.maturity, self.state, self.settled))
        return Design(self.x[chosen], total, self.laws, *rest)

    def targets(self, coefficients: Floats) -> Floats:
        """The one place where a rule becomes targets, for validation, backtests and real orders alike."""
        ruled = np.einsum("tsk,sk->ts", self.x, coefficients)
        return np.where(np.isnan(self.settled), np.maximum(ruled, 0), self.settled)


def look_ahead(
    features: Features,
    origins: Integers,
    aheads: Integers,
    corrections: Sequence[Correction],
    plain: bool,
    out_of_fold: bool = False,
) -> list[Coming]:
    """Under each correction. `origins` are rows, as (origins, series); before row 0 nothing is known."""
    results = features.results
    known, series = np.maximum(origins, 0), np.arange(origins.shape[1])
    cases = Cases(known, np.clip(origins + aheads, known + 1, len(results.panel) - 1) - known, series)
    seen, steady = results.seen[known, series] * (origins >= 0), results.steady[known, series]
    steady, rows = np.where(origins < 0, np.nan, steady), np.clip(origins + aheads, 0, len(results.panel) - 1)
    inputs = _inputs(results, origins, rows) if plain else None
    # The plain model needs no earlier sales, so it learns from the first rows too.
    at_first = (
        np.where(results.closures.expected[rows, series], Status.CLOSED, Status.ON_SALE)
        if plain
        else Status.UNSOLD
    )
    found = []
    for correction, moments in zip(
        corrections, moments_of(features, cases, corrections, out_of_fold), strict=True
    ):
        moments.status[:] = np.where(origins < 0, at_first, moments.status)
        history = (
            seen,
            steady,
            results.is_sold[known, results.panel.member],
            _trial(results, cases, moments),
            inputs,
            results.panel.cadence.cycle,
        )
        found.append(Coming(aheads, moments, correction.laws(results), *history))
    return found


def build_design(coming: Coming, step: Step, costs: Sequence[Costs]) -> Design:
    within = step.within(coming.aheads)
    total = Total.of(coming.moments, within)
    levels = service_levels(costs, total.spread)
    if coming.inputs is None:
        x = total.terms(levels, coming.laws)
        # A series' first forecasts know no weekday pattern, and would teach a rule the wrong margin.
        maturity = np.clip((coming.seen - coming.cycle) / max(2 * coming.cycle, 3), 0, 1)
    else:
        x = (coming.inputs * (within & coming.moments.sells)[..., None]).sum(axis=0)
        maturity = np.ones(coming.seen.shape)
    return Design(x, total, coming.laws, levels, maturity, *_states(coming, within))


def designs_for(
    features: Features,
    arrivals: Integers,
    step: Step,
    costs: Sequence[Costs],
    corrections: Sequence[Correction],
    plain: bool,
    out_of_fold: bool = False,
) -> list[Design]:
    """Of the orders that arrive in these rows, under each correction."""
    found = look_ahead(features, arrivals[:, None] - step.lead, step.aheads, corrections, plain, out_of_fold)
    return [build_design(coming, step, costs) for coming in found]


def outcomes(results: FilterResults, demand: Floats, cover: Integers) -> Floats:
    """Summed from each row on. A closed day needs no sales row; any other gap makes the sum unknown."""
    return window_sum(np.where(np.isnan(demand) & results.closures.expected, 0.0, demand), cover)


def _inputs(results: FilterResults, origins: Integers, rows: Integers) -> Floats:
    series, columns = np.arange(origins.shape[1]), [np.ones(rows.shape)]
    for each in results.encoding.inputs:
        at = rows if each.known_ahead else np.broadcast_to(origins, rows.shape)
        columns.append(each.filled(results.panel)[np.maximum(at, 0), series] * (at >= 0))
    return np.stack(columns, axis=-1)


def _trial(results: FilterResults, cases: Cases, moments: Moments) -> Floats:
    """An empty shelf can never show that demand is back, so a pause is probed, ever more rarely."""
    cadence, silence = results.panel.cadence, results.trading.run[cases.origin, cases.series] + cases.ahead
    is_due = np.isin(silence, 2 * cadence.pause * 2 ** np.arange(4)) | (silence % (32 * cadence.pause) == 0)
    return np.where(
        is_due & (moments.status == Status.PAUSED),
        np.maximum(_TRIAL * moments.own, results.unit_size[cases.origin, cases.series]),
        0,
    )


def _states(coming: Coming, within: Flags) -> tuple[np.ndarray, Floats]:
    status = np.where(within, coming.moments.status, Status.CLOSED)
    best, selling = status.min(axis=0), (status <= Status.OUTAGE).sum(axis=0)
    trial = (coming.trial * within).sum(axis=0)
    cases = {
        State.CLOSED: (best == Status.CLOSED, 0.0),
        State.UNSOLD: (best == Status.UNSOLD, 0.0),
        State.TRIAL: ((selling == 0) & (trial > 0), trial),
        State.PAUSED: ((best == Status.PAUSED) & coming.is_sold_elsewhere, 0.0),
        State.DELISTED: (best == Status.PAUSED, 0.0),
        State.OUT_OF_SEASON: (best == Status.OUT_OF_SEASON, 0.0),
        State.STEADY: (~np.isnan(coming.steady), coming.steady * selling),
        State.OUTAGE: (best == Status.OUTAGE, np.nan),
        State.RETURNING: (best == Status.RETURNING, np.nan),
        State.NEW: (coming.seen < max(coming.cycle, 3), np.nan),
    }
    conditions = [condition for condition, _ in cases.values()]
    state = np.select(conditions, list(cases), State.ORDINARY).astype(np.int8)
    return state, np.select(conditions, [target for _, target in cases.values()], np.nan)
