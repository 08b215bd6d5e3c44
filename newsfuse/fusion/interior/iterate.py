"""A primal-dual point, and Mehrotra's predictor-corrector step from it, at a cost of O(N d^2)."""

import numpy as np

from newsfuse.fusion.interior.algebra import diagonals
from newsfuse.fusion.interior.coupling import Coupling, Fused, Pooled, Separate
from newsfuse.fusion.interior.rows import Rows
from newsfuse.fusion.interior.start import Start
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Answer

# The share of the way to the boundary that a step may go.
STEP_SHARE = 0.95
# Aiming at less than this share of the complementarity leaves the iterate badly centred.
LEAST_CENTRING = 0.1
# Among many rows a few always block the step. A bold step goes this much farther and holds those few back.
OVERSHOOT = 2.0


class Iterate:
    """A bold iterate overshoots, and starts in single precision; any other is the textbook method."""

    def __init__(self, start: Start, problem: Problem, bold: bool) -> None:
        self.start, self.ridge, self.kind, self.bold = start, problem.ridge, problem.kind, bold
        coef = np.tile(start.coef, (problem.n_tasks, 1))
        self.coupling: Coupling
        if self.kind == "fused":
            self.coupling = Fused(coef, problem.fusion, start.misfit.sum() / start.pairs.sum())
        else:
            self.coupling = Pooled(coef) if self.kind == "pooled" else Separate(coef)
        # A task on its own may be ill-conditioned though all together are not.
        rough_blocks = start.rough_blocks if bold and self.kind != "separate" else None
        self.rough = rough_blocks is not None
        barrier = self.coupling.total(start.misfit) / self.coupling.total(start.pairs)
        self.rows = [Rows(block, coef, barrier) for block in rough_blocks or start.blocks]
        self.pairs = self.coupling.total(start.pairs + self.coupling.barrier_weight)
        self._gram = np.empty((problem.n_tasks, problem.n_features + 2, problem.n_features))

    def linearise(self) -> None:
        """Form the Newton system at this point, with the objective and a lower bound on the optimum."""
        coupling = self.coupling
        gram, totals = self._gram, np.empty((len(self.ridge), 3))
        for rows in self.rows:
            gram[rows.block.tasks], totals[rows.block.tasks] = rows.linearise()
        loss, dual_value, complementarity = totals.T
        self.hessians, self.residual_force = gram[:, :-2], gram[:, -2]
        diagonals(self.hessians)[...] += 2 * self.ridge[:, None]
        self.pull = gram[:, -1] - 2 * self.ridge[:, None] * coupling.coef
        self.barrier = coupling.total(complementarity + coupling.complementarity()) / self.pairs

        ridge = self.ridge @ np.vecdot(coupling.coef, coupling.coef)
        self.objective = float(loss.sum() + ridge + coupling.penalty())
        doubt = coupling.infeasibility(self.pull, self.start.reach)
        self.lower_bound = float(dual_value.sum() - ridge - doubt)

    def step(self, tolerance: float) -> None:
        coupling, by_task = self.coupling, self.start.by_task
        coupling.factor(self.hessians)

        predictor = coupling.direction(self.pull + self.residual_force)
        rates, forces = map(by_task, zip(*(rows.predict(predictor) for rows in self.rows), strict=True))
        target = self._target(self._lengths(rates, share=1.0), tolerance)

        corrector = coupling.direction(self.pull + forces[:, 0] + target[:, None] * forces[:, 1], target)
        lengths = self._lengths(by_task(rows.correct(corrector, target) for rows in self.rows), STEP_SHARE)
        coupling.advance(lengths)
        for rows in self.rows:
            rows.advance(lengths)

    def refine(self) -> None:
        """Go on in double precision."""
        for rows, block in zip(self.rows, self.start.blocks, strict=True):
            rows.refine(block, self.coupling.coef)
        self.rough = False

    def answer(self, iterations: int) -> Answer:
        pooling_fusion = np.linalg.norm(self.pull, axis=1) if self.kind == "pooled" else None
        return Answer(self.coupling.coef, self.coupling.center, self.lower_bound, iterations, pooling_fusion)

    def _target(self, predicted_lengths: np.ndarray, tolerance: float) -> np.ndarray:
        """The complementarity to aim at. The floor lets a separate task that is done wait for the others."""
        shortfall = self.coupling.largest(1 - predicted_lengths).mean(axis=1)
        floor = 0.05 * tolerance * self.objective / self.start.pairs.sum()
        return np.maximum(np.maximum(shortfall**3, LEAST_CENTRING) * self.barrier, floor)

    def _lengths(self, row_rates: np.ndarray, share: float) -> np.ndarray:
        """Each task's primal and dual step length, from the rates at which a full step uses up the room."""
        coupling = self.coupling
        rates = coupling.bold_rates(row_rates / OVERSHOOT) if self.bold else coupling.safe_rates(row_rates)
        return share / np.maximum(rates, share)
