"""A bounded sample of past forecasts with their features and outcomes, from which the range learns."""

from dataclasses import dataclass, replace
from typing import Any, Self
from zlib import crc32

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.boosting.correction import Moments, persistence_features, uncorrected
from newsfuse.forecasting.boosting.features import FeatureMatrix
from newsfuse.forecasting.ensemble import Ensemble, Levels
from newsfuse.forecasting.interface import Origins, Window
from newsfuse.forecasting.smoothing.censoring import even_draws
from newsfuse.forecasting.smoothing.expectation import Expectation
from newsfuse.forecasting.smoothing.results import Cases
from newsfuse.forecasting.structural import Total, maturity
from newsfuse.forecasting.totals import SimpleForecasts

_STRETCH = 3  # successive periods, to show how their errors go together


@dataclass(frozen=True)
class SampleSpec:
    cases: int  # for each series
    reach: int
    beyond: float  # the share of the cases that is for stretches within reach, and not for the first delivery


@dataclass(frozen=True)
class Sample:
    """Of windows: those of past orders, and short stretches at other leads. A case is one period of one."""

    # By case, along the last axis. A window's cases lie side by side.
    features: FeatureMatrix
    persistence: Floats
    moments: Moments
    demand: Floats
    weight: Floats
    period: Integers
    # By window:
    length: Integers
    is_order: Flags
    outcome: Floats
    jitter: Floats
    unit_size: Floats
    step: Floats
    scale: Floats  # the typical error of its series so far
    maturity: Floats
    product: Integers  # a checksum of its name, like the next
    series: Integers
    # By order:
    levels: Floats | None = None
    simple: SimpleForecasts | None = None

    @classmethod
    def joined(cls, samples: list[Self]) -> Self:
        return cls(*map(_joined, zip(*(vars(each).values() for each in samples), strict=True)))

    @property
    def first_case(self) -> Integers:
        return np.cumsum(self.length) - self.length

    @property
    def known(self) -> Integers:
        """The period in which each window's outcome was complete."""
        return self.period[self.first_case + self.length - 1]

    def totals(self, moments: Moments) -> Total:
        """From the moments of its cases, those of its windows."""
        offsets = np.arange(self.length.max(initial=1))[:, None]
        cases = self.first_case + np.minimum(offsets, self.length - 1)
        return Total.of(Moments(*(part[cases] for part in moments)), offsets < self.length)


def _joined(parts: tuple[Any, ...]) -> Any:
    if not (parts := tuple(each for each in parts if each is not None)):
        return None
    if isinstance(first := parts[0], FeatureMatrix):
        return first._replace(values=np.hstack([each.values for each in parts]))
    if isinstance(first, tuple):
        return type(first)(*map(_joined, zip(*parts, strict=True)))
    return np.concatenate(parts, axis=-1)


def draw_sample(ensemble: Ensemble, end: int, window: Window, levels_of: Levels, spec: SampleSpec) -> Sample:
    """Of the sales up to period `end`, with orders for `window`."""
    last, count = end - ensemble.results.panel.start, len(window.lead)
    stretch, parts = Window(np.ones(count, np.int64), np.full(count, min(_STRETCH, spec.reach))), []
    if spec.beyond < 1:
        at, lead = _origins(ensemble, last, window, (1 - spec.beyond) * spec.cases)
        orders = _windows(ensemble, last, at, lead, window.cover, is_order=True)
        total = orders.totals(orders.moments)
        levels = levels_of(total.spread, at.series)
        parts.append(
            replace(orders, levels=levels, simple=ensemble.simple(window, at, levels, total.selling))
        )
    at, lead = _origins(ensemble, last, stretch, spec.beyond * spec.cases, spec.reach)
    return Sample.joined([*parts, _windows(ensemble, last, at, lead, stretch.cover, is_order=False)])


def _origins(
    ensemble: Ensemble, last: int, window: Window, cases: float, reach: int = 0
) -> tuple[Origins, Integers]:
    """For about so many cases of each series, and their leads. With a `reach`, those are spread over it."""
    results, cadence = ensemble.results, ensemble.results.panel.cadence
    draws, shares = (even_draws(results.panel, stride)[: last + 1] for stride in (2**0.5, 3**0.5))
    leads = window.lead + (shares * np.maximum(reach - window.cover + 1, 0)).astype(np.int64)
    rows, count = np.arange(last + 1)[:, None], np.ceil(cases / window.cover.mean()) * len(window.lead)
    usable = (results.seen[: last + 1] > cadence.cycle) & (rows + leads + window.cover <= last + 1)
    usable &= np.isnan(results.steady[: last + 1]) & ~results.trading.paused[: last + 1]
    chance = usable * recency(last - rows, cadence)
    at = Origins(*np.nonzero(usable & ((draws * chance.sum() < count * chance) | (usable.sum() <= count))))
    return at, leads[at]


def recency(age: Integers, cadence: Cadence) -> Floats:
    return 0.5 ** (age / (1.5 * max(cadence.year, 100)))


def _windows(
    ensemble: Ensemble, last: int, at: Origins, lead: Integers, cover: Integers, is_order: bool
) -> Sample:
    results, observed, length = ensemble.results, ensemble.observed, cover[at.series]
    window = np.repeat(np.arange(len(length)), length)
    offset = np.arange(len(window)) - np.repeat(np.cumsum(length) - length, length)
    expectation = Expectation(results, Cases(at.row[window], lead[window] + offset, at.series[window]))
    cases, arrivals = (expectation.cases.row, expectation.cases.series), (at.row + lead, at.series)
    is_told = results.weight[: last + 1] > 0
    errors = np.sqrt(results.states.variance[: last + 1]) * is_told
    return Sample(
        features=FeatureMatrix.of(ensemble.features.of(expectation)),
        persistence=persistence_features(expectation).astype(np.float32),
        moments=uncorrected(expectation),
        demand=observed.demand[cases],
        weight=observed.weight[cases] * results.panel.listed[cases],
        period=results.panel.start + cases[0],
        length=length,
        is_order=np.full(len(length), is_order),
        outcome=observed.totals_to_learn_from(cover)[arrivals],
        jitter=observed.jitter[arrivals],
        unit_size=results.unit_size[at],
        step=observed.step[at],
        scale=ratio(errors.cumsum(axis=0)[at], is_told.cumsum(axis=0)[at], 1.0),
        maturity=maturity(results.seen[at], results.panel.cadence.cycle),
        product=np.array([crc32(each.product.encode()) for each in results.panel.series])[at.series],
        series=np.array([crc32("/".join(each).encode()) for each in results.panel.series])[at.series],
    )
