"""The filter of one panel, run from its first row or from a checkpoint, with the same results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.forecasting.smoothing.checkpoint import Checkpoint, Replay
from newsfuse.forecasting.smoothing.filtering.level import TRACK
from newsfuse.forecasting.smoothing.filtering.month_days import DAYS, MONTH_DAY
from newsfuse.forecasting.smoothing.filtering.recursion import filter_rows
from newsfuse.forecasting.smoothing.filtering.regression import fresh_regressions
from newsfuse.forecasting.smoothing.filtering.state import (
    COMMON,
    STORE,
    Evidence,
    FilterStates,
    Product,
    blank_states,
)
from newsfuse.history.panel import Panel


@dataclass(frozen=True)
class Filter:
    panel: Panel
    evidence: Evidence
    zeros: Integers  # since each series' last sale
    means: Floats  # (products, epochs, regressors): the priors of the effects
    variances: Floats
    settings: NDArray

    def replay(self, checkpoint: Checkpoint | None, since: int) -> Replay:
        """For output from that period on. A checkpoint moves a block at a time, and must spare a window."""
        start, cadence = self.panel.start, self.panel.cadence
        mark = since - since % cadence.block - start
        mark *= mark >= cadence.window
        if checkpoint and start < checkpoint.period <= since:
            first = checkpoint.period - start
            if checkpoint.rests_on(self._before(first)):
                return Replay(first, checkpoint, mark)
        return Replay(mark=mark)

    def run(self, replay: Replay) -> FilterStates:
        (periods, series), (products, _, regressors) = self.evidence.sales.shape, self.means.shape
        own, first, mark = len(self.evidence.own_variance), replay.first, max(replay.mark, replay.first)
        states, every = blank_states(periods, series, products, own, regressors, first), self._blank()
        firsts = np.searchsorted(self.panel.member[every.columns], np.arange(products + 1))
        given = self.evidence, self.means, self.variances, self.settings, states
        if replay.resumed:
            states.demand[:first] = self.evidence.sales[:first]
            for name, values, cells in self._carried(every, states, first):
                values[cells] = replay.kept(name)
        if mark > first:
            filter_rows(every, firsts, first, mark, *given)
            for name, values, cells in self._carried(every, states, mark):
                replay.note(name, values[cells])
        filter_rows(every, firsts, mark, periods, *given)
        if not np.isfinite(states.level[first:] ** 2 * states.dispersion[first:]).all():
            raise FloatingPointError
        return states

    def checkpoint(self, replay: Replay) -> Checkpoint:
        """Of a run that is over."""
        return Checkpoint.of(self.panel.start + replay.mark, replay.noted, self._before(replay.mark))

    def _blank(self) -> Product:
        series, (products, _, regressors) = len(self.panel.series), self.means.shape
        records = np.zeros(series, STORE), np.zeros(series + products, TRACK), np.zeros(products, COMMON)
        fits = fresh_regressions(series, self.evidence.own_variance, self.means[:, 0], self.variances[:, 0])
        usual, x = np.zeros((2, series + products, regressors))
        columns = np.argsort(self.panel.member, kind="stable")
        return Product(columns, *records, np.zeros(DAYS * products, MONTH_DAY), fits, usual, x)

    def _before(self, row: int) -> Iterator[NDArray]:
        """All that a checkpoint of this row depends on."""
        yield from self.evidence.before(row)
        yield from (self.zeros[row - 1], self.panel.member, self.means, self.variances, self.settings)

    def _carried(
        self, every: Product, states: FilterStates, row: int
    ) -> Iterator[tuple[str, Floats, Flags | slice]]:
        """The state, and two outputs that are read however old: hidden demand, and a level before a pause."""
        yield from ((name, values, slice(None)) for name, values in every.arrays().items())
        yield "demand", states.demand[:row], self.evidence.sold_out[:row]
        yield "level", states.level[:row], np.arange(row)[:, None] >= row - 1 - self.zeros[row - 1]
