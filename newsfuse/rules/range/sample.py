"""A bounded sample of past forecasts with their cues and outcomes, from which the range learns."""

from dataclasses import dataclass, fields
from itertools import chain, repeat
from typing import Self

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.forecast.boosting.correction import Moments, own_moments, persistence_features
from newsfuse.forecast.boosting.features import Features, as_matrix
from newsfuse.forecast.smoothing.censoring import even_draws
from newsfuse.forecast.smoothing.expectation import Expectation
from newsfuse.forecast.smoothing.results import Cases
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.design import Step, outcomes
from newsfuse.rules.terms import Total

_BY_CASE = 6  # the first fields of a Sample
_RUN = 3  # successive periods in a stretch, to show how their errors go together


@dataclass(frozen=True)
class SampleSpec:
    cases: int  # for each series
    reach: int
    beyond: float  # the share of the cases that is for stretches within reach, and not for the first delivery


@dataclass(frozen=True)
class Sample:
    """Of windows, each some successive periods of one series. Their cases lie side by side."""

    # By case, along the last axis:
    features: np.ndarray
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
    unit_size: Floats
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


def draw_sample(batch: ProductBatch, plan: SampleSpec) -> Sample:
    features = batch.features()
    last, count = batch.end - features.results.panel.start, len(batch.series)
    stretches = Step(np.ones(count, np.int64), np.full(count, min(_RUN, plan.reach)))
    parts = [
        _windows(batch, features, last, step, int(np.ceil(share * plan.cases / step.cover.mean())), reach)
        for step, share, reach in ((batch.step, 1 - plan.beyond, 0), (stretches, plan.beyond, plan.reach))
        if share
    ]
    return Sample.joined(parts)


def _windows(
    batch: ProductBatch, features: Features, last: int, step: Step, count: int, reach: int
) -> Sample:
    """With a `reach`, each window has a lead of its own within it."""
    results, cadence = features.results, features.results.panel.cadence
    draws, shares = (even_draws(results.panel, stride)[: last + 1] for stride in (2**0.5, 3**0.5))
    leads = step.lead + (shares * (reach - step.cover + 1) if reach else 0 * shares).astype(np.int64)
    rows, series = np.arange(last + 1)[:, None], np.arange(len(step.lead))
    usable = (results.seen[: last + 1] > cadence.cycle) & (rows + leads + step.cover <= last + 1)
    usable &= np.isnan(results.steady[: last + 1]) & ~results.trading.paused[: last + 1]
    # Recent periods are drawn more often.
    chance = usable * 0.5 ** ((last - rows) / (1.5 * max(cadence.year, 100)))
    rate = ratio(np.full(1, count * len(series)), np.full(1, chance.sum()), 0.0)
    origin, series = np.nonzero(usable & ((draws < rate * chance) | (usable.sum() <= count * len(series))))
    lead, length = leads[origin, series], step.cover[series]
    window = np.repeat(np.arange(len(origin)), length)
    offset = np.arange(len(window)) - np.repeat(np.cumsum(length) - length, length)
    expectation = Expectation(results, Cases(origin[window], lead[window] + offset, series[window]))
    at = expectation.cases.row, expectation.cases.series
    told = results.weight[: last + 1] > 0
    scale = ratio((np.sqrt(results.states.variance[: last + 1]) * told).sum(axis=0), told.sum(axis=0), 1.0)
    return Sample(
        features=as_matrix(features.of(expectation)),
        persistence=persistence_features(expectation).astype(np.float32),
        moments=np.array(own_moments(expectation)),
        demand=results.demand[at],
        trust=results.trading.observation_weight[at] * results.panel.listed[at],
        period=results.panel.start + at[0],
        length=length,
        is_order=np.full(len(origin), not reach),
        outcome=outcomes(results, np.where(results.trading.paused, np.nan, results.demand), step.cover)[
            origin + lead, series
        ],
        draw=results.jitter[origin + lead, series],
        unit_size=results.unit_size[origin, series] * np.where(results.whole[series], 1, -1),
        scale=scale[series],
        maturity=np.clip((results.seen[origin, series] - cadence.cycle) / max(2 * cadence.cycle, 3), 0, 1),
        group=batch.groups[results.panel.member[series]],
        series=series,
    )
