"""The passes over the range that come before any product's own rule."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from newsfuse.domain.cadence import CADENCES
from newsfuse.errors import NewsfuseError
from newsfuse.forecast.boosting.correction import Correction
from newsfuse.forecast.boosting.signals import Contribution, Signals, contribution
from newsfuse.forecast.smoothing.pooling.backgrounds import Backgrounds
from newsfuse.forecast.smoothing.pooling.groups import Groups
from newsfuse.forecast.smoothing.pooling.likeness import unlike
from newsfuse.forecast.smoothing.pooling.survey import Frame, Survey, survey
from newsfuse.forecast.smoothing.results import Background
from newsfuse.history.covariates import Encoding
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.range.apart import Syllabus, teach_apart
from newsfuse.rules.range.sample import Sample, SampleSpec, draw_sample
from newsfuse.rules.range.training import Course, Teaching, teach
from newsfuse.rules.training import distinct
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers

MOST_CASES = 150_000
_MOST_SAMPLED = 3_000_000  # periods of all series, in the products that the sample is drawn from

Split = Callable[[ProductBatch], list[ProductBatch]]


@dataclass(frozen=True)
class GlobalModel:
    """What the range has learned. It is small, however many products it has."""

    through: int  # the last period of sales that it saw
    encoding: Encoding
    groups: Groups = field(default_factory=Groups)
    newcomers: tuple[Background, ...] = (Background(),)  # for a new product of each group
    offer_effects: dict[str, float] = field(default_factory=dict)
    teaching: Teaching = field(default_factory=Teaching)
    signals: Signals | None = None  # of the last periods; None where no forecast uses any

    def told(self, batch: ProductBatch, background: Background) -> ProductBatch:
        return replace(
            batch,
            encoding=self.encoding,
            background=background,
            groups=self.groups.of(batch.products),
            offer_effects=self.offer_effects,
            correction=self.teaching.correction.narrowed(batch.products),
        )


class RangeStudy:
    """A product that fails is set aside in `crashes`, and the others go on."""

    def __init__(
        self,
        batches: Sequence[ProductBatch],
        frame: Frame,
        attributes: pd.DataFrame,
        workers: Workers,
        split: Split,
    ) -> None:
        self._frame, self._workers = frame, workers
        self.crashes: dict[str, str] = {}
        self._batches, surveys, self._encoding = Stash[ProductBatch](), Stash[Survey](), batches[0].encoding
        self.products: list[tuple[str, ...]] = []  # of each subject
        self._stores: dict[str, None] = {}
        self._stop, self._cells, traits = batches[0].stop, 0, []
        for batch, found in self._first_surveys(batches, split):
            self._batches.append(batch)
            surveys.append(found)
            self.products.append(batch.products)
            self._stores |= dict.fromkeys(series.store for series in batch.series)
            self._cells += math.prod(batch.history.demand.shape)
            traits.append(found.traits)
        if not surveys:
            raise nothing_fitted(self.crashes)
        self.backgrounds = Backgrounds(self.products, surveys, frame, attributes)
        self._unlike = unlike([product for own in self.products for product in own], np.vstack(traits))
        self.signals: Signals | None = None
        self._offer_effects = self.backgrounds.offer_effects
        if self.backgrounds.is_range:
            self._survey_again(surveys)

    def __len__(self) -> int:
        return len(self._batches)

    def batch(self, position: int) -> ProductBatch:
        return replace(
            self._batches[position],
            offer_effects=self._offer_effects,
            background=self.backgrounds.of(position),
            groups=self.backgrounds.codes(position),
        ).hearing(self.signals)

    def blank_signals(self, start: int) -> Signals:
        return Signals.blank(start, self._stop, self._stores, len(self.backgrounds.groups.names))

    def teachings(self, ends: Sequence[int], reach: int, beyond: float, solver: str) -> list[Teaching]:
        """What the sales up to each of these periods teach."""
        taught = dict(zip(ends, self._taught_together(ends, reach, beyond, solver), strict=True))
        syllabus = Syllabus(
            self._unlike, reach, beyond, {end: each.correction for end, each in taught.items()}
        )
        odd = [k for k, each in enumerate(self.products) if not self._unlike.isdisjoint(each)]
        job, apart = partial(teach_apart, syllabus=syllabus), {end: dict[str, Correction]() for end in ends}
        for found in (
            self._workers.stream(job, map(self.batch, odd), len(odd), "Learning apart") if odd else ()
        ):
            for (end, product), own in () if isinstance(found, Crash) else found.items():
                apart[end][product] = own
        return [each.beside(apart[end]) for end, each in taught.items()]

    def _taught_together(self, ends: Sequence[int], reach: int, beyond: float, solver: str) -> list[Teaching]:
        stride = -(-self._cells // _MOST_SAMPLED)
        chosen = [
            self.batch(position) for position in range(0, len(self), min(stride, max(len(self) // 30, 1)))
        ]
        plan = SampleSpec(-(-MOST_CASES // sum(len(each.series) for each in chosen)), reach, beyond)
        drawn = self._workers.stream(partial(draw_sample, plan=plan), chosen, len(chosen), "Sampling")
        costs, codes = distinct([each for batch in chosen for each in batch.costs])
        samples, first = [], 0
        for batch, sample in zip(chosen, drawn, strict=True):
            if not isinstance(sample, Crash):
                samples.append(replace(sample, series=codes[first + sample.series]) if costs else sample)
            first += len(batch.series)
        if not samples:
            return [Teaching()] * len(ends)
        whole, cadence = Sample.joined(samples), CADENCES[self._frame.calendar.unit]
        del samples
        courses = [
            Course(whole, end, costs, len(self.backgrounds.groups.names), cadence, solver) for end in ends
        ]
        taught = self._workers.map(teach, courses, len(courses), "Learning from the range")
        if crash := next((each for each in taught if isinstance(each, Crash)), None):
            raise NewsfuseError(f"No rule could be fitted, and nothing was written: {crash.reason}")
        return taught  # type: ignore[return-value]

    def lessons(self, teaching: Teaching, signals: Signals | None) -> GlobalModel:
        told = self.backgrounds
        own = told.groups, told.of_newcomers(), self._offer_effects
        return GlobalModel(self._frame.end, self._encoding, *own, teaching, signals)

    def _first_surveys(
        self, batches: Sequence[ProductBatch], split: Split
    ) -> Iterator[tuple[ProductBatch, Survey]]:
        job = partial(_first_survey, frame=self._frame)
        for batch, result in self._workers.paired(job, batches, len(batches), "Surveying"):
            if not isinstance(result, Crash):
                yield batch, result
            elif len(batch.products) > 1:
                yield from self._first_surveys(split(batch), split)
            else:
                self.crashes[batch.products[0]] = result.reason

    def _survey_again(self, surveys: Sequence[Survey]) -> None:
        signals, job = (
            self.blank_signals(self._frame.first),
            partial(_second_survey, frame=self._frame),
        )
        results = self._workers.stream(job, map(self.batch, range(len(self))), len(self), "Comparing")
        latest = Stash[Survey]()
        for position, result in enumerate(results):
            if isinstance(result, Crash):
                latest.append(surveys[position])
            else:
                signals.add(result[1])
                latest.append(result[0])
        self.backgrounds.update_priors(latest)
        self.signals = signals


def _first_survey(batch: ProductBatch, frame: Frame) -> Survey:
    return survey(batch.features().results, frame, is_first=True)


def _second_survey(batch: ProductBatch, frame: Frame) -> tuple[Survey, Contribution]:
    results = batch.features().results
    return survey(results, frame, is_first=False), contribution(
        results, batch.groups, batch.offer_effects, frame.first
    )


def nothing_fitted(crashes: dict[str, str]) -> NewsfuseError:
    return NewsfuseError(f"No rule could be fitted, and nothing was written: {next(iter(crashes.values()))}")
