"""What every solve of the same rows shares: their layout, and a point to start from."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from newsfuse.fusion.interior.algebra import diagonals, inverse_factor, solve_factored
from newsfuse.fusion.interior.layout import Block, split_into_blocks
from newsfuse.fusion.problem import Problem

# Single precision serves while the features' correlations have no eigenvalue below this.
LEAST_EIGENVALUE = 1e-4


class Start:
    """Every task starts at the pooled least-squares fit."""

    def __init__(self, problem: Problem) -> None:
        self.blocks = split_into_blocks(problem)
        self._order = np.argsort(np.concatenate([block.tasks for block in self.blocks]))
        # Complementary pairs, two to a row.
        self.pairs = self.by_task(np.full(len(block.tasks), 2 * block.y.shape[1]) for block in self.blocks)

        gram = np.sum([_weighted_gram(block) for block in self.blocks], axis=0)
        self._hessian, energy = gram[:-1], np.diagonal(gram)
        width = problem.above + problem.below
        y_energy = width @ problem.y**2
        # For each feature, the size of a coefficient that would explain all of y by itself.
        self.reach = np.sqrt(np.divide(y_energy, energy, out=np.zeros_like(energy), where=energy > 0))

        damped = self._hessian.copy()
        diagonals(damped)[...] += 1e-9 * energy + 2 * problem.ridge.sum() * np.sqrt(y_energy / width.sum())
        self.coef = solve_factored(inverse_factor(damped), gram[-1])
        misfit = (np.vecdot(block.width, np.abs(block.y - self.coef @ block.Xt)) for block in self.blocks)
        self.misfit = self.by_task(misfit) + 1e-6 * problem.objective_at_zero() / problem.n_tasks

    def by_task(self, by_block: Iterable[np.ndarray]) -> np.ndarray:
        """Join the blocks' results in the order of the tasks."""
        return np.concatenate(list(by_block), dtype=np.float64)[self._order]

    @cached_property
    def rough_blocks(self) -> list[Block] | None:
        """The blocks in single precision, unless nearly collinear features need more."""
        used = np.diagonal(self._hessian) > 0
        size = np.sqrt(np.diagonal(self._hessian)[used])
        correlations = self._hessian[np.ix_(used, used)] / np.outer(size, size)
        if np.linalg.eigvalsh(correlations).min(initial=1.0) < LEAST_EIGENVALUE:
            return None
        return [block.in_single_precision() for block in self.blocks]


def _weighted_gram(block: Block) -> np.ndarray:
    """X'WX above (X'Wy)', for all of a block's tasks together."""
    return block.gram(block.width, block.width * block.y).sum(axis=0)
