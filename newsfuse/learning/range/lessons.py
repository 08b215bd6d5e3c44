"""The passes over the range that come before any product's own rule."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from newsfuse.demand.forecast import Correction
from newsfuse.demand.outlook import Background
from newsfuse.demand.signals import Signals
from newsfuse.errors import NewsfuseError
from newsfuse.history.cadence import CADENCES
from newsfuse.history.covariates import Encoding
from newsfuse.learning.range.apart import Syllabus, teach_apart
from newsfuse.learning.range.backgrounds import Backgrounds
from newsfuse.learning.range.groups import Groups
from newsfuse.learning.range.likeness import unlike
from newsfuse.learning.range.sample import Plan, Sample, draw_sample
from newsfuse.learning.range.survey import Frame, Survey, survey
from newsfuse.learning.range.teaching import Course, Teaching, teach
from newsfuse.learning.subject import Subject
from newsfuse.learning.training import distinct
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers

MOST_CASES = 150_000
_MOST_SAMPLED = 3_000_000  # periods of all series, in the products that the sample is drawn from

Split = Callable[[Subject], list[Subject]]


@dataclass(frozen=True)
class Lessons:
    """What the range has learned. It is small, however many products it has."""

    through: int  # the last period of sales that it saw
    encoding: Encoding
    groups: Groups = field(default_factory=Groups)
    newcomers: tuple[Background, ...] = (Background(),)  # for a new product of each group
    offer_effects: dict[str, float] = field(default_factory=dict)
    teaching: Teaching = field(default_factory=Teaching)
    signals: Signals | None = None  # of the last periods; None where no forecast uses any

    def told(self, subject: Subject, background: Background) -> Subject:
        return replace(
            subject,
            encoding=self.encoding,
            background=background,
            groups=self.groups.of(subject.products),
            offer_effects=self.offer_effects,
            correction=self.teaching.correction.narrowed(subject.products),
        )


class RangeStudy:
    """A product that fails is set aside in `crashes`, and the others go on."""

    def __init__(
        self,
        subjects: Sequence[Subject],
        frame: Frame,
        attributes: pd.DataFrame,
        workers: Workers,
        split: Split,
    ) -> None:
        self._frame, self._workers = frame, workers
        self.crashes: dict[str, str] = {}
        self._subjects, surveys, self._encoding = Stash[Subject](), Stash[Survey](), subjects[0].encoding
        self.products: list[tuple[str, ...]] = []  # of each subject
        self._stores: dict[str, None] = {}
        self._stop, self._cells, traits = subjects[0].stop, 0, []
        for subject, found in self._first_surveys(subjects, split):
            self._subjects.append(subject)
            surveys.append(found)
            self.products.append(subject.products)
            self._stores |= dict.fromkeys(series.store for series in subject.series)
            self._cells += math.prod(subject.history.demand.shape)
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
        return len(self._subjects)

    def subject(self, position: int) -> Subject:
        return replace(
            self._subjects[position],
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
            self._workers.stream(job, map(self.subject, odd), len(odd), "Learning apart") if odd else ()
        ):
            for (end, product), own in () if isinstance(found, Crash) else found.items():
                apart[end][product] = own
        return [each.beside(apart[end]) for end, each in taught.items()]

    def _taught_together(self, ends: Sequence[int], reach: int, beyond: float, solver: str) -> list[Teaching]:
        stride = -(-self._cells // _MOST_SAMPLED)
        chosen = [
            self.subject(position) for position in range(0, len(self), min(stride, max(len(self) // 30, 1)))
        ]
        plan = Plan(-(-MOST_CASES // sum(len(each.series) for each in chosen)), reach, beyond)
        drawn = self._workers.stream(partial(draw_sample, plan=plan), chosen, len(chosen), "Sampling")
        costs, codes = distinct([each for subject in chosen for each in subject.costs])
        samples, first = [], 0
        for subject, sample in zip(chosen, drawn, strict=True):
            if not isinstance(sample, Crash):
                samples.append(replace(sample, series=codes[first + sample.series]) if costs else sample)
            first += len(subject.series)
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

    def lessons(self, teaching: Teaching, signals: Signals | None) -> Lessons:
        told = self.backgrounds
        own = told.groups, told.of_newcomers(), self._offer_effects
        return Lessons(self._frame.end, self._encoding, *own, teaching, signals)

    def _first_surveys(self, subjects: Sequence[Subject], split: Split) -> Iterator[tuple[Subject, Survey]]:
        job = partial(survey, frame=self._frame, is_first=True)
        for subject, result in self._workers.paired(job, subjects, len(subjects), "Surveying"):
            if not isinstance(result, Crash):
                yield subject, result
            elif len(subject.products) > 1:
                yield from self._first_surveys(split(subject), split)
            else:
                self.crashes[subject.products[0]] = result.reason

    def _survey_again(self, surveys: Sequence[Survey]) -> None:
        signals, job = (
            self.blank_signals(self._frame.first),
            partial(survey, frame=self._frame, is_first=False),
        )
        results = self._workers.stream(job, map(self.subject, range(len(self))), len(self), "Comparing")
        latest = Stash[Survey]()
        for position, result in enumerate(results):
            if isinstance(result, Crash) or not result.contribution:
                latest.append(surveys[position])
            else:
                signals.add(result.contribution)
                latest.append(replace(result, contribution=None))
        self.backgrounds.hear(latest)
        self.signals = signals


def nothing_fitted(crashes: dict[str, str]) -> NewsfuseError:
    return NewsfuseError(f"No rule could be fitted, and nothing was written: {next(iter(crashes.values()))}")
