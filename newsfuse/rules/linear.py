"""The paper's own model: orders that are linear in an intercept and the file's covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.domain.costs import Costs, by_costs
from newsfuse.forecasting.interface import Window
from newsfuse.fusion.costs import cost_rows
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Settings
from newsfuse.fusion.solve import solve_path
from newsfuse.history.covariates import Encoding
from newsfuse.rules.design import Design

INTERCEPT = "intercept"
ROUGH = Settings(tolerance=1e-3)  # far finer than the sampling error of any coefficient


@dataclass(frozen=True)
class Coefficients:
    """Of the named terms. The rows of `stores` and `fused` follow the tasks that were trained on."""

    terms: tuple[str, ...]
    centre: Floats
    stores: Floats
    fused: Flags

    def of(self, series: int) -> Floats:
        """Series beyond those that were trained on get the centre."""
        return np.vstack([self.stores, np.tile(self.centre, (series - len(self.stores), 1))])


class LinearRule(NamedTuple):
    """With coefficients for each delivery of the horizon."""

    deliveries: tuple[Coefficients, ...]
    first: Window

    def of(self, series: int, lead: int) -> Coefficients:
        later = (lead - self.first.lead[series]) // self.first.cover[series]
        return self.deliveries[min(max(later, 0), len(self.deliveries) - 1)]

    def targets(self, design: Design) -> Floats:
        lead = design.window.lead
        later = np.clip((lead - self.first.lead) // self.first.cover, 0, len(self.deliveries) - 1)
        coefficients = np.array([each.of(len(lead)) for each in self.deliveries])[later, np.arange(len(lead))]
        return design.targets(np.einsum("tsk,sk->ts", design.x, coefficients))

    def held(self, design: Design) -> Flags:
        """It has no ceiling."""
        return np.zeros(design.settled.shape, bool)


def term_names(encoding: Encoding) -> tuple[str, ...]:
    """The covariates may be called anything."""
    names = [INTERCEPT]
    for name in (each.name for each in encoding.inputs):
        while name in names:
            name += " (covariate)"
        names.append(name)
    return tuple(names)


@dataclass(frozen=True)
class Trainer:
    """Poses past orders as the paper's fused problem, with each series as a task."""

    design: Design
    outcome: Floats  # like the next, by origin and series
    known: Integers  # the period in which the outcome was complete
    terms: tuple[str, ...]
    costs: Sequence[Costs]
    solver: str
    fallbacks: list[str] = field(default_factory=list)

    def fit(self, fusions: Sequence[float], until: int, settings: Settings) -> list[Coefficients]:
        """One rule for each fusion strength, from the orders whose outcome was known by period `until`."""
        usable = np.isnan(self.design.settled) & ~np.isnan(self.outcome) & (self.known <= until)
        if not usable.any():
            zeros = np.zeros(self.design.x.shape[1:])
            return [Coefficients(self.terms, zeros[0], zeros, np.ones(len(zeros), bool))] * len(fusions)
        task, row = np.nonzero(usable.T)
        problem, per_unit = self._problem(self.design.x[row, task], self.outcome[row, task], task)
        rules = []
        for solution in solve_path(problem, fusions, self.solver, settings):
            rules.append(
                Coefficients(self.terms, solution.center * per_unit, solution.coef * per_unit, solution.fused)
            )
            self.fallbacks.extend(solution.fallbacks)
        return rules

    def _problem(self, x: Floats, y: Floats, task: Integers) -> tuple[Problem, Floats]:
        """Also returns what turns the problem's coefficients into those of the terms."""
        tasks, scale = len(self.costs), float(np.abs(y).mean()) or 1.0
        per_unit = ratio(np.ones(1), np.sqrt(((x / scale) ** 2).mean(axis=0)), 0.0)
        stakes, counts = (
            np.array([_stake(each, scale) for each in self.costs]),
            np.bincount(task, minlength=tasks),
        )
        mean_stake = stakes[task].mean()
        copies, shifts, above, below = self._cost_copies(task)
        problem = Problem(
            X=(x / scale * per_unit)[copies],
            y=(y[copies] + shifts) / scale,
            above=above / mean_stake,
            below=below / mean_stake,
            offsets=np.append(0, np.cumsum(np.bincount(task[copies], minlength=tasks))),
            fusion=np.where(counts, stakes / mean_stake, 1.0)
            * np.sqrt(x.shape[1] * np.maximum(counts, 1e-9)),
            ridge=np.zeros(tasks),
        )
        return problem, per_unit

    def _cost_copies(self, task: Integers) -> tuple[Integers, Floats, Floats, Floats]:
        """One copy of each row for each cost tier: the row it copies, its target's shift and its slopes."""
        parts = []
        for each, positions in by_costs(self.costs):
            rows = np.flatnonzero(np.isin(task, positions))
            for tier in zip(*cost_rows(each.shortage, each.leftover), strict=True):
                parts.append((rows, *(np.full(len(rows), value) for value in tier)))
        copies, shifts, above, below = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(copies, kind="stable")
        return copies[order], shifts[order], above[order], below[order]


def _stake(costs: Costs, scale: float) -> float:
    """b + h, with tiers averaged over three typical errors."""
    span, floor = np.array([3 * scale]), 1e-3 * (costs.shortage.slopes[-1] + costs.leftover.slopes[-1])
    return max(float(((costs.shortage(span) + costs.leftover(span)) / span)[0]), floor)


def default_fusion(service_level: float, strength: float = 0.25) -> float:
    """The paper's C, given for a service level of 0.9. It scales with the noise in the loss's slope."""
    return float(f"{strength * np.sqrt(service_level * (1 - service_level)) / 0.3:.2g}")
