"""How the tasks are tied together: the only part of a Newton step that sees more than one task.

With the rows eliminated, task j is left with H_j dtheta_j + dw_j = force_j - w_j, where w_j is the pull
between the task and the centre. A coupling solves that system and owns the coefficients.
"""

from abc import ABC, abstractmethod

import numpy as np

from newsfuse.fusion.interior import cones
from newsfuse.fusion.interior.algebra import inverse_factor, solve_factored

# Each cone counts as this many rows in the barrier, which keeps it from blocking the steps of the rows.
CONE_WEIGHT = 50.0
# The share of tasks that a bold primal step must suit.
PRIMAL_QUANTILE = 0.98
# Entries of the tasks' matrices that are factored at once, so that they stay in the cache.
CHUNK_ENTRIES = 60_000


class Coupling(ABC):
    """Arrays have a row for each task. Rates and lengths have two columns: primal and dual."""

    barrier_weight = 0.0

    def __init__(self, coef: np.ndarray) -> None:
        self.coef, self.center = coef, coef[0]

    @abstractmethod
    def factor(self, hessians: np.ndarray) -> None: ...

    @abstractmethod
    def direction(self, force: np.ndarray, target: np.ndarray | None = None) -> np.ndarray:
        """dtheta of the predictor, or, given a target for the complementarity, of the corrector."""

    @abstractmethod
    def advance(self, lengths: np.ndarray) -> None:
        """Move along the last direction."""

    @abstractmethod
    def infeasibility(self, pull: np.ndarray, reach: np.ndarray) -> float:
        """What the errors in the dual equations could be worth, for an optimum up to `reach` away."""

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each task, the sum over the tasks that must move in step with it."""
        return np.full_like(values, values.sum())

    def largest(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values.max(axis=0), values.shape)

    def safe_rates(self, row_rates: np.ndarray) -> np.ndarray:
        return self.largest(np.maximum(row_rates, self.rates()))

    def bold_rates(self, row_rates: np.ndarray) -> np.ndarray:
        return self.safe_rates(row_rates)

    def rates(self) -> np.ndarray | float:
        return 0.0

    def penalty(self) -> float:
        return 0.0

    def complementarity(self) -> np.ndarray | float:
        return 0.0


class Separate(Coupling):
    """No ties: w_j = 0, and every task goes at its own pace."""

    def factor(self, hessians: np.ndarray) -> None:
        self.root = inverse_factor(hessians)

    def direction(self, force: np.ndarray, target: np.ndarray | None = None) -> np.ndarray:
        self.coef_step = solve_factored(self.root, force)
        return self.coef_step

    def advance(self, lengths: np.ndarray) -> None:
        self.coef = self.coef + lengths[:, :1] * self.coef_step

    def infeasibility(self, pull: np.ndarray, reach: np.ndarray) -> float:
        return _worth(pull, self.coef, reach)

    def total(self, values: np.ndarray) -> np.ndarray:
        return values

    def largest(self, values: np.ndarray) -> np.ndarray:
        return values


class Pooled(Coupling):
    """Rigid ties: theta_j = beta, and the w_j need only sum to zero."""

    def factor(self, hessians: np.ndarray) -> None:
        self.root = inverse_factor(hessians.sum(axis=0))

    def direction(self, force: np.ndarray, target: np.ndarray | None = None) -> np.ndarray:
        self.center_step = solve_factored(self.root, force.sum(axis=0))
        return np.broadcast_to(self.center_step, force.shape)

    def advance(self, lengths: np.ndarray) -> None:
        self.center = self.center + lengths[0, 0] * self.center_step
        self.coef = np.broadcast_to(self.center, self.coef.shape)

    def infeasibility(self, pull: np.ndarray, reach: np.ndarray) -> float:
        return _worth(pull.sum(axis=0), self.center, reach)


class Fused(Coupling):
    """A cone pair for each task: s = (t, theta_j - beta) and z = (fusion_j, -w_j), with sum_j w_j = 0."""

    barrier_weight = CONE_WEIGHT

    def __init__(self, coef: np.ndarray, fusion: np.ndarray, barrier: float) -> None:
        super().__init__(coef)
        self.root = np.empty((*coef.shape, coef.shape[1]))
        self.s, self.z = np.zeros((2, len(coef), coef.shape[1] + 1))
        self.s[:, 0], self.z[:, 0] = CONE_WEIGHT * barrier / fusion, fusion

    def penalty(self) -> float:
        return float(self.z[:, 0] @ np.linalg.norm(self.s[:, 1:], axis=1))

    def complementarity(self) -> np.ndarray:
        return np.vecdot(self.s, self.z)

    def infeasibility(self, pull: np.ndarray, reach: np.ndarray) -> float:
        w = -self.z[:, 1:]
        return _worth(pull - w, self.coef, reach) + _worth(w.sum(axis=0), self.center, reach)

    def factor(self, hessians: np.ndarray) -> None:
        """Eliminate the tasks, which leaves sum_j S_j (H_j + S_j)^-1 H_j for the centre."""
        self.scaling = cones.Scaling(self.s, self.z)
        self.hessians, (m, d) = hessians, self.coef.shape
        schur, chunk = np.zeros((d, d)), max(1, CHUNK_ENTRIES // d**2)
        for start in range(0, m, chunk):
            part = slice(start, start + chunk)
            stiffness = self.scaling.stiffness(part)
            self.root[part] = root = inverse_factor(hessians[part] + stiffness)
            schur += (root @ stiffness).reshape(-1, d).T @ (root @ hessians[part]).reshape(-1, d)
        self.center_root = inverse_factor((schur + schur.T) / 2)

    def direction(self, force: np.ndarray, target: np.ndarray | None = None) -> np.ndarray:
        shift = -self.s if target is None else self._corrected_shift(target)
        # The w_j that the step would leave if theta_j - beta stood still.
        w = -self.z[:, 1:] - self.scaling.stiffness_times(shift[:, 1:])
        force = force - w
        imbalance = w + self.scaling.stiffness_times(solve_factored(self.root, force))
        self.center_step = solve_factored(self.center_root, imbalance.sum(axis=0))
        apart = solve_factored(self.root, force - self.hessians @ self.center_step)
        self.ds, self.dz = self.scaling.steps(shift, apart)
        return self.center_step + self.ds[:, 1:]

    def rates(self) -> np.ndarray:
        return np.stack([self.scaling.s.rate(self.ds), self.scaling.z.rate(self.dz)], 1)

    def bold_rates(self, row_rates: np.ndarray) -> np.ndarray:
        """Keep the slowest of many tasks from setting the pace, so that more tasks need few more iterations.

        The primal step is common, and suits every cone and the rows of nearly every task. A slow task takes
        a shorter dual step of its own, which upsets only sum_j w_j = 0.
        """
        cone_rates, m = self.rates(), len(row_rates)
        primal = max(np.sort(row_rates[:, 0])[int(PRIMAL_QUANTILE * m)], cone_rates[:, 0].max())
        dual = np.maximum(row_rates[:, 1], cone_rates[:, 1])
        return np.column_stack([np.full(m, primal), np.maximum(dual, np.sort(dual)[m // 2])])

    def advance(self, lengths: np.ndarray) -> None:
        primal = lengths[0, 0]
        self.s, self.z = self.s + primal * self.ds, self.z + lengths[:, 1:] * self.dz
        self.center = self.center + primal * self.center_step
        self.coef = self.center + self.s[:, 1:]

    def _corrected_shift(self, target: np.ndarray) -> np.ndarray:
        z = self.scaling.z
        centring = (CONE_WEIGHT * target / z.size)[:, None] * z.unit_inverse
        return centring - self.s - self.scaling.second_order(self.ds, self.dz)


def _worth(error: np.ndarray, coef: np.ndarray, reach: np.ndarray) -> float:
    return float(np.vdot(np.abs(error), np.abs(coef) + reach))
