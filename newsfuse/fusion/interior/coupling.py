"""How the tasks are tied together: the only part of a Newton step that sees more than one task.

With the rows eliminated, task j is left with H_j dtheta_j + dw_j = force_j - w_j, where w_j is the pull
between the task and the centre. A coupling solves that system and owns the coefficients.
"""

from abc import ABC, abstractmethod

import numpy as np

from newsfuse.fusion.interior.algebra import factorise, solve_factored
from newsfuse.fusion.interior.cones import Scaling
from newsfuse.running.compiling import compiled

# Each cone counts as this many rows in the barrier, which keeps it from blocking the steps of the rows.
CONE_WEIGHT = 50.0
# The share of tasks that a bold primal step must suit.
PRIMAL_QUANTILE = 0.98

Array = np.ndarray


class Coupling(ABC):
    """Arrays have a column for each task, or one for all."""

    barrier_weight = 0.0

    def __init__(self, center: Array, tasks: int) -> None:
        self.center, self.coef = center, center.repeat(tasks, axis=1)

    @abstractmethod
    def factor(self, hessians: Array) -> None: ...

    @abstractmethod
    def direction(self, force: Array, target: Array | None = None) -> Array:
        """dtheta of the predictor, or, given a target for the complementarity, of the corrector."""

    @abstractmethod
    def advance(self, lengths: Array) -> None:
        """Move along the last direction."""

    @abstractmethod
    def infeasibility(self, pull: Array, reach: Array) -> float:
        """What the errors in the dual equations could be worth, for an optimum up to `reach` away."""

    def total(self, values: Array) -> Array:
        """The sum over the tasks that must move in step."""
        return _over_tasks(values)

    def largest(self, values: Array) -> Array:
        return np.maximum.reduce(values, axis=1, keepdims=True)

    def safe_rates(self, row_rates: Array) -> Array:
        return self.largest(row_rates)

    def bold_rates(self, row_rates: Array) -> Array:
        return self.safe_rates(row_rates)

    def penalty(self) -> float:
        return 0.0

    def complementarity(self) -> float:
        return 0.0


class Separate(Coupling):
    """No ties: w_j = 0, and every task goes at its own pace."""

    def factor(self, hessians: Array) -> None:
        self.factors = factorise(hessians)

    def direction(self, force: Array, target: Array | None = None) -> Array:
        self.coef_step = solve_factored(self.factors, force)
        return self.coef_step

    def advance(self, lengths: Array) -> None:
        self.coef = self.coef + lengths[0] * self.coef_step

    def infeasibility(self, pull: Array, reach: Array) -> float:
        return _worth(pull, self.coef, reach)

    def total(self, values: Array) -> Array:
        return values

    def largest(self, values: Array) -> Array:
        return values


class Pooled(Coupling):
    """Rigid ties: theta_j = beta, and the w_j need only sum to zero."""

    def factor(self, hessians: Array) -> None:
        self.factors = factorise(_over_tasks(hessians))

    def direction(self, force: Array, target: Array | None = None) -> Array:
        self.center_step = solve_factored(self.factors, _over_tasks(force))
        return self.center_step.repeat(force.shape[1], axis=1)

    def advance(self, lengths: Array) -> None:
        self.center = self.center + lengths[0, 0] * self.center_step
        self.coef = self.center.repeat(self.coef.shape[1], axis=1)

    def infeasibility(self, pull: Array, reach: Array) -> float:
        return _worth(_over_tasks(pull), self.center, reach)


class Fused(Coupling):
    """A cone pair for each task: s = (t, theta_j - beta) and z = (fusion_j, -w_j), with sum_j w_j = 0."""

    barrier_weight = CONE_WEIGHT
    ds: Array  # the last direction
    dz: Array

    def __init__(self, center: Array, fusion: Array, barrier: float) -> None:
        super().__init__(center, len(fusion))
        self.s, self.z = np.zeros((2, len(center) + 1, len(fusion)))
        self.s[0], self.z[0] = CONE_WEIGHT * barrier / fusion, fusion

    def penalty(self) -> float:
        return float(self.z[0] @ np.sqrt(np.add.reduce(np.square(self.s[1:]))))

    def complementarity(self) -> float:
        return float(np.vdot(self.s, self.z))

    def infeasibility(self, pull: Array, reach: Array) -> float:
        return _worth(pull + self.z[1:], self.coef, reach) + _worth(
            _over_tasks(self.z[1:]), self.center, reach
        )

    def factor(self, hessians: Array) -> None:
        """Eliminate the tasks, which leaves sum_j S_j (H_j + S_j)^-1 H_j for the centre."""
        self.scaling, self.hessians = Scaling(self.s, self.z), hessians
        self.factors = factorise(self.scaling.stiffened(hessians))
        schur = _over_tasks(self._passed_on(hessians))
        self.center_factors = factorise((schur + schur.swapaxes(0, 1)) / 2)

    def direction(self, force: Array, target: Array | None = None) -> Array:
        if target is None:
            shift = -self.s
        else:
            shift = self.scaling.corrected_shift(self.ds, self.dz, CONE_WEIGHT * target[0])
        # Less the w_j that the step would leave if theta_j - beta stood still.
        slack = self.z[1:] + self.scaling.stiffness_times(shift[1:])
        force = force + slack
        self.center_step = solve_factored(self.center_factors, _over_tasks(self._passed_on(force) - slack))
        apart = solve_factored(self.factors, force - self.center_step[:, 0] @ self.hessians)
        self.ds, self.dz, self.rates = self.scaling.steps(shift, apart)
        return self.center_step + apart

    def safe_rates(self, row_rates: Array) -> Array:
        return self.largest(np.maximum(row_rates, self.rates))

    def bold_rates(self, row_rates: Array) -> Array:
        """Keep the slowest of many tasks from setting the pace, so that more tasks need few more iterations.

        The primal step is common, and suits every cone and the rows of nearly every task. A slow task takes
        a shorter dual step of its own, which upsets only sum_j w_j = 0.
        """
        rates, m = row_rates.copy(), row_rates.shape[1]
        np.maximum(rates[1], self.rates[1], out=rates[1])
        ranked = np.sort(rates)
        rates[0] = max(ranked[0, int(PRIMAL_QUANTILE * m)], self.rates[0].max())
        np.maximum(rates[1], ranked[1, m // 2], out=rates[1])
        return rates

    def advance(self, lengths: Array) -> None:
        primal = lengths[0, 0]
        self.s, self.z = self.s + primal * self.ds, self.z + lengths[1] * self.dz
        self.center = self.center + primal * self.center_step
        self.coef = self.center + self.s[1:]

    def _passed_on(self, forces: Array) -> Array:
        """The part of a force on a task that its tie passes on to a centre held still."""
        return self.scaling.stiffness_times(solve_factored(self.factors, forces))


def _over_tasks(values: Array) -> Array:
    return np.add.reduce(values, axis=-1, keepdims=True)


@compiled(fastmath={"reassoc"})
def _worth(error: Array, coef: Array, reach: Array) -> float:
    total = 0.0
    for k in range(len(error)):
        for j in range(error.shape[1]):
            total += abs(error[k, j]) * (abs(coef[k, j]) + reach[k])
    return total
