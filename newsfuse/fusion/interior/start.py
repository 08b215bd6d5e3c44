"""What every solve of the same rows shares: their layout, and a point to start from."""

import numpy as np

from newsfuse.fusion.interior.algebra import factorise, solve_factored
from newsfuse.fusion.interior.design import Design
from newsfuse.fusion.problem import Problem


class Start:
    """Every task starts at the pooled least-squares fit."""

    def __init__(self, problem: Problem) -> None:
        self.design, self.sizes = Design(problem), problem.sizes
        self.y, self.below = problem.y.copy(), problem.below.copy()  # contiguous, whatever was given
        self.width = width = problem.above + problem.below

        weighted = width * self.y
        gram = self.design.moments(weighted[None], width).sum(axis=2)
        energy, y_energy = np.diagonal(gram[1:]), weighted @ self.y
        # For each feature, the size of a coefficient that would explain all of y by itself.
        self.reach = np.sqrt(y_energy / np.where(energy > 0, energy, np.inf))

        damping = 1e-9 * energy + 2 * problem.ridge.sum() * np.sqrt(y_energy / width.sum())
        self.coef = solve_factored(factorise((gram[1:] + np.diag(damping))[..., None]), gram[0, :, None])
        self.residual = self.y - self.coef[:, 0] @ self.design.Xt
        self.misfit = problem.sum_by_task(width * np.abs(self.residual))
        self.misfit += 1e-6 * problem.objective_at_zero() / problem.n_tasks
