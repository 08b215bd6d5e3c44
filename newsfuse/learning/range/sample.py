"""A bounded sample of past forecasts with their cues and outcomes, from which the range learns."""

from dataclasses import dataclass, fields
from itertools import chain, repeat
from typing import Self

import numpy as np

from newsfuse.demand.boosting.cues import Cues, as_matrix
from newsfuse.demand.censoring import even_draws
from newsfuse.demand.expectation import Expectation
from newsfuse.demand.forecast import Moments, own_moments, persistence_cues
from newsfuse.demand.outlook import Cases
from newsfuse.history.running_sums import Flags, Floats, Integers, ratio
from newsfuse.learning.design import Step, outcomes
from newsfuse.learning.subject import Subject
from newsfuse.learning.terms import Total

_BY_CASE = 6  # the first fields of a Sample
_RUN = 3  # successive periods in a stretch, to show how their errors go together


@dataclass(frozen=True)
class Plan:
    cases: int  # for each series
    reach: int
    beyond: float  # the share of the cases that is for stretches within reach, and not for the first delivery


@dataclass(frozen=True)
class Sample:
    """Of windows, each some successive periods of one series. Their cases lie side by side."""

    # By case, along the last axis:
    cues: np.ndarray
    persistence: Floats
    moments: Floats  # the fields of Moments
    demand: Floats
    trust: Floats
    period: Integers
    # By window:
    length: Integers
    is_order: Flags
    outcome: Floats
    draw: Floats  # to spread a count over its half units
    grain: Floats
    scale: Floats
    maturity: Floats
    group: Integers
    series: Integers

    @classmethod
    def joined(cls, samples: list[Self]) -> Self:
        return cls(
            *(np.concatenate([getattr(each, f.name) for each in samples], axis=-1) for f in fields(cls))
        )

    @property
    def known(self) -> Integers:
        """The period in which each window's outcome was complete."""
        return self.period[np.cumsum(self.length) - 1]

    def totals(self, moments: Moments) -> Total:
        """From the moments of its cases, those of its windows."""
        offsets = np.arange(self.length.max())[:, None]
        cases = np.cumsum(self.length) - self.length + np.minimum(offsets, self.length - 1)
        return Total.of(Moments(*(part[cases] for part in moments)), offsets < self.length)

    def where(self, windows: Flags) -> Self:
        chosen = chain(repeat(np.repeat(windows, self.length), _BY_CASE), repeat(windows))
        return type(self)(*(part.compress(next(chosen), axis=-1) for part in vars(self).values()))


def draw_sample(subject: Subject, plan: Plan) -> Sample:
    cues = subject.cues()
    last, count = subject.end - cues.outlook.panel.start, len(subject.series)
    stretches = Step(np.ones(count, np.int64), np.full(count, min(_RUN, plan.reach)))
    parts = [
        _windows(subject, cues, last, step, int(np.ceil(share * plan.cases / step.cover.mean())), reach)
        for step, share, reach in ((subject.step, 1 - plan.beyond, 0), (stretches, plan.beyond, plan.reach))
        if share
    ]
    return Sample.joined(parts)


def _windows(subject: Subject, cues: Cues, last: int, step: Step, count: int, reach: int) -> Sample:
    """With a `reach`, each window has a lead of its own within it."""
    outlook, cadence = cues.outlook, cues.outlook.panel.cadence
    draws, shares = (even_draws(outlook.panel, stride)[: last + 1] for stride in (2**0.5, 3**0.5))
    leads = step.lead + (shares * (reach - step.cover + 1) if reach else 0 * shares).astype(np.int64)
    rows, series = np.arange(last + 1)[:, None], np.arange(len(step.lead))
    usable = (outlook.seen[: last + 1] > cadence.cycle) & (rows + leads + step.cover <= last + 1)
    usable &= np.isnan(outlook.steady[: last + 1]) & ~outlook.trading.paused[: last + 1]
    # Recent periods are drawn more often.
    chance = usable * 0.5 ** ((last - rows) / (1.5 * max(cadence.year, 100)))
    rate = ratio(np.full(1, count * len(series)), np.full(1, chance.sum()), 0.0)
    origin, series = np.nonzero(usable & ((draws < rate * chance) | (usable.sum() <= count * len(series))))
    lead, length = leads[origin, series], step.cover[series]
    window = np.repeat(np.arange(len(origin)), length)
    offset = np.arange(len(window)) - np.repeat(np.cumsum(length) - length, length)
    expectation = Expectation(outlook, Cases(origin[window], lead[window] + offset, series[window]))
    at = expectation.cases.row, expectation.cases.series
    told = outlook.weight[: last + 1] > 0
    scale = ratio((np.sqrt(outlook.filtered.variance[: last + 1]) * told).sum(axis=0), told.sum(axis=0), 1.0)
    return Sample(
        cues=as_matrix(cues.of(expectation)),
        persistence=persistence_cues(expectation).astype(np.float32),
        moments=np.array(own_moments(expectation)),
        demand=outlook.demand[at],
        trust=outlook.trading.trust[at] * outlook.panel.listed[at],
        period=outlook.panel.start + at[0],
        length=length,
        is_order=np.full(len(origin), not reach),
        outcome=outcomes(outlook, np.where(outlook.trading.paused, np.nan, outlook.demand), step.cover)[
            origin + lead, series
        ],
        draw=outlook.jitter[origin + lead, series],
        grain=outlook.grain[series] * np.where(outlook.whole[series], 1, -1),
        scale=scale[series],
        maturity=np.clip((outlook.seen[origin, series] - cadence.cycle) / max(2 * cadence.cycle, 3), 0, 1),
        group=subject.groups[outlook.panel.member[series]],
        series=series,
    )
