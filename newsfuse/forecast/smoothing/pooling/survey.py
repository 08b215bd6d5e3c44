"""What each product tells the range: its effects with their evidence, and the sums of its years."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from newsfuse.domain.arrays import Flags, Floats
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.forecast.parameters import Parameters, current
from newsfuse.forecast.smoothing.regressors import HOLIDAY, Regressor
from newsfuse.forecast.smoothing.results import FilterResults
from newsfuse.forecast.smoothing.yearly.habits import selling_habits
from newsfuse.forecast.smoothing.yearly.occasions import Occasions, find_occasions
from newsfuse.forecast.smoothing.yearly.recall import Sums, recall
from newsfuse.forecast.smoothing.yearly.sums import look_ahead, yearly_sums
from newsfuse.history.covariates import DayOff
from newsfuse.history.packing import Packed

_STORE_FESTIVE = 0.05  # in log demand: how far a store's feast is expected to differ from its product's
_RESOLUTION = 64  # a store's patterns are kept in these fractions, at which they compress well


@dataclass(frozen=True)
class Frame:
    """The periods that all products are surveyed over."""

    calendar: Calendar
    days_off: tuple[DayOff, ...]
    first: int
    end: int
    stop: int  # of the seasons
    epochs: tuple[int, ...]  # the periods after which the priors are renewed, ending with `end`
    held_out: int  # nothing that the validation relies on may use later sales
    parameters: Parameters = field(default_factory=current)

    @property
    def has_seasons(self) -> bool:
        return self.end - self.first >= CADENCES[self.calendar.unit].year / 2

    @property
    def recalled(self) -> int:
        """The first period that has an earlier year, with room for a moving feast."""
        cadence = CADENCES[self.calendar.unit]
        return self.first + cadence.year - 3 * cadence.block + 3

    @property
    def occasions(self) -> Occasions:
        return _occasions(self)


@lru_cache(maxsize=2)
def _occasions(frame: Frame) -> Occasions:
    periods = np.arange(frame.first, frame.stop)
    cadence = CADENCES[frame.calendar.unit]
    # A past period's pattern rests on earlier sales, and a held-out one's on those known to its order.
    earliest_order = np.maximum(periods - (frame.stop - frame.end - cadence.year), frame.held_out)
    last = np.where(
        periods > frame.end, frame.end, np.minimum(periods - 1, earliest_order) - look_ahead(cadence)
    )
    return find_occasions(
        frame.calendar, periods, frame.days_off, last - frame.first, frame.recalled - frame.first
    )


@dataclass(frozen=True)
class Years:
    sums: np.ndarray  # (the fields of Sums, periods, products)
    holiday: Flags
    stores: Packed  # as in Seasons


@dataclass(frozen=True)
class Survey:
    regressors: tuple[Regressor, ...]
    estimates: Floats  # (products, epochs, drivers), without any prior
    information: Floats  # their precision
    years: Years | None


def survey(results: FilterResults, frame: Frame, is_first: bool) -> Survey:
    """The first survey finds the yearly patterns, and the second what they are worth."""
    states, rows = results.states, np.array(frame.epochs) - results.panel.start
    at = np.maximum(rows, 0)
    information = states.information[at] * (rows >= 0)[:, None, None]
    prior = results.prior_means[:, results.evidence.epoch[at]].transpose(1, 0, 2)
    determined = np.maximum(information * states.effect_variance[at], 1e-3)
    estimates = prior + (states.effect[at] - prior) / determined
    return Survey(
        results.regressors.described,
        estimates.transpose(1, 0, 2).astype(np.float32),
        information.transpose(1, 0, 2),
        _years(results, frame) if is_first and frame.has_seasons else None,
    )


def _years(results: FilterResults, frame: Frame) -> Years:
    panel, states = results.panel, results.states
    past, skipped = slice(frame.end + 1 - panel.start), panel.start - frame.first
    has_started = results.panel.by_product(results.seen[max(frame.held_out - panel.start, 0)]) > 0
    row = (
        np.where(has_started & (frame.held_out >= panel.start), frame.held_out, frame.end)[panel.member]
        - panel.start
    )
    # A holiday's effect stays in, since each is to have its own.
    effects = states.effect[row, panel.member] * (results.regressors.topics != HOLIDAY)
    split = states.own.shape[2]
    own = np.einsum(
        "tsk,sk->ts", results.regressors.own[past], effects[:, :split] + states.own[row, np.arange(len(row))]
    )
    own = own + results.day_effect(row, np.arange(len(own))[:, None], panel.member)
    factor = np.exp(
        np.clip(own + results.regressors.shared[past] @ effects[:, split:].T, -8, 8), dtype=np.float64
    )

    def framed(values: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros((skipped, *values.shape[1:]), values.dtype), values[past]])

    raw, winsorised = (Sums(*map(framed, each)) for each in yearly_sums(results, factor, row))
    products, holiday = (
        Sums(*map(panel.by_product, winsorised)),
        framed(np.any(results.closures.holiday, axis=1)),
    )
    stores = np.zeros((3, frame.occasions.date.shape[1], len(panel.series)))
    if len(panel.series) > len(panel.products):
        wider = Sums(*(panel.by_product(part)[:, panel.member] for part in winsorised))
        pattern = recall(
            raw, wider, frame.occasions, holiday, _STORE_FESTIVE, panel.cadence.year, frame.parameters
        )
        stores[:2] = (
            np.round(np.array([pattern.season, pattern.once + pattern.again]) * _RESOLUTION) / _RESOLUTION
        )
    for known, rows in (
        (frame.end, slice(None)),
        (frame.held_out, slice(max(frame.end + 1 - frame.recalled, 0))),
    ):
        stores[2, rows] = selling_habits(
            results, slice(max(known + 1 - panel.start, 1)), frame.occasions.date[:, rows] - skipped
        )
    return Years(
        np.array(products, dtype=np.float32), holiday, Packed.of(stores.astype(np.float16) + np.float16(0))
    )
