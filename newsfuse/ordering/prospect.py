"""What the series of one rule face in the coming periods. It is all that the shelf knows of demand."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from newsfuse.demand.outlook import SCATTER_POWER, build_outlook
from newsfuse.history.running_sums import Flags, Floats, ratio, rounded
from newsfuse.learning.design import State, Step
from newsfuse.learning.one_rule import series_decimals
from newsfuse.learning.terms import build_design
from newsfuse.model.contents import Model
from newsfuse.model.settings import FitOptions
from newsfuse.ordering.explanation import explain_target
from newsfuse.ordering.targets import STATE_NOTES, Forecast, Subject, is_stopped, stopped, unfamiliar
from newsfuse.ordering.watch import missing_stores, watch_sales, watch_service, watch_targets
from newsfuse.running.workers import Crash, Workers

PATHS = 400
_RECENT = 56
_LEVEL_DOUBT = 0.02  # the share of a period's variance that all periods of a path have in common

Integers = NDArray[np.int64]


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
    targets: Floats  # of the first delivery's rule, in the period of arrival
    outcomes: Floats  # the demand that those targets met; NaN where closed
    sold_out: Flags


class Prospect:
    """Row k of an array is period `end` + 1 + k."""

    def __init__(self, subject: Subject, options: FitOptions, end: int, reach: int) -> None:
        self.panel = panel = subject.panel
        self.series, self.calendar, self.end = panel.series, panel.calendar, end
        self.costs = list(subject.costs)
        self.decimals = series_decimals(panel, subject.decimals)
        self.selling = ~is_stopped(panel, end)
        self._subject, self._steps, self._last = subject, options.steps, end - panel.start
        self._outlook = outlook = build_outlook(panel, subject.encoding, max(reach, options.reach))
        self._forecasts: dict[Step, tuple[Forecast, Floats]] = {}
        aheads = range(1, reach + 1)
        self.closed = np.array([outlook.closures.expected(ahead)[self._last + ahead] for ahead in aheads])
        first, targets = self._forecast(options.steps[0])
        row, design = self._last + options.lead, first.design
        settled = ratio(design.settled[row], (~self.closed[options.lead - 1 :][: options.cover]).sum(axis=0))
        expected = np.where(np.isnan(settled), outlook.baseline.expected(aheads)[:, self._last], settled)
        self.expected = expected * ~self.closed
        usual = design.expected[row] / options.cover
        scatter = design.spread[row] / np.sqrt(options.cover) * np.isnan(settled)
        self._deviation = scatter * ratio(self.expected, usual, 0.0) ** SCATTER_POWER
        self.findings = [
            *stopped(panel, end),
            *unfamiliar(panel, subject.encoding, slice(self._last + 1, None)),
            *watch_sales(outlook, end),
            *watch_service(outlook, design, targets, subject.costs, subject.decimals, end),
        ]
        for step in options.steps:
            forecast, targets = self._forecast(step)
            self.findings += watch_targets(outlook, forecast.design, targets, self._last + step.lead, end)

    def paths(self, index: int) -> Floats:
        """(paths, reach), equally likely, and the same in every run."""
        mean, deviation = self.expected[:, index], self._deviation[:, index]
        scores = np.roll(_scores(len(mean)), zlib.crc32(str(self.series[index]).encode()) % PATHS, axis=0)
        variance = ratio(deviation, 3 * mean, 0.0) ** 2  # of the cube root of a gamma law
        cubes = np.maximum(1 - variance + np.sqrt(variance) * scores, 0) ** 3
        return rounded(mean * ratio(cubes, cubes.mean(axis=0), 0.0), self.decimals[index])

    def targets(self, lead: Integers, cover: Integers) -> Targets:
        count = len(self.series)
        value, expected, spread = np.zeros((3, count))
        notes: list[list[str]] = [[] for _ in range(count)]
        assumed: list[list[str]] = [[] for _ in range(count)]
        for window in set(zip(lead.tolist(), cover.tolist(), strict=True)):
            forecast, targets = self._forecast(Step(*window))
            design, row = forecast.design, self._last + window[0]
            own = np.flatnonzero((lead == window[0]) & (cover == window[1]))
            value[own], expected[own] = targets[row, own], design.expected[row, own]
            spread[own] = design.spread[row, own] * np.isnan(design.settled[row, own])
            for index in own.tolist():
                notes[index] += filter(None, [STATE_NOTES.get(design.state[row, index])])
                assumed[index] += [name for name, blanks in forecast.assumed.items() if blanks[row, index]]
        for index in missing_stores(self._outlook, self._last):
            notes[index].append("its latest sales are missing")
        return Targets(value, expected, spread, notes, assumed)

    def parts(self, index: int, lead: int, cover: int) -> dict[str, Floats]:
        """Of that target, each as the chain's units and the store's own."""
        return explain_target(self._forecast(Step(lead, cover))[0], self._last + lead, index)

    def band(self, low: float, high: float) -> tuple[Floats, Floats]:
        """These quantiles of each coming period's demand."""
        variance = ratio(self._deviation, 3 * self.expected, 0.0) ** 2
        roots = (1 - variance + np.sqrt(variance) * NormalDist().inv_cdf(level) for level in (low, high))
        lower, upper = (self.expected * np.maximum(root, 0) ** 3 for root in roots)
        return lower, upper

    @cached_property
    def recent(self) -> Recent:
        rows = slice(max(self._last + 1 - _RECENT, 0), self._last + 1)
        forecast, targets = self._forecast(self._steps[0])
        design, panel = forecast.design, self.panel
        was_closed = (design.state[rows] == State.CLOSED) & (design.outcome[rows] == 0)
        outcomes = np.where(was_closed, np.nan, design.outcome[rows])
        expected = np.where(self._outlook.closures.expected(1)[rows], 0.0, self._outlook.forecast[rows])
        return Recent(panel.demand[rows], expected, targets[rows], outcomes, panel.sold_out[rows])

    @cached_property
    def cautions(self) -> list[set[str]]:
        """For each series, why its forecast is less sure than usual."""
        state = self._forecast(self._steps[0])[0].design.state[self._last + self._steps[0].lead]
        kinds = {"stopped": self._outlook.trading.paused[self._last], "new": state == State.NEW}
        return [{kind for kind in kinds if kinds[kind][index]} for index in range(len(self.series))]

    def _forecast(self, step: Step) -> tuple[Forecast, Floats]:
        if step not in self._forecasts:
            subject = self._subject
            rule = subject.steps[self._steps.index(step) if step in self._steps else 0]
            forecast = Forecast(
                subject, self._outlook, build_design(self._outlook, step, subject.plain), rule
            )
            self._forecasts[step] = forecast, forecast.targets()
        return self._forecasts[step]


def foresee(
    model: Model, subjects: Sequence[Subject], end: int, reach: int, workers: Workers
) -> Iterator[Prospect | Crash]:
    """One for each subject, as far as `reach` periods after period `end`."""
    prospect = partial(Prospect, options=model.options, end=end, reach=reach)
    yield from workers.map(prospect, subjects, len(subjects), "Ordering")


@lru_cache(maxsize=8)
def _scores(reach: int) -> Floats:
    """A Latin hypercube of normal scores, with a part in common along each path."""
    rng = np.random.default_rng(0)
    even = np.array([NormalDist().inv_cdf((k + 0.5) / PATHS) for k in range(PATHS)])
    level, *noise = (rng.permutation(even) for _ in range(reach + 1))
    return np.sqrt(_LEVEL_DOUBT) * level[:, None] + np.sqrt(1 - _LEVEL_DOUBT) * np.array(noise).T
