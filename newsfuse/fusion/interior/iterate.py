"""A primal-dual point, and Mehrotra's predictor-corrector step from it, at a cost of O(N d^2)."""

import math

import numpy as np

from newsfuse.fusion.interior.coupling import Coupling, Fused, Pooled, Separate
from newsfuse.fusion.interior.rows import Rows
from newsfuse.fusion.interior.start import Start
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Answer
from newsfuse.running.compiling import compiled

# The share of the way to the boundary that a step may go.
STEP_SHARE = 0.95
# Aiming at less than this share of the complementarity leaves the iterate badly centred.
LEAST_CENTRING = 0.1
# Among many rows a few always block the step. A bold step goes this much farther and holds those few back.
OVERSHOOT = 2.0


class Iterate:
    """A bold iterate overshoots, and lets slow tasks lag; any other is the textbook method."""

    def __init__(self, start: Start, problem: Problem, bold: bool) -> None:
        self.start, self.ridge, self.kind, self.bold = start, problem.ridge, problem.kind, bold
        pairs = 2.0 * start.sizes  # complementary pairs, two to a row
        self.coupling: Coupling
        if self.kind == "fused":
            self.coupling = Fused(start.coef, problem.fusion, start.misfit.sum() / pairs.sum())
        else:
            self.coupling = (Pooled if self.kind == "pooled" else Separate)(start.coef, problem.n_tasks)
        self.rows = Rows(start, self.coupling.total(start.misfit) / self.coupling.total(pairs))
        self.pairs = self.coupling.total(pairs + self.coupling.barrier_weight)
        self._has_ridge = self.ridge.any()

    def linearise(self) -> None:
        """Form the Newton system at this point, with the objective and a lower bound on the optimum."""
        coupling, ridge = self.coupling, 0.0
        gram, totals = self.rows.linearise()
        loss, dual_value, _ = totals.sum(axis=1).tolist()
        self.residual_force, self.pull, self.hessians = gram[0], gram[1], gram[2:]
        if self._has_ridge:
            np.einsum("iij->ij", self.hessians)[...] += 2 * self.ridge
            self.pull -= 2 * self.ridge * coupling.coef
            ridge = self.ridge @ np.square(coupling.coef).sum(axis=0)
        self.barrier = (coupling.total(totals[2]) + coupling.complementarity()) / self.pairs

        self.objective = float(loss + ridge + coupling.penalty())
        slack = coupling.infeasibility(self.pull, self.start.reach)
        self.lower_bound = float(dual_value - ridge - slack)
        if not math.isfinite(self.objective - self.lower_bound):  # compiled loops raise nothing themselves
            raise FloatingPointError

    def step(self, tolerance: float) -> None:
        coupling, rows = self.coupling, self.rows
        coupling.factor(self.hessians)

        rates, forces = rows.predict(coupling.direction(self.pull + self.residual_force))
        target = self._target(self._lengths(rates, share=1.0), tolerance)

        corrector = coupling.direction(self.pull + forces[0] + target * forces[1], target)
        lengths = self._lengths(rows.correct(corrector, target), STEP_SHARE)
        coupling.advance(lengths)
        rows.advance(lengths)

    def answer(self, iterations: int) -> Answer:
        pooling_fusion = np.linalg.norm(self.pull, axis=0) if self.kind == "pooled" else None
        coef, center = self.coupling.coef.T, self.coupling.center[:, 0]
        return Answer(coef, center, self.lower_bound, iterations, pooling_fusion)

    def _target(self, predicted_lengths: np.ndarray, tolerance: float) -> np.ndarray:
        """The complementarity to aim at. The floor lets a separate task that is done wait for the others."""
        shortfall = self.coupling.largest(1 - predicted_lengths)
        floor = 0.05 * tolerance * self.objective / (2 * len(self.start.y))
        target = self.barrier.copy()
        _lower(target, shortfall, floor)
        return target

    def _lengths(self, row_rates: np.ndarray, share: float) -> np.ndarray:
        """Each task's primal and dual step length, from the rates at which a full step uses up the room."""
        coupling = self.coupling
        rates = coupling.bold_rates(row_rates / OVERSHOOT) if self.bold else coupling.safe_rates(row_rates)
        return share / np.maximum(rates, share)


@compiled()
def _lower(target: np.ndarray, shortfall: np.ndarray, floor: float) -> None:
    """Mehrotra's rule: the farther the predictor falls short of a full step, the less the aim is lowered."""
    for j in range(len(target)):
        mean = (shortfall[0, j] + shortfall[1, j]) / 2
        target[j] = max(max(mean * mean * mean, LEAST_CENTRING) * target[j], floor)
