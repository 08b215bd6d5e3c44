"""What the series of one rule face in the coming periods. It is all that the shelf knows of demand."""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio, rounded
from newsfuse.forecast.boosting.features import Features
from newsfuse.forecast.distribution import score_of
from newsfuse.forecast.smoothing.expectation import Status
from newsfuse.forecast.smoothing.results import Cases
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.cautions import cautions_of
from newsfuse.rules.design import (
    Coming,
    Design,
    State,
    Step,
    build_design,
    designs_for,
    look_ahead,
    outcomes,
)
from newsfuse.rules.explanation import Explainer
from newsfuse.rules.monitoring import (
    DRIFT_PERIODS,
    is_stopped,
    missing_stores,
    stopped,
    watch_sales,
    watch_service,
    watch_targets,
)
from newsfuse.rules.notes import STATE_NOTES, blanks, extreme_note, extremes, unfamiliar

PATHS = 400
RECENT = 56  # periods whose forecasts a night looks back on


@dataclass(frozen=True)
class Targets:
    """For one window of each series."""

    value: Floats  # unrounded
    expected: Floats
    spread: Floats  # 0 where demand is taken as certain
    notes: list[list[str]]
    assumed: list[list[str]]  # the covariates that took a neutral value; the notes do not name them


@dataclass(frozen=True)
class Recent:
    """The last periods up to `end`, as (periods, series). NaN is unknown."""

    sales: Floats
    expected: Floats  # one period ahead, as it was then
    targets: Floats  # of the first delivery's rule, by arrival; these two may reach less far back
    outcomes: Floats  # the demand that those targets met; NaN where closed
    sold_out: Flags


class Forecast:
    """The coming periods of a subject's series, which needs no costs. Row k is period `end` + 1 + k."""

    def __init__(self, batch: ProductBatch, features: Features, reach: int) -> None:
        results, count = features.results, len(batch.series)
        self.series, self.calendar, self.end = batch.series, results.panel.calendar, batch.end
        self.decimals, self.selling = results.decimals, ~is_stopped(results, batch.end)
        last, aheads = batch.end - results.panel.start, np.arange(1, reach + 1)[:, None, None]
        origins = np.full((1, count), last)
        (coming,) = look_ahead(features, origins, aheads, [batch.correction], batch.plain)
        self._coming: Coming = coming
        self._cases = Cases(origins, aheads, np.arange(count))
        moments, is_sure = coming.moments, ~np.isnan(coming.steady)
        self.closed, self.sells = moments.status[:, 0] == Status.CLOSED, moments.sells[:, 0]
        self.expected = (np.where(is_sure, coming.steady, moments.mean) * moments.sells + coming.trial)[:, 0]
        self._variance = (moments.variance * (moments.sells & ~is_sure))[:, 0]
        self.blanks = {
            name: flags[:, 0] & (self._variance > 0) for name, flags in blanks(results, self._cases).items()
        }
        self.findings = [
            *stopped(results, batch.end),
            *unfamiliar(results.panel, batch.encoding, slice(last + 1, None)),
            *watch_sales(results, batch.end),
        ]

    def quantile(self, level: float) -> Floats:
        """Of each coming period's demand."""
        values = self._coming.laws.quantile(score_of(level), self.expected, self._variance)
        return rounded(np.maximum(values, 0), self.decimals)

    def band(self, low: float, high: float) -> tuple[Floats, Floats]:
        return self.quantile(low), self.quantile(high)

    def paths(self, index: int) -> Floats:
        """(paths, reach), equally likely, and the same in every run."""
        coming, mean, variance = self._coming, self.expected[:, index], self._variance[:, index]
        shared = np.minimum(ratio(coming.moments.lasting[:, 0, index] ** 2, variance, 0.0), 1)
        turn = zlib.crc32("/".join(self.series[index]).encode()) % PATHS
        level, noise = (np.roll(part, turn, axis=0) for part in _scores(len(mean)))
        scores = np.sqrt(shared) * level + np.sqrt(1 - shared) * noise
        demand = coming.laws.of(index).quantile(scores, mean, variance, coming.laws.whole[index])
        return rounded(np.maximum(demand, 0), self.decimals[index])


class OrderForecast(Forecast):
    """It keeps no long history, since a night holds one for every product."""

    def __init__(self, batch: ProductBatch, reach: int, untested: int) -> None:
        """The last `untested` periods came after the rules were validated, and their orders are scored."""
        features = batch.features()
        super().__init__(batch, features, reach)
        results, last, step = features.results, batch.end - features.results.panel.start, batch.step
        self._ruling, self.costs = batch.ruling, list(batch.costs)
        self._extremes = {name: flags[:, 0] for name, flags in extremes(results, self._cases).items()}
        self._missing = list(missing_stores(results, last))
        self.panel = results.panel.latest(batch.end, results.panel.cadence.window)
        shown = np.arange(max(last + 1 - RECENT, 0), last + 1)
        rows = shown[-max(untested, DRIFT_PERIODS) :]
        (past,) = designs_for(features, rows, step, self.costs, [batch.correction], batch.plain)
        targets, outcome = (
            past.targets(self._ruling.at(step.lead)),
            outcomes(results, results.demand, step.cover),
        )
        was_closed = (past.state == State.CLOSED) & (outcome[rows] == 0)
        expected = results.states.forecast[shown] * ~results.closures.expected[shown]
        sales = results.panel.demand[shown], expected, targets, np.where(was_closed, np.nan, outcome[rows])
        self.recent = Recent(*sales, results.panel.sold_out[shown])
        design = build_design(self._coming, step, self.costs)
        self._first = step, design
        within = step.within(self._coming.aheads)[:, 0]
        self.cautions = cautions_of(results, last, design.state[0], within, self._extremes)
        self.findings += watch_service(results, past, targets, outcome[rows], step)
        self.findings += watch_targets(
            results, design, design.targets(self._ruling.at(step.lead)), outcome[: last + 1]
        )

    def targets(self, lead: Integers, cover: Integers) -> Targets:
        design, within = self._design(Step(lead, cover)), Step(lead, cover).within(self._coming.aheads)[:, 0]
        is_ruled = np.isnan(design.settled[0])
        odd, assumed = (_named(flags, within & is_ruled) for flags in (self._extremes, self.blanks))
        notes = [
            [note for note in (STATE_NOTES.get(state), extreme_note(columns)) if note]
            for state, columns in zip(design.state[0].tolist(), odd, strict=True)
        ]
        for index in self._missing:
            notes[index].append("its latest sales are missing")
        value, expected = design.targets(self._ruling.at(lead))[0], (self.expected * within).sum(axis=0)
        return Targets(value, expected, design.total.spread[0] * is_ruled, notes, assumed)

    def explainer(self, batch: ProductBatch) -> Explainer:
        return Explainer(batch, self._coming, self.blanks)

    def _design(self, step: Step) -> Design:
        first, design = self._first
        return design if np.array_equal(step, first) else build_design(self._coming, step, self.costs)


def _named(flags: dict[str, Flags], within: Flags) -> list[list[str]]:
    """For each series, the names whose flag is set in any of its periods."""
    found: list[list[str]] = [[] for _ in range(within.shape[1])]
    for name, own in flags.items():
        for index in np.flatnonzero((own & within).any(axis=0)).tolist():
            found[index].append(name)
    return found


@lru_cache(maxsize=8)
def _scores(reach: int) -> tuple[Floats, Floats]:
    """A Latin hypercube of normal scores: one for each path, and one for each of its periods."""
    rng, even = np.random.default_rng(0), score_of((np.arange(PATHS) + 0.5) / PATHS)
    level, *noise = (rng.permutation(even) for _ in range(reach + 1))
    return level[:, None], np.array(noise).T
