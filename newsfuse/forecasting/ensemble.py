"""All forecasters of one panel. Rules ask it for forecasts, and see none of the models behind it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.boosting.features import FeatureMatrix, Features
from newsfuse.forecasting.cautions import cautions_of
from newsfuse.forecasting.components import Components
from newsfuse.forecasting.distribution import Distribution
from newsfuse.forecasting.effects import effect_factors
from newsfuse.forecasting.forecasters import FORECASTERS
from newsfuse.forecasting.interface import Forecast, Origins, Window
from newsfuse.forecasting.observed import Observed
from newsfuse.forecasting.past import Past
from newsfuse.forecasting.paths import Copula
from newsfuse.forecasting.smoothing.checkpoint import Checkpoint
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.forecasting.structural import StructuralForecast, look_ahead
from newsfuse.forecasting.totals import SimpleForecasts, Totals, TreeInputs, fold_of_window

Levels = Callable[[Floats, Integers], Floats]  # the level of each quantile, from its spread and its series


@dataclass(frozen=True)
class Ensemble:
    features: Features
    _made: dict[bytes, tuple[Past, list[Forecast]]] = field(default_factory=dict)  # for the latest window

    @property
    def results(self) -> FilterResults:
        return self.features.results

    @cached_property
    def observed(self) -> Observed:
        return Observed.of(self.results)

    def periods(
        self, origins: Integers, window: Window, correction: Correction, sells_at_first: bool = False
    ) -> StructuralForecast:
        """The structural model's forecast, period by period."""
        return look_ahead(self.features, origins, window, [correction], sells_at_first=sells_at_first)[0][0]

    def totals(
        self,
        origins: Integers,
        window: Window,
        levels_of: Levels,
        corrections: Sequence[Correction],
        out_of_fold: bool = False,
    ) -> list[tuple[StructuralForecast, Totals]]:
        """Under each correction, that forecast and every forecaster's of the window's total."""
        asked = [*corrections, Correction()]
        (*forecasts, uncorrected), features = look_ahead(self.features, origins, window, asked, out_of_fold)
        bare, step, panel = uncorrected.total(window), uncorrected.step, self.results.panel
        at = Origins(np.maximum(origins, 0)[:, None], np.arange(len(panel.series)))
        levels = levels_of(bare.spread, at.series)
        simple = self.simple(window, at, levels, bare.selling)
        fold = fold_of_window(panel.start + at.row + window.lead, window.cover, panel.cadence).reshape(-1)
        inputs, found, is_new = None, [], uncorrected.maturity == 0
        for forecast, correction in zip(forecasts, corrections, strict=True):
            total = forecast.total(window)
            structural = total.quantile(levels_of(total.spread, at.series), forecast.distribution, step)
            if is_new.any():  # the range's sample has no series so young, so its correction does not hold
                structural = np.where(is_new, bare.quantile(levels, Distribution(), step), structural)
            boosted = None
            if trees := correction.quantile_trees:
                inputs = inputs or TreeInputs.of(_window_means(features, window), bare, simple, levels, step)
                boosted = inputs.quantile(trees, structural, fold if out_of_fold else None)
            parts = structural, boosted, simple, forecast.maturity
            found.append((forecast, Totals.of(total, *parts, self.results.parameters)))
        return found

    def beside(self, other: "Ensemble") -> "Ensemble":
        """Another structural model of the same sales, with the simple forecasts that are made already."""
        return replace(other, _made=self._made)

    def checkpoint(self) -> Checkpoint | None:
        """For later nights, where the one that it was given no longer serves as well."""
        return self.features.checkpoint()

    def copula(self, last: int, lasting: Floats) -> Copula:
        """For joint paths after row `last`."""
        return Copula.of(self.results, last, lasting)

    def components(self, forecast: StructuralForecast, correction: Correction) -> Components:
        return Components.of(self.features, forecast, correction)

    def effects(self, last: int) -> tuple[dict[str, float], dict[str, Floats]]:
        return effect_factors(self.results, last)

    def cautions(
        self, last: int, state: np.ndarray, within: Flags, extremes: dict[str, Flags]
    ) -> list[set[str]]:
        return cautions_of(self.results, last, state, within, extremes)

    def simple(self, window: Window, at: Origins, levels: Floats, selling: Floats) -> SimpleForecasts:
        if (key := np.array(window).tobytes()) not in self._made:
            past = Past(self.observed, window)
            self._made.clear()
            self._made[key] = past, [each.load()(past) for each in FORECASTERS]
        return SimpleForecasts.of(*self._made[key], at, levels, selling)


def _window_means(features: FeatureMatrix, window: Window) -> FeatureMatrix:
    """The cases come period by period, then by origin, then by the series whose window has that period."""
    if window.cover.max() == 1:
        return features
    count, first = features.values.shape[1] // window.cover.sum(), 0
    sums = np.zeros((len(features.names), count, len(window.cover)), np.float32)
    for within in window.within(window.aheads)[:, 0]:
        part = features.values[:, first : (first := first + count * within.sum())]
        sums[..., slice(None) if within.all() else within] += part.reshape(len(sums), count, -1)
    sums /= window.cover.astype(np.float32)
    return features._replace(values=sums.reshape(len(sums), -1))
