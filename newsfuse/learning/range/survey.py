"""What each product tells the range: its effects with their evidence, and the sums of its years."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from newsfuse.demand.drivers import HOLIDAY, Driver
from newsfuse.demand.outlook import Outlook
from newsfuse.demand.signals import Contribution, contribution
from newsfuse.demand.yearly.habits import selling_habits
from newsfuse.demand.yearly.occasions import Occasions, find_occasions
from newsfuse.demand.yearly.recall import Sums, recall
from newsfuse.demand.yearly.sums import yearly_sums
from newsfuse.history.cadence import CADENCES
from newsfuse.history.covariates import DayOff
from newsfuse.history.packing import Packed
from newsfuse.history.running_sums import Flags, Floats
from newsfuse.learning.range.likeness import traits
from newsfuse.learning.subject import Subject
from newsfuse.periods import Calendar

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
    years = (frame.stop - frame.first) // CADENCES[frame.calendar.unit].year
    found = find_occasions(frame.calendar, np.arange(frame.first, frame.stop), frame.days_off, years)
    return Occasions._make([*(rows[:, frame.recalled - frame.first :] for rows in found[:3]), *found[3:]])


@dataclass(frozen=True)
class Years:
    sums: np.ndarray  # (the fields of Sums, periods, products)
    holiday: Flags
    stores: Packed  # as in Seasons


@dataclass(frozen=True)
class Survey:
    drivers: tuple[Driver, ...]
    estimates: Floats  # (products, epochs, drivers), without any prior
    information: Floats  # their precision
    traits: Floats  # (products, traits), before the held-out periods
    years: Years | None
    contribution: Contribution | None


def survey(subject: Subject, frame: Frame, is_first: bool) -> Survey:
    """The first survey finds the yearly patterns, and the second what they are worth."""
    outlook = subject.cues().outlook
    filtered, rows = outlook.filtered, np.array(frame.epochs) - outlook.panel.start
    at = np.maximum(rows, 0)
    information = filtered.information[at] * (rows >= 0)[:, None, None]
    prior = outlook.prior_means[:, outlook.evidence.epoch[at]].transpose(1, 0, 2)
    determined = np.maximum(information * filtered.effect_variance[at], 1e-3)
    estimates = prior + (filtered.effect[at] - prior) / determined
    return Survey(
        outlook.drivers.described,
        estimates.transpose(1, 0, 2).astype(np.float32),
        information.transpose(1, 0, 2),
        traits(outlook, frame.held_out) if is_first else np.empty(0),
        _years(outlook, frame) if is_first and frame.has_seasons else None,
        None if is_first else contribution(outlook, subject.groups, subject.offer_effects, frame.first),
    )


def _years(outlook: Outlook, frame: Frame) -> Years:
    panel, filtered = outlook.panel, outlook.filtered
    past, skipped = slice(frame.end + 1 - panel.start), panel.start - frame.first
    row = (frame.held_out if frame.held_out > panel.start + panel.cadence.window else frame.end) - panel.start
    # A holiday's effect stays in, since each is to have its own.
    effects = filtered.effect[row, panel.member] * (outlook.drivers.topics != HOLIDAY)
    split = filtered.own.shape[2]
    own = np.einsum("tsk,sk->ts", outlook.drivers.own[past], effects[:, :split] + filtered.own[row])
    factor = np.exp(
        np.clip(own + outlook.drivers.shared[past] @ effects[:, split:].T, -8, 8), dtype=np.float64
    )

    def framed(values: np.ndarray) -> np.ndarray:
        return np.concatenate([np.zeros((skipped, *values.shape[1:]), values.dtype), values[past]])

    raw, tamed = (Sums(*map(framed, each)) for each in yearly_sums(outlook, factor))
    products, holiday = Sums(*map(panel.by_product, tamed)), framed(np.any(outlook.closures.holiday, axis=1))
    stores = np.zeros((3, frame.occasions.date.shape[1], len(panel.series)))
    if len(panel.series) > len(panel.products):
        wider = Sums(*(panel.by_product(part)[:, panel.member] for part in raw))
        pattern = recall(raw, wider, frame.occasions, holiday, _STORE_FESTIVE, panel.cadence.year)
        stores[:2] = (
            np.round(np.array([pattern.season, pattern.once + pattern.again]) * _RESOLUTION) / _RESOLUTION
        )
    stores[2] = selling_habits(outlook, past, frame.occasions.date - skipped)
    return Years(
        np.array(products, dtype=np.float32), holiday, Packed.of(stores.astype(np.float16) + np.float16(0))
    )
