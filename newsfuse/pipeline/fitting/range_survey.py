"""The passes over the range that come before any product's own rule."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from newsfuse.domain.cadence import CADENCES, Cadence
from newsfuse.errors import NewsfuseError
from newsfuse.forecasting.boosting.signals import Contribution, Signals
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.sample import Sample, SampleSpec, draw_sample
from newsfuse.forecasting.smoothing.pooling.backgrounds import Backgrounds
from newsfuse.forecasting.smoothing.pooling.survey import Frame, Survey, survey
from newsfuse.forecasting.training import train
from newsfuse.rules.batch import ProductBatch, contribution_of
from newsfuse.rules.design import cost_levels
from newsfuse.rules.global_model import GlobalFit, GlobalModel
from newsfuse.rules.range_weights import range_weights
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers

MOST_CASES = 120_000
_MOST_SAMPLED = 700_000  # periods of all series, in the products that the sample is drawn from
_FEWEST_SAMPLED = 30  # products

Split = Callable[[ProductBatch], list[ProductBatch]]


@dataclass(frozen=True)
class SurveyedRange:
    """The batches, with the effects, seasons and signals that the range lends them."""

    frame: Frame
    batches: Sequence[ProductBatch]  # without those
    stores: tuple[str, ...]
    products: int
    cells: int  # periods of all series
    backgrounds: Backgrounds
    offer_effects: dict[str, float]
    crashes: dict[str, str]  # why each product that was set aside failed
    signals: Signals | None = None

    def __len__(self) -> int:
        return len(self.batches)

    def batch(self, position: int) -> ProductBatch:
        background, groups = self.backgrounds.of(position), self.backgrounds.codes(position)
        own = replace(
            self.batches[position], offer_effects=self.offer_effects, background=background, groups=groups
        )
        return own.with_signals(self.signals)

    def blank_signals(self, start: int) -> Signals:
        return Signals.blank(start, self.batches[0].stop, self.stores, len(self.backgrounds.groups.names))

    def global_model(self, fit: GlobalFit, signals: Signals | None) -> GlobalModel:
        lent = self.backgrounds.groups, self.backgrounds.of_newcomers(), self.offer_effects
        return GlobalModel(self.frame.end, self.batches[0].encoding, *lent, fit, signals)


def survey_range(
    batches: Sequence[ProductBatch], frame: Frame, attributes: pd.DataFrame, workers: Workers, split: Split
) -> SurveyedRange:
    """A product that fails is set aside, and the others go on."""
    kept, surveys, crashes = Stash[ProductBatch](), Stash[Survey](), dict[str, str]()
    products, stores, cells = [], dict[str, None](), 0
    for batch, found in _first_surveys(batches, frame, workers, split, crashes):
        kept.append(batch)
        surveys.append(found)
        products.append(batch.products)
        stores |= dict.fromkeys(series.store for series in batch.series)
        cells += math.prod(batch.history.demand.shape)
    if not surveys:
        raise nothing_fitted(crashes)
    backgrounds = Backgrounds(products, surveys, frame, attributes)
    surveyed = SurveyedRange(
        frame,
        kept,
        tuple(stores),
        sum(map(len, products)),
        cells,
        backgrounds,
        backgrounds.offer_effects,
        crashes,
    )
    return _compared(surveyed, surveys, workers) if backgrounds.is_range else surveyed


def fit_range(
    surveyed: SurveyedRange, ends: Sequence[int], reach: int, beyond: float, solver: str, workers: Workers
) -> list[GlobalFit]:
    """On the sales up to each of these periods. `reach` and `beyond` are as in `SampleSpec`."""
    stride = min(-(-surveyed.cells // _MOST_SAMPLED), max(surveyed.products // _FEWEST_SAMPLED, 1))
    chosen = [surveyed.batch(position) for position in range(0, len(surveyed), stride)]
    spec = SampleSpec(-(-MOST_CASES // sum(len(each.series) for each in chosen)), reach, beyond)
    drawn = workers.stream(partial(_sample, spec=spec), chosen, len(chosen), "Sampling")
    if not (samples := [each for each in drawn if not isinstance(each, Crash)]):
        return [GlobalFit()] * len(ends)
    settings = CADENCES[surveyed.frame.calendar.unit], solver, chosen[0].parameters
    job, fits = partial(_fit, Sample.joined(samples), *settings), []
    del samples
    for each in workers.map(job, ends, len(ends), "Learning from the range"):
        if isinstance(each, Crash):
            raise nothing_fitted({"": each.reason})
        fits.append(each)
    return fits


def nothing_fitted(crashes: dict[str, str]) -> NewsfuseError:
    return NewsfuseError(f"No rule could be fitted, and nothing was written: {next(iter(crashes.values()))}")


def _first_surveys(
    batches: Sequence[ProductBatch], frame: Frame, workers: Workers, split: Split, crashes: dict[str, str]
) -> Iterator[tuple[ProductBatch, Survey]]:
    for batch, result in workers.paired(
        partial(_first_survey, frame=frame), batches, len(batches), "Surveying"
    ):
        if not isinstance(result, Crash):
            yield batch, result
        elif len(batch.products) > 1:
            yield from _first_surveys(split(batch), frame, workers, split, crashes)
        else:
            crashes[batch.products[0]] = result.reason


def _compared(surveyed: SurveyedRange, surveys: Sequence[Survey], workers: Workers) -> SurveyedRange:
    """A second survey, with the range's seasons, renews the priors and sums the signals."""
    signals, latest, count = surveyed.blank_signals(surveyed.frame.first), Stash[Survey](), len(surveyed)
    job, batches = partial(_second_survey, frame=surveyed.frame), map(surveyed.batch, range(count))
    for position, result in enumerate(workers.stream(job, batches, count, "Comparing")):
        if isinstance(result, Crash):
            latest.append(surveys[position])
        else:
            latest.append(result[0])
            signals.add(result[1])
    surveyed.backgrounds.update_priors(latest)
    return replace(surveyed, signals=signals)


def _first_survey(batch: ProductBatch, frame: Frame) -> Survey:
    return survey(batch.ensemble().results, frame, is_first=True)


def _second_survey(batch: ProductBatch, frame: Frame) -> tuple[Survey, Contribution]:
    ensemble = batch.ensemble()
    return survey(ensemble.results, frame, is_first=False), contribution_of(batch, frame.first, ensemble)


def _sample(batch: ProductBatch, spec: SampleSpec) -> Sample:
    return draw_sample(batch.ensemble(), batch.end, batch.window, cost_levels(batch.costs), spec)


def _fit(sample: Sample, cadence: Cadence, solver: str, parameters: Parameters, until: int) -> GlobalFit:
    correction, orders = train(sample, until, cadence, parameters)
    return GlobalFit(correction, range_weights(orders, solver, parameters) if orders else {})
