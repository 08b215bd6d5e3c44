"""What the range pools of each product: its effects with their evidence, and the sums of its years."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.forecasting.parameters import Parameters, current
from newsfuse.forecasting.smoothing.regressors import HOLIDAY, Regressor
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.forecasting.smoothing.yearly.habits import selling_habits
from newsfuse.forecasting.smoothing.yearly.occasions import Occasions, find_occasions
from newsfuse.forecasting.smoothing.yearly.recall import Sums, recall
from newsfuse.forecasting.smoothing.yearly.sums import look_ahead, yearly_sums
from newsfuse.history.covariates import DayOff
from newsfuse.history.packing import Packed

_STORE_FEAST_SD = 0.05  # in log demand: how far a store's feast is expected to differ from its product's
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
    estimates: Floats  # (products, epochs, regressors), without any prior
    information: Floats  # their precision
    years: Years | None


def survey(results: FilterResults, frame: Frame, is_first: bool) -> Survey:
    """The first survey finds the yearly patterns, and the second what they are worth."""
    states, rows = results.states, np.array(frame.epochs) - results.panel.start
    at = np.maximum(rows, 0)
    information = states.information[at] * (rows >= 0)[:, None, None]
    prior = results.filter.means[:, results.evidence.epoch[at]].transpose(1, 0, 2)
    determined = np.maximum(information * states.effect_variance[at], 1e-3)
    estimates = prior + (states.effect[at] - prior) / determined
    return Survey(
        results.regressors.described,
        estimates.transpose(1, 0, 2).astype(np.float32),
        information.transpose(1, 0, 2),
        _years(results, frame) if is_first and frame.has_seasons else None,
    )


def _years(results: FilterResults, frame: Frame) -> Years:
    panel = results.panel
    past, skipped = slice(frame.end + 1 - panel.start), panel.start - frame.first
    # A product that began among the held-out periods is in none of their patterns.
    has_begun = panel.by_product(results.seen[: max(frame.held_out + 1 - panel.start, 0)].sum(axis=0)) > 0
    known = np.where(has_begun, frame.held_out, frame.end)[panel.member] - panel.start

    def framed(values: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros((skipped, *values.shape[1:]), values.dtype), values[past]])

    sums = yearly_sums(results, _known_effects(results, past, known), known)
    raw, winsorised = (Sums(*map(framed, each)) for each in sums)
    products = Sums(*map(panel.by_product, winsorised))
    holiday, occasions = framed(np.any(results.closures.holiday, axis=1)), frame.occasions
    stores = np.zeros((3, occasions.date.shape[1], len(panel.series)), np.float16)
    if len(panel.series) > len(panel.products):
        wider = Sums(*(part[:, panel.member] for part in products)) if len(panel.products) > 1 else products
        pattern = recall(
            raw, wider, occasions, holiday, _STORE_FEAST_SD, panel.cadence.year, frame.parameters
        )
        stores[:2] = (
            np.round(np.array([pattern.season, pattern.once + pattern.again]) * _RESOLUTION) / _RESOLUTION
            + 0.0
        )
    for last, stop in ((frame.end, None), (frame.held_out, max(frame.end + 1 - frame.recalled, 0))):
        rows = slice(max(last + 1 - panel.start, 1))
        stores[2, :stop] = selling_habits(results, rows, occasions.date[:, :stop] - skipped)
    return Years(np.array(products, dtype=np.float32), holiday, Packed.of(stores))


def _known_effects(results: FilterResults, past: slice, known: Integers) -> Floats:
    """The regressors' factor in each past period, by each series' effects as of row `known`."""
    states, regressors, member = results.states, results.regressors, results.panel.member
    # A holiday's effect stays in the sales, since each is to have its own.
    effects, split = states.effect[known, member] * (regressors.topics != HOLIDAY), regressors.own.shape[2]
    effects[:, : states.own.shape[2]] += states.own[known, np.arange(len(known))]
    logs = np.einsum("tsk,sk->ts", regressors.own[past], effects[:, :split])
    logs += regressors.shared[past] @ effects[:, split:].T
    return np.exp(np.clip(logs + results.day_effect(known, np.arange(len(logs))[:, None], member), -8, 8))
