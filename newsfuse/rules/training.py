"""Past orders as the paper's fused problem, and its solution as rules in the planner's units.

The same problem serves every level: its tasks are the range's groups, and then a product's stores.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.domain.cadence import Cadence
from newsfuse.domain.costs import LOGISTIC_SCALE, Costs
from newsfuse.fusion.costs import cost_rows
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Settings
from newsfuse.fusion.solve import solve_path
from newsfuse.rules.design import Design
from newsfuse.rules.terms import AUTOMATIC, SPREAD

ROUGH = Settings(tolerance=1e-3)  # far finer than the sampling error of any coefficient
_YOUTH = 36  # periods, or a year if that is longer
_LEAST_SIZE = 0.2  # in typical errors: a term smaller than this is not blown up to the size of the others


@dataclass(frozen=True)
class Coefficients:
    """Of the named terms. The rows of `stores` and `fused` follow the tasks that were trained on."""

    terms: tuple[str, ...]
    centre: Floats
    stores: Floats
    fused: NDArray[np.bool_]

    def of(self, series: int) -> Floats:
        """Series beyond those that were trained on get the centre."""
        return np.vstack([self.stores, np.tile(self.centre, (series - len(self.stores), 1))])


class Rows(NamedTuple):
    """One for each past order."""

    x: Floats
    outcome: Floats
    task: Integers
    scale: Floats  # the typical error of its series
    weight: Floats  # within its series
    costs: Integers  # a position among the distinct costs
    known: Integers  # the period in which its outcome was complete

    def where(self, chosen: Flags | Integers) -> "Rows":
        return Rows._make(part[chosen] for part in self)


def training_rows(design: Design, outcome: Floats, known: Integers, codes: Integers, plain: bool) -> Rows:
    """The orders that a rule decided and whose outcome is known, with each series as a task."""
    spread = design.total.spread
    usable = np.isnan(design.settled) & ~np.isnan(outcome) & (design.maturity > 0) & (plain | (spread > 0))
    series, row = np.nonzero(usable.T)
    spread, outcome, count = spread[row, series], outcome[row, series], usable.shape[1]
    if plain:
        scale, weight = np.ones(len(row)), np.ones(len(row))
    else:
        scale = ratio(np.bincount(series, spread, count), np.bincount(series, minlength=count))[series]
        weight = np.sqrt(np.clip(scale / spread, 0.2, 5)) * design.maturity[row, series]
    return Rows(design.x[row, series], outcome, series, scale, weight, codes[series], known[row, series])


def distinct(costs: Sequence[Costs]) -> tuple[list[Costs], Integers]:
    """Each different pair of costs, and every series' position among them."""
    positions: dict[Costs, int] = {}
    codes = [positions.setdefault(each, len(positions)) for each in costs]
    return list(positions), np.array(codes, dtype=np.int64)


@dataclass
class Trainer:
    """`start` is each task's rule until its rows say otherwise."""

    rows: Rows
    terms: tuple[str, ...]
    start: Floats
    costs: Sequence[Costs]
    cadence: Cadence
    cover: float
    solver: str
    fallbacks: list[str]
    caution: float = 200  # rows of evidence that move a task halfway off its starting rule

    @property
    def _plain(self) -> bool:
        return self.terms != AUTOMATIC

    def fit(self, fusions: Sequence[float], until: int, settings: Settings) -> list[Coefficients]:
        """One rule for each fusion strength, from the orders whose outcome was known by period `until`."""
        rows, centre = self.rows.where(self.rows.known <= until), self.start.mean(axis=0)
        if not len(rows.task):
            return [Coefficients(self.terms, centre, self.start, np.ones(len(self.start), bool))] * len(
                fusions
            )
        problem, per_unit = self._problem(rows.where(np.argsort(rows.task, kind="stable")), until)
        rules = []
        for solution in solve_path(problem, fusions, self.solver, settings):
            stores = self.start + solution.coef * per_unit
            rules.append(
                Coefficients(self.terms, centre + solution.center * per_unit, stores, solution.fused)
            )
            self.fallbacks += solution.fallbacks
        return rules

    def _problem(self, rows: Rows, until: int) -> tuple[Problem, Floats]:
        """Also returns what turns the problem's coefficients into those of the terms."""
        tasks, task, weight, scale = len(self.start), rows.task, rows.weight, rows.scale
        y = rows.outcome - np.einsum("nk,nk->n", rows.x, self.start[task])
        if self._plain:
            scale = scale * (float(np.abs(y).mean()) or 1.0)
        else:
            weight = weight * 0.5 ** ((until - rows.known) / (1.5 * max(self.cadence.year, 100)))
            weight *= ripeness(rows.known, until, self.cadence)
        x, y = rows.x / scale[:, None], y / scale
        per_unit = self._standardiser(x, weight)
        stakes, levels = self._stakes(rows.costs, scale)
        if not self._plain:
            slopes = x * (weight * ((y > 0) - (1 - levels)))[:, None]
            per_unit /= np.sqrt(_redundancy(slopes, rows.known // max(self.cadence.cycle, round(self.cover))))
        # Cost counts errors in units, while statistics would count them in spreads. Roots go halfway.
        importance = np.sqrt(scale) / np.sqrt(scale).mean() * stakes / stakes.mean()
        evidence = np.bincount(task, weight, tasks)

        def by_task(values: Floats) -> Floats:
            return ratio(np.bincount(task, weight * values, tasks), evidence, 1.0)

        copies, shifts, above, below = self._cost_copies(rows.costs)
        slope = (weight * importance / stakes)[copies]
        density = by_task(levels * (1 - levels)) / LOGISTIC_SCALE  # the loss's curvature at its minimum
        problem = Problem(
            X=(x * per_unit)[copies],
            y=y[copies] + shifts / scale[copies],
            above=above * slope,
            below=below * slope,
            offsets=np.append(0, np.cumsum(np.bincount(task[copies], minlength=tasks))),
            fusion=by_task(importance) * np.sqrt(x.shape[1] * np.maximum(evidence, 1e-9)),
            ridge=by_task(importance) * (0 if self._plain else self.caution) * density / 2 * (evidence > 0),
        )
        return problem, per_unit

    def _standardiser(self, x: Floats, weight: Floats) -> Floats:
        size = np.sqrt(weight @ x**2 / weight.sum())
        if self._plain:
            return ratio(np.ones(1), size, 0.0)
        # The size of the margin is what the data knows best, so it is held back least.
        freedom = np.array([2.0 if name == SPREAD else 1.0 for name in self.terms])
        return np.where(size > 1e-9, freedom / np.maximum(size, _LEAST_SIZE), 0.0)

    def _stakes(self, codes: Integers, scale: Floats) -> tuple[Floats, Floats]:
        """Each row's b + h, with tiers averaged over a typical error, and its service level."""
        stakes, levels = np.empty((2, len(codes)))
        for code in np.unique(codes).tolist():
            each, own = self.costs[code], codes == code
            sizes, position = np.unique(scale[own], return_inverse=True)
            floor = 1e-3 * (each.shortage.slopes[-1] + each.leftover.slopes[-1])
            stakes[own] = np.maximum(
                (each.shortage(3 * sizes) + each.leftover(3 * sizes)) / (3 * sizes), floor
            )[position]
            levels[own] = each.service_level(sizes)[position]
        return stakes, np.clip(levels, 1e-3, 1 - 1e-3)

    def _cost_copies(self, codes: Integers) -> tuple[Integers, Floats, Floats, Floats]:
        """One copy of each row for each cost tier: the row it copies, its target's shift and its slopes."""
        parts = []
        for code in np.unique(codes).tolist():
            rows, each = np.flatnonzero(codes == code), self.costs[code]
            for tier in zip(*cost_rows(each.shortage, each.leftover), strict=True):
                parts.append((rows, *(np.full(len(rows), value) for value in tier)))
        copies, shifts, above, below = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(copies, kind="stable")
        return copies[order], shifts[order], above[order], below[order]


def ripeness(period: Integers, until: int, cadence: Cadence) -> Floats:
    """From 0 to 1. The first periods of a history are of young series, and the orders to come are not."""
    first = period.min() - 1
    return np.minimum((period - first) / max(min(until - first, max(cadence.year, _YOUTH)), 1), 1)


def _redundancy(slopes: Floats, block: Integers) -> Floats:
    """For each term, how many rows it takes to tell as much as one that stands alone: the design effect.

    Stores share their surprises, orders overlap, and a rare term's rows may all come from one event.
    """
    block = np.unique(block, return_inverse=True)[1]
    sums = np.array([np.bincount(block, term) for term in slopes.T])
    blocks = sums.shape[1]
    together = sums.var(axis=1) * blocks**2 / (blocks - 3) if blocks > 3 else np.abs(slopes).sum(axis=0) ** 2
    return np.maximum(ratio(together, (slopes**2).sum(axis=0), 1.0), 1)


def default_fusion(service_level: float, strength: float = 0.25) -> float:
    """The paper's C, given for a service level of 0.9. It scales with the noise in the loss's slope."""
    return float(f"{strength * np.sqrt(service_level * (1 - service_level)) / 0.3:.2g}")
