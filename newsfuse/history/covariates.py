"""The file's covariates as bounded numbers of a common size."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, or_else
from newsfuse.domain.dates import SUNDAY
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import decayed_mean

_MOST_INPUTS_WITH_EXTRAS = 30


@dataclass(frozen=True)
class Input:
    """One number drawn from a column: (value - centre) / scale, a flag, or a test for one category."""

    column: str
    kind: Literal["flag", "category", "number", "logarithm"]
    known_ahead: bool
    centre: float = 0.0
    scale: float = 1.0
    low: float = 0.0  # values are held within these bounds, so that a typo cannot run away with an order
    high: float = 1.0
    category: str = ""

    @property
    def name(self) -> str:
        return f"{self.column} = {self.category}" if self.kind == "category" else self.column

    @property
    def is_switch(self) -> bool:
        return self.kind in ("flag", "category")

    def read(self, panel: Panel) -> Floats:
        """NaN where the panel does not say, or where a value has no logarithm."""
        column = panel.columns.get(self.column)
        if column is None or (column.categories is not None) != (self.kind == "category"):
            return np.full(panel.demand.shape, np.nan)
        if column.categories is not None:
            code = column.categories.index(self.category) if self.category in column.categories else -1
            return np.where(np.isnan(column.values), np.nan, column.values == code)
        bounded = np.clip(column.values, self.low, self.high)
        if self.kind == "logarithm":
            bounded = np.where(column.values > 0, np.log(bounded), np.nan)
        return (bounded - self.centre) / self.scale

    def filled(self, panel: Panel) -> Floats:
        """A blank takes the neutral value: a switch's commonest state, or a number's recent average."""
        values = self.read(panel)
        if not self.is_switch and np.isnan(values).any():
            values = or_else(values, decayed_mean(values, panel.cadence.usual))
        return or_else(values, 0.0)


class DayOff(NamedTuple):
    day: str  # an ISO date
    name: str
    observed: bool


@dataclass(frozen=True)
class Encoding:
    """Learned from the covariates of the training periods. Demand plays no part in it."""

    inputs: tuple[Input, ...] = ()
    holiday_columns: tuple[str, ...] = ()
    days_off: tuple[DayOff, ...] = ()
    rest_day: int = SUNDAY
    has_closures: bool = False
    categories: dict[str, tuple[str, ...]] = field(default_factory=dict)  # those seen in each text column

    @property
    def is_small(self) -> bool:
        """Whether inputs may enter in more than one way. The work grows with the square of their number."""
        return len(self.inputs) <= _MOST_INPUTS_WITH_EXTRAS

    def holidays(self, panel: Panel) -> tuple[Flags, Flags]:
        """The real ones, and the days off in place of one."""
        real, observed = np.zeros((2, *panel.demand.shape), dtype=bool)
        for found, kind in ((real, False), (observed, True)):
            if days := [each.day for each in self.days_off if each.observed == kind]:
                found |= np.isin(panel.periods, panel.calendar.periods(days))[:, None]
        for each in self.inputs:
            if each.column in self.holiday_columns:
                real |= each.read(panel) > 0
        return real, observed & ~real
