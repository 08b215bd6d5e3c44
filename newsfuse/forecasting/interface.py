"""What every forecaster is asked, and what it answers."""

from typing import NamedTuple, Protocol

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers


class Window(NamedTuple):
    """For each series, the `cover` periods that begin `lead` periods after the last known sales."""

    lead: Integers
    cover: Integers

    @property
    def reach(self) -> Integers:
        """How long after the origin its last period comes."""
        return self.lead + self.cover - 1

    @property
    def aheads(self) -> Integers:
        """(periods, 1, series), as far as the longest cover."""
        return self.lead + np.arange(self.cover.max())[:, None, None]

    def within(self, aheads: Integers) -> Flags:
        return (aheads >= self.lead) & (aheads <= self.reach)

    def later(self, deliveries: int) -> "Window":
        return self._replace(lead=self.lead + deliveries * self.cover)


class Origins(NamedTuple):
    """An index into arrays by period and series: the last row that each forecast may know."""

    row: Integers
    series: Integers


class Forecast(Protocol):
    """Of the total demand in a window, were the series on sale throughout. NaN is no opinion."""

    def mean(self, at: Origins) -> Floats: ...

    def quantile(self, at: Origins, level: Floats) -> Floats:
        """Of counts, spread over half a step on either side, so that rounding gives the count's quantile."""
