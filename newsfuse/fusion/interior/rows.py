"""The part of the iterate that belongs to data rows, and its share of a Newton step.

A row's residual is split as y - x'theta = u - v with u, v > 0. Its multiplier a stays inside
(-below, above), which leaves the slacks su = above - a and sv = below + a. The pairs (u, v) and (su, sv)
are stacked on a first axis. At the optimum u su = v sv = 0.
"""

import numpy as np

from newsfuse.fusion.interior.layout import Block

# A multiplier starts at zero, which is dual feasible, unless that is this close to an end of its range.
EDGE = 0.005
# It then starts this far inside.
INSIDE = 0.3
# A row that a step would take past its boundary keeps this share of its distance: primal, dual.
KEPT_SPLIT, KEPT_SLACK = 0.05, 0.02
# Beyond these relative changes, Mehrotra's second-order term says little and is capped.
TRUSTED_CHANGE = (-4.0, 3.0)


class Rows:
    """One block's rows. Methods return one figure, vector or matrix for each task of the block."""

    def __init__(self, block: Block, coef: np.ndarray, barrier: np.ndarray) -> None:
        self.block = block
        position = block.below / block.width
        position = np.where(position < EDGE, INSIDE, np.where(position > 1 - EDGE, 1 - INSIDE, position))
        self.slack = block.width * np.array([1 - position, position])
        self.split = self._split(coef, block.own(barrier)[:, None] / block.width)

    def refine(self, block: Block, coef: np.ndarray) -> None:
        """Carry on with the same rows in double precision, shedding the rounding errors made so far."""
        self.block = block
        self.slack = self.slack * (block.width / self.slack.sum(axis=0, dtype=float))
        self.split = self._split(coef, self.split.min(axis=0))

    def _split(self, coef: np.ndarray, margin: np.ndarray) -> np.ndarray:
        residual = self.block.y - self.block.fitted(coef)
        return np.maximum(np.array([residual, -residual]), 0) + margin

    def linearise(self) -> tuple[np.ndarray, np.ndarray]:
        """X'DX above the rows (X'D residual)' and (X'a)'; and the loss, y'a and the complementarity."""
        block, split = self.block, self.split
        self.reciprocal = 1 / self.slack
        ratio = split * self.reciprocal
        self.weight = 1 / (ratio[0] + ratio[1])
        self.residual = residual = split[0] - split[1]
        multiplier = self.slack[1] - block.below
        loss = np.vecdot(block.width, np.maximum(residual, 0)) - np.vecdot(block.below, residual)
        totals = np.array([loss, np.vecdot(block.y, multiplier), np.vecdot(split, self.slack).sum(axis=0)]).T
        return block.gram(self.weight, self.weight * residual, multiplier), totals

    def predict(self, coef_step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Follow the step that aims at zero complementarity.

        Gives its primal and dual rates, and the corrector's X'Dg in two parts: one fixed, and one per unit
        of the target, which is only known once all blocks have been seen.
        """
        _, change = self._dual_step(self.residual, coef_step)
        # Along this step du / u = -1 - dsu / su, so one array gives both rates and the second-order term.
        rates = np.array([1 + change.max(axis=(0, 2)), -change.min(axis=(0, 2))]).T
        np.clip(change, *TRUSTED_CHANGE, out=change)
        self.aim = aim = change + 1
        aim *= change
        aim -= 1
        aim *= self.split
        self.forcing = aim[1] - aim[0], self.reciprocal[1] - self.reciprocal[0]
        return rates, np.stack([self.block.moments(self.weight * part) for part in self.forcing], axis=1)

    def correct(self, coef_step: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Follow the step that aims at `target`, and give its primal and dual rates."""
        target = self.block.own(target)[:, None]
        self.multiplier_step, change = self._dual_step(self.forcing[0] + target * self.forcing[1], coef_step)
        self.split_step = step = self.aim
        step += target * self.reciprocal
        step -= self.split * change
        return -np.array([(step / self.split).min(axis=(0, 2)), change.min(axis=(0, 2))]).T

    def advance(self, lengths: np.ndarray) -> None:
        """Take the step, and hold back only the rows that it would carry out of bounds."""
        primal, dual = self.block.own(lengths).T[:, :, None]
        moved, lack, step = self.split_step, self.split, self.multiplier_step
        moved *= primal
        moved += self.split
        lack *= KEPT_SPLIT
        lack -= moved
        # Raising u and v alike leaves the residual as it is.
        moved += np.maximum(np.maximum(lack[0], lack[1]), 0)
        self.split = moved
        # Holding back a multiplier breaks the dual equations a little; the next step mends them.
        step *= dual
        np.minimum(step, (1 - KEPT_SLACK) * self.slack[0], out=step)
        np.maximum(step, (KEPT_SLACK - 1) * self.slack[1], out=step)
        self.slack[0] -= step
        self.slack[1] += step

    def _dual_step(self, forcing: np.ndarray, coef_step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """da, and the change that it makes to each slack as a share of that slack."""
        step = forcing - self.block.fitted(coef_step)
        step *= self.weight
        change = step * self.reciprocal
        np.negative(change[0], out=change[0])
        return step, change
