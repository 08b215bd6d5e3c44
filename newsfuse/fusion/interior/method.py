"""Mehrotra's predictor-corrector method, at a cost of O(N d^2) an iteration."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from newsfuse.errors import SolverError
from newsfuse.fusion.interior.algebra import diagonals, inverse_factor, solve_factored
from newsfuse.fusion.interior.coupling import Fused, Pooled, Separate
from newsfuse.fusion.interior.layout import split_into_blocks
from newsfuse.fusion.interior.rows import Rows
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Answer, Settings, relative_gap

# The share of the way to the boundary that a step may go.
STEP_SHARE = 0.95
# Among many rows a few always block the step, so the first attempt goes up to twice as far as they allow
# and holds those few back. Should that stall, the second attempt is the textbook method.
OVERSHOOTS = (2.0, 1.0)
# Aiming at less than this share of the complementarity leaves the iterate badly centred.
LEAST_CENTRING = 0.1
# Iterations without a better gap before the method gives up.
PATIENCE = 12


class InteriorPoint:
    """The layout and the starting point, which serve any fusion of the same rows."""

    def __init__(self, problem: Problem) -> None:
        self.blocks = split_into_blocks(problem)
        self.scale = problem.objective_at_zero()
        self.order = np.argsort(np.concatenate([block.tasks for block in self.blocks]))
        self.pairs = self.by_task(np.full(len(block.tasks), 2.0 * block.y.shape[1]) for block in self.blocks)
        self.start, self.reach = self._least_squares(problem)
        self.residuals = [block.y - self.start @ block.Xt for block in self.blocks]
        spread = self.by_task(
            np.vecdot(block.above + block.below, np.abs(residual))
            for block, residual in zip(self.blocks, self.residuals, strict=True)
        )
        self.spread = spread + 1e-6 * self.scale / problem.n_tasks

    def by_task(self, by_block: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate(list(by_block))[self.order]

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        """The iterate with the least gap; the caller judges whether that is good enough."""
        best = _Best(self.scale, settings)
        for overshoot in OVERSHOOTS:
            # An attempt also ends where precision runs out.
            with (
                suppress(FloatingPointError, np.linalg.LinAlgError),
                np.errstate(all="raise", under="ignore"),
            ):
                self._attempt(_Iterate(self, problem, overshoot), best, settings)
            if best.certified:
                break
        if best.answer is None:
            raise SolverError("the data overflow")
        return replace(best.answer, iterations=best.steps)

    def _attempt(self, iterate: "_Iterate", best: "_Best", settings: Settings) -> None:
        gaps = [best.consider(*iterate.linearise())]
        while not best.certified and len(gaps) <= settings.max_iterations and not _stalled(gaps):
            iterate.step(settings.tolerance)
            best.steps += 1
            gaps.append(best.consider(*iterate.linearise()))

    def _least_squares(self, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        """The pooled fit; and for each feature, a coefficient that would explain all of y by itself."""
        width = problem.above + problem.below
        gram = sum(
            block.gram(block.above + block.below, (block.above + block.below) * block.y).sum(axis=0)
            for block in self.blocks
        )
        hessian, moments = gram[:-1], gram[-1]
        energy, y_energy = diagonals(hessian).copy(), width @ problem.y**2
        reach = np.sqrt(np.divide(y_energy, energy, out=np.zeros_like(energy), where=energy > 0))
        diagonals(hessian)[...] += 1e-9 * energy + 2 * problem.ridge.sum() * np.sqrt(y_energy / width.sum())
        return solve_factored(inverse_factor(hessian), moments), reach


class _Best:
    """The answer with the least relative gap so far."""

    def __init__(self, scale: float, settings: Settings) -> None:
        self.scale, self.tolerance = scale, settings.tolerance
        self.answer: Answer | None = None
        self.gap, self.steps = np.inf, 0

    @property
    def certified(self) -> bool:
        # The other half of the tolerance is for moving tasks exactly onto the centre.
        return self.gap <= self.tolerance / 2

    def consider(self, objective: float, answer: Answer) -> float:
        """Gives the absolute gap, which shows progress even while the lower bound is negative."""
        gap = relative_gap(objective, answer.lower_bound, self.scale)
        if gap <= self.gap:
            self.answer, self.gap = answer, gap
        return objective - answer.lower_bound


def _stalled(gaps: list[float]) -> bool:
    return len(gaps) - np.argmin(gaps) > PATIENCE


class _Iterate:
    def __init__(self, setup: InteriorPoint, problem: Problem, overshoot: float) -> None:
        self.setup, self.ridge, self.kind, self.overshoot = setup, problem.ridge, problem.kind, overshoot
        coef = np.tile(setup.start, (problem.n_tasks, 1))
        self.coupling: Separate
        if self.kind == "fused":
            self.coupling = Fused(coef, problem.fusion, setup.spread.sum() / setup.pairs.sum())
        else:
            self.coupling = Pooled(coef) if self.kind == "pooled" else Separate(coef)
        barrier = self.coupling.total(setup.spread) / self.coupling.total(setup.pairs)
        self.rows = [Rows(*pair, barrier) for pair in zip(setup.blocks, setup.residuals, strict=True)]
        self.pairs = self.coupling.total(setup.pairs + self.coupling.barrier_weight)

    def linearise(self) -> tuple[float, Answer]:
        """Form the Newton system at this point, and give the objective and a lower bound on the optimum."""
        coupling = self.coupling
        gram, totals = map(self.setup.by_task, zip(*(rows.linearise() for rows in self.rows), strict=True))
        loss, dual_value, complementarity = totals.T
        self.hessians, self.residual_force = gram[:, :-2], gram[:, -2]
        diagonals(self.hessians)[...] += 2 * self.ridge[:, None]
        self.pull = gram[:, -1] - 2 * self.ridge[:, None] * coupling.coef
        self.barrier = coupling.total(complementarity + coupling.complementarity()) / self.pairs
        ridge = self.ridge @ np.vecdot(coupling.coef, coupling.coef)
        lower_bound = dual_value.sum() - ridge - coupling.infeasibility(self.pull, self.setup.reach)
        self.objective = loss.sum() + ridge + coupling.penalty()
        pooling_fusion = np.linalg.norm(self.pull, axis=1) if self.kind == "pooled" else None
        return self.objective, Answer(coupling.coef, coupling.center, lower_bound, 0, pooling_fusion)

    def step(self, tolerance: float) -> None:
        coupling, by_task = self.coupling, self.setup.by_task
        coupling.factor(self.hessians)

        predictor = coupling.direction(self.pull + self.residual_force)
        rates, forces = map(by_task, zip(*(rows.predict(predictor) for rows in self.rows), strict=True))
        target = self._target(self._lengths(rates, 1.0).mean(axis=1), tolerance)

        corrector = coupling.direction(self.pull + forces[:, 0] + target[:, None] * forces[:, 1], target)
        lengths = self._lengths(by_task(rows.correct(corrector, target) for rows in self.rows), STEP_SHARE)
        for part in (coupling, *self.rows):
            part.advance(lengths)

    def _target(self, predicted_length: np.ndarray, tolerance: float) -> np.ndarray:
        """The complementarity to aim at. The floor lets a separate task that is done wait for the others."""
        centring = np.maximum((1 - predicted_length) ** 3, LEAST_CENTRING)
        return np.maximum(centring * self.barrier, 0.05 * tolerance * self.objective / self.setup.pairs.sum())

    def _lengths(self, row_rates: np.ndarray, share: float) -> np.ndarray:
        """Primal and dual step lengths, from the rates at which a full step uses up the room."""
        rates = np.maximum(row_rates / self.overshoot, self.coupling.rates())
        return share / np.maximum(self.coupling.largest(rates), share)
