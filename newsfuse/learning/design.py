"""The design of one kind of order: for each period that it may arrive in, its terms and its outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from newsfuse.demand.outlook import Outlook
from newsfuse.history.running_sums import Floats, carry_forward, ratio, run_length, shift

MARGIN = "safety margin"  # the topic of terms that are about uncertainty, not about expected demand
_STEADY_RUN = 28


@dataclass(frozen=True)
class Step:
    """An order that arrives `lead` periods after the last sales and must last `cover` periods."""

    lead: int = 1
    cover: int = 1

    @property
    def aheads(self) -> range:
        return range(self.lead, self.lead + self.cover)

    def lag(self, stride: int = 1) -> int:
        """The fewest periods, in whole strides, that lead from any period of the order to a known one."""
        return stride * -(-self.aheads[-1] // stride)


class State(IntEnum):
    """Why a target is what it is. Only ORDINARY and NEW ones come from the rule."""

    ORDINARY = 0
    NEW = 1
    CLOSED = 2
    PAUSED = 3
    STEADY = 4
    UNSOLD = 5


@dataclass(frozen=True)
class Term:
    name: str
    topic: str
    values: Floats
    start: float = 0.0  # its coefficient until the data says otherwise


@dataclass(frozen=True)
class Design:
    """Row t is the order that arrives in period t. It uses demand up to row t - lead, but for `outcome`."""

    step: Step
    terms: tuple[Term, ...]
    expected: Floats  # over the cover
    spread: Floats  # the typical size of the error in that
    outcome: Floats  # the demand that came over the cover; NaN where any of it is unknown
    maturity: Floats  # from 0 to 1: how much history stands behind the row's terms
    state: NDArray[np.int8]
    settled: Floats  # the target where the state leaves no doubt about it, otherwise NaN

    def matrix(self, names: Sequence[str]) -> Floats:
        """(periods, series, terms). A term that this panel lacks is zero."""
        values, absent = {term.name: term.values for term in self.terms}, np.zeros_like(self.expected)
        return np.stack([values.get(name, absent) for name in names], axis=-1)


class Cover:
    """Sums over the periods that an order must last, leaving out those expected to be closed."""

    def __init__(self, outlook: Outlook, step: Step) -> None:
        self.outlook, self.step = outlook, step
        closed = outlook.closures.expected
        self.open = np.array([~shift(closed(ahead), step.lead - ahead, False) for ahead in step.aheads])
        self.open_periods = self.open.sum(axis=0)

    def known(self, values: NDArray, fill: float = 0.0) -> NDArray:
        """A statistic of the history, as it stood when the order was placed."""
        return shift(values, self.step.lead, fill)

    def total(self, by_ahead: Floats) -> Floats:
        """Sum a forecast made at each origin for each of the step's periods."""
        return self.parts(by_ahead).sum(axis=0)

    def parts(self, by_ahead: Floats) -> Floats:
        return np.array([self.known(part) for part in by_ahead]) * self.open

    def planned(self, values: NDArray) -> Floats:
        """Lay out something known in advance as (ahead, periods, series), to be weighted and summed."""
        return np.array([shift(values, -offset, 0) for offset in range(self.step.cover)]) * self.open

    def mean(self, values: NDArray) -> Floats:
        """Of something known in advance, over the open periods."""
        return ratio(self.planned(values).sum(axis=0), self.open_periods, 0.0)

    def recurring(self, values: Floats, stride: int) -> Floats:
        """For each period, the latest one that is whole strides earlier and is known to its order."""
        return shift(values, self.step.lag(stride), 0.0)

    def expected(self) -> Floats:
        return self.total(self.outlook.baseline.expected(self.step.aheads))

    def long_run(self) -> Floats:
        """Demand over the open periods at the slow level, without any effect."""
        return self.known(self.outlook.baseline.levels.slow) * self.open_periods

    def before(self) -> Floats:
        waiting = self.step.lead - 1
        if not waiting:
            return np.zeros(self.open_periods.shape)
        return shift(Cover(self.outlook, Step(1, waiting)).expected(), waiting, 0.0)

    def states(self) -> tuple[NDArray[np.int8], Floats]:
        """Each row's state, and its target where that follows from the state."""
        trading = self.outlook.trading
        seen = trading.trust > 0
        last = carry_forward(np.where(seen, self.outlook.demand, np.nan))
        same = run_length(seen, seen & (last != shift(last, 1))) + 1
        count = np.cumsum(seen, axis=0)
        steady = ((same >= count) & (count >= 3)) | ((same >= _STEADY_RUN) & (last > 0))
        cases = {
            State.CLOSED: (self.open_periods == 0, 0.0),
            State.PAUSED: (self.known(trading.paused, False), 0.0),
            State.UNSOLD: (self.known(trading.unsold, False), 0.0),
            State.STEADY: (self.known(steady, False), self.known(last) * self.open_periods),
            State.NEW: (self.known(count) < max(self.outlook.panel.cadence.cycle, 3), np.nan),
        }
        conditions = [condition for condition, _ in cases.values()]
        state = np.select(conditions, list(cases), State.ORDINARY).astype(np.int8)
        return state, np.select(conditions, [target for _, target in cases.values()], np.nan)
