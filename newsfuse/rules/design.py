"""The design of some orders: the terms that a rule weighs, and what settles those that need no rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, or_else
from newsfuse.domain.costs import Costs, by_costs
from newsfuse.forecasting.boosting.correction import Correction
from newsfuse.forecasting.distribution import Distribution
from newsfuse.forecasting.ensemble import Ensemble, Levels
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.observed import Observed
from newsfuse.forecasting.structural import StructuralForecast, Total
from newsfuse.forecasting.totals import Totals

_CHUNK = 40_000  # periods that are forecast at once


@dataclass(frozen=True)
class Design:
    """Arrays are (origins, series), some with a further axis. None uses any demand after its origin."""

    origins: Integers  # rows, rising
    window: Window
    distribution: Distribution
    total: Total  # the structural model's
    x: Floats  # the terms. A blend's begin with the structural model's quantile, and end with a spread
    levels: Floats  # the service level that the costs call for
    maturity: Floats  # from 0 to 1: how much history stands behind the terms
    state: np.ndarray
    settled: Floats  # the target where the state leaves no doubt about it, otherwise NaN
    step: Floats  # of the sales
    # As in `Totals`, for the first delivery alone:
    means: Floats | None = None
    ceiling: Floats | None = None
    is_overruled: Flags | None = None

    @classmethod
    def of(
        cls, forecast: StructuralForecast, window: Window, levels_of: Levels, totals: Totals | None = None
    ) -> Self:
        total = forecast.total(window)
        levels = levels_of(total.spread, np.arange(len(window.lead)))
        if totals:
            x = np.concatenate([totals.quantiles, totals.spread[..., None]], axis=-1)
        else:
            x = np.stack(
                [total.quantile(levels, forecast.distribution, forecast.step), total.spread], axis=-1
            )
        known = forecast.maturity, *forecast.states(window), forecast.step
        design = cls(forecast.origins, window, forecast.distribution, total, x, levels, *known)
        return (
            replace(design, means=totals.means, ceiling=totals.ceiling, is_overruled=totals.is_overruled)
            if totals
            else design
        )

    def plain(self, forecast: StructuralForecast, inputs: Floats) -> Self:
        """With the paper's terms: the sums of `inputs` over the periods on sale."""
        counted = self.window.within(forecast.aheads) & forecast.moments.sells
        return replace(
            self, x=(inputs * counted[..., None]).sum(axis=0), maturity=np.ones(self.maturity.shape)
        )

    def targets(self, values: Floats) -> Floats:
        """The one place where a rule's values become targets, for validation, backtests and real orders."""
        return or_else(self.settled, np.maximum(values, 0))

    def arriving(self, rows: Integers) -> Callable[[np.ndarray], np.ndarray]:
        """What lays an array by origin out by the arrivals in these rows."""
        at = np.searchsorted(self.origins, rows[:, None] - self.window.lead), np.arange(len(self.window.lead))
        return lambda values: values[at]

    def by_arrival(self, rows: Integers) -> "Design":
        return _mapped(self.arriving(rows), self)

    def outcomes(self, totals: Floats) -> Floats:
        """From totals by arrival, the one that each order met, or NaN."""
        rows = self.origins[:, None] + self.window.lead
        found = np.take_along_axis(totals, np.clip(rows, 0, len(totals) - 1), axis=0)
        return np.where((rows >= 0) & (rows < len(totals)), found, np.nan)


def _mapped(function: Callable[..., np.ndarray], *designs: Design) -> Design:
    """The first design, with the function of all designs' arrays by origin and series."""
    names = "x", "levels", "maturity", "state", "settled", "step", "means", "ceiling", "is_overruled"
    arrays = {name: [getattr(each, name) for each in designs] for name in names}
    found = {name: function(*parts) for name, parts in arrays.items() if parts[0] is not None}
    return replace(designs[0], total=Total(*map(function, *(each.total for each in designs))), **found)  # type: ignore[arg-type]


def blend_designs(
    ensemble: Ensemble,
    origins: Integers,
    window: Window,
    levels_of: Levels,
    corrections: Sequence[Correction],
    out_of_fold: bool = False,
) -> list[Design]:
    """With every forecaster's quantile, under each correction."""
    parts = [
        [
            Design.of(forecast, window, levels_of, totals)
            for forecast, totals in ensemble.totals(chunk, window, levels_of, corrections, out_of_fold)
        ]
        for chunk in _chunks(origins, window)
    ]
    return [_joined(own, origins) for own in zip(*parts, strict=True)]


def structural_design(
    ensemble: Ensemble,
    origins: Integers,
    window: Window,
    levels_of: Levels,
    correction: Correction,
    plain: bool,
) -> Design:
    """With the structural model's quantile alone, or with the paper's terms."""
    parts = []
    for chunk in _chunks(origins, window):
        forecast = ensemble.periods(chunk, window, correction, sells_at_first=plain)
        design = Design.of(forecast, window, levels_of)
        parts.append(design.plain(forecast, plain_inputs(ensemble.observed, forecast)) if plain else design)
    return _joined(parts, origins)


def plain_inputs(observed: Observed, forecast: StructuralForecast) -> Floats:
    """An intercept and the file's covariates in each period, along a last axis."""
    panel, origins = observed.panel, forecast.origins[:, None]
    series = np.arange(len(panel.series))
    rows = np.broadcast_to(np.clip(origins + forecast.aheads, 0, len(panel) - 1), forecast.moments.mean.shape)
    columns = [np.ones(rows.shape)]
    for each in observed.encoding.inputs:
        at = rows if each.known_ahead else np.broadcast_to(origins, rows.shape)
        columns.append(each.filled(panel)[np.maximum(at, 0), series] * (at >= 0))
    return np.stack(columns, axis=-1)


def origins_of(rows: Integers, window: Window) -> Integers:
    """Of the orders that arrive in these rows."""
    return np.unique(rows[:, None] - np.unique(window.lead))


def cost_levels(costs: Sequence[Costs]) -> Levels:
    """The service levels that each series' costs call for. With tiers they depend on the spread."""
    fixed, tiered = np.zeros(len(costs)), []
    for each, positions in by_costs(costs):
        fixed[positions] = each.service_level(np.ones(1))
        tiered += [] if each.is_linear else [(each, positions)]
    return partial(_levels, fixed, tiered)


def _levels(fixed: Floats, tiered: list[tuple[Costs, list[int]]], spread: Floats, series: Integers) -> Floats:
    levels = np.broadcast_to(fixed[series], spread.shape).copy()
    for costs, positions in tiered:
        own = np.broadcast_to(np.isin(series, positions), spread.shape)
        levels[own] = costs.service_level(spread[own])
    return levels


def _chunks(origins: Integers, window: Window) -> list[Integers]:
    return np.array_split(origins, min(-(-len(origins) * window.cover.sum() // _CHUNK), len(origins)))


def _joined(parts: Sequence[Design], origins: Integers) -> Design:
    whole = parts[0] if len(parts) == 1 else _mapped(lambda *arrays: np.concatenate(arrays), *parts)
    return replace(whole, origins=origins)
