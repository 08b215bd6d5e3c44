"""A design's rows as the paper's fused problem, and its solution as a rule in the planner's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfuse.fusion.costs import cost_rows
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Settings
from newsfuse.fusion.solve import solve_path
from newsfuse.history.cadence import Cadence
from newsfuse.history.running_sums import Floats, ratio
from newsfuse.learning.costs import LOGISTIC_SCALE, Costs, by_costs, safety_margins
from newsfuse.learning.design import MARGIN, Design
from newsfuse.learning.terms import SPREAD

_YEARS_USED = 2  # older rows still shape the terms, but add little to their coefficients
_LEAST_SIZE = 0.2  # in typical errors: a term smaller than this is not blown up to the size of the others


@dataclass(frozen=True)
class Recipe:
    """A feature set, and how many periods of evidence move a store halfway off the starting rule."""

    name: str
    caution: float
    margin_only: bool = False


PLAIN = Recipe("plain", 0)
RECIPES = {
    recipe.name: recipe
    for recipe in (
        Recipe("full", 200),
        Recipe("margin", 200, margin_only=True),
        Recipe("flexible", 40),
        PLAIN,
    )
}


@dataclass(frozen=True)
class Coefficients:
    """Of the named terms. The rows of `stores` and `fused` follow the series that were trained on."""

    terms: tuple[str, ...]
    centre: Floats
    stores: Floats
    fused: NDArray[np.bool_]

    def of(self, series: int) -> Floats:
        """Series beyond those that were trained on get the centre."""
        return np.vstack([self.stores, np.tile(self.centre, (series - len(self.stores), 1))])


class Trainer:
    """Holds what all fits on one design share."""

    def __init__(self, design: Design, costs: Sequence[Costs], cadence: Cadence, plain: bool) -> None:
        self.design, self.costs, self._cadence, self._plain = design, costs, cadence, plain
        self.terms = tuple(term.name for term in design.terms)
        self._x = design.matrix(self.terms)
        self._start = np.array([term.start for term in design.terms])
        self.margin = starting_margin(design, costs, plain)
        usable = np.isnan(design.settled) & ~np.isnan(design.outcome) & (design.maturity > 0)
        self.usable = usable if plain else usable & (design.spread > 0)
        self.fallbacks: list[str] = []

    def fit(
        self, recipe: Recipe, fusions: Sequence[float], rows: int, solver: str, settings: Settings
    ) -> list[Coefficients]:
        """One rule for each fusion strength, from the orders that arrived in the first `rows` rows."""
        series_count = self.usable.shape[1]
        oldest = 0 if self._plain else max(rows - _YEARS_USED * max(self._cadence.year, 100), 0)
        series, row = np.nonzero(self.usable[oldest : max(rows, 0)].T)
        start = np.tile(self._start, (series_count, 1))
        if not len(row):
            untrained = Coefficients(self.terms, self._start, start, np.ones(series_count, dtype=bool))
            return [untrained] * len(fusions)
        free = np.array([term.topic == MARGIN or not recipe.margin_only for term in self.design.terms])
        problem, per_unit = self._problem(recipe, free, row + oldest, series, rows)
        rules = []
        for solution in solve_path(problem, fusions, solver, settings):
            centre, stores = self._start.copy(), start.copy()
            centre[free] += solution.center * per_unit
            stores[:, free] += solution.coef * per_unit
            rules.append(Coefficients(self.terms, centre, stores, solution.fused))
            self.fallbacks += solution.fallbacks
        return rules

    def targets(self, coefficients: Coefficients, rows: slice = slice(None)) -> Floats:
        return apply(coefficients, self._x[rows], self.margin[rows], self.design.settled[rows])

    def _problem(
        self, recipe: Recipe, free: NDArray[np.bool_], row: NDArray, series: NDArray, rows: int
    ) -> tuple[Problem, Floats]:
        """Also returns what turns the problem's coefficients into those of the terms."""
        x = self._x[row, series]
        y = self.design.outcome[row, series] - self.margin[row, series] - x @ self._start
        scale, importance, weight = self._weights(row, series, rows, y)
        x, y = x[:, free] / scale[series, None], y / scale[series]
        per_unit = self._standardiser(x, weight, free)
        counts = np.bincount(series, minlength=len(scale))
        stakes, levels = _stakes(self.costs, scale)
        importance = importance * stakes / stakes[series].mean()
        copies, shifts, above, below = _cost_copies(self.costs, series, scale, stakes)
        row_weight = (weight * importance[series])[copies]
        evidence = np.maximum(np.bincount(series, weight, len(scale)), 1e-9)
        overlap = np.sqrt(self.design.step.cover)  # rows that share periods are weaker evidence
        density = levels * (1 - levels) / LOGISTIC_SCALE  # the loss's curvature at its minimum
        problem = Problem(
            X=(x * per_unit)[copies],
            y=y[copies] + shifts,
            above=above * row_weight,
            below=below * row_weight,
            offsets=np.append(0, np.cumsum(np.bincount(series[copies], minlength=len(scale)))),
            fusion=importance * np.sqrt(free.sum() * evidence * (1 if self._plain else overlap)),
            ridge=importance * recipe.caution * overlap * density / 2 * (counts > 0),
        )
        return problem, per_unit

    def _weights(self, row: NDArray, series: NDArray, rows: int, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Each series' scale and importance, and each row's weight within its series."""
        count = self.usable.shape[1]
        if self._plain:
            return np.full(count, float(np.abs(y).mean()) or 1.0), np.ones(count), np.ones(len(row))
        spread = self.design.spread[row, series]
        scale = ratio(np.bincount(series, spread, count), np.bincount(series, minlength=count), spread.mean())
        # Cost counts errors in units, while statistics would count them in spreads. Roots go halfway.
        importance = np.sqrt(scale) / np.sqrt(scale)[series].mean()
        steadiness = np.sqrt(np.clip(scale[series] / spread, 0.2, 5))
        freshness = 0.5 ** ((rows - row) / (1.5 * max(self._cadence.year, 100)))
        return scale, importance, steadiness * freshness * self.design.maturity[row, series]

    def _standardiser(self, x: Floats, weight: Floats, free: NDArray[np.bool_]) -> Floats:
        size = np.sqrt(weight @ x**2 / weight.sum())
        if self._plain:
            return ratio(np.ones(1), size, 0.0)
        # The size of the margin is what the data knows best, so it is held back least.
        freedom = np.array([2.0 if name == SPREAD else 1.0 for name in self.terms])[free]
        return np.where(size > 1e-9, freedom / np.maximum(size, _LEAST_SIZE), 0.0)


def starting_margin(design: Design, costs: Sequence[Costs], plain: bool) -> Floats:
    """What the costs call for under a textbook law of errors. The fitted terms correct it."""
    return np.zeros_like(design.spread) if plain else safety_margins(costs, design.spread)


def apply(coefficients: Coefficients, x: Floats, margin: Floats, settled: Floats) -> Floats:
    """The one place where a rule becomes targets, for validation, backtests and real orders alike."""
    ruled = np.einsum("tsk,sk->ts", x, coefficients.of(x.shape[1])) + margin
    return np.where(np.isnan(settled), np.maximum(ruled, 0), settled)


def service_levels(costs: Sequence[Costs], spreads: Floats) -> Floats:
    return np.array([each.service_level(spread) for each, spread in zip(costs, spreads, strict=True)])


def _stakes(costs: Sequence[Costs], scale: Floats) -> tuple[Floats, Floats]:
    """Each series' b + h, with tiers averaged over a typical error, and its service level."""
    stakes = [
        (each.shortage(3 * s) + each.leftover(3 * s)) / (3 * s) for each, s in zip(costs, scale, strict=True)
    ]
    floor = [1e-3 * (each.shortage.slopes[-1] + each.leftover.slopes[-1]) for each in costs]
    return np.maximum(stakes, floor), np.clip(service_levels(costs, scale), 1e-3, 1 - 1e-3)


def _cost_copies(
    costs: Sequence[Costs], series: NDArray, scale: Floats, stakes: Floats
) -> tuple[NDArray, Floats, Floats, Floats]:
    """One copy of each row for each cost tier: the row it copies, its target's shift and its two slopes."""
    parts, bounds = [], np.searchsorted(series, np.arange(len(costs) + 1))
    for each, positions in by_costs(costs):
        rows = np.concatenate([np.arange(bounds[k], bounds[k + 1]) for k in positions])
        own = series[rows]
        for shift, above, below in zip(*cost_rows(each.shortage, each.leftover), strict=True):
            parts.append((rows, shift / scale[own], above / stakes[own], below / stakes[own]))
    copies, shifts, above, below = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(copies, kind="stable")
    return copies[order], shifts[order], above[order], below[order]
