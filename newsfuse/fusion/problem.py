"""The one optimisation problem behind every loss, and the evaluator that judges every solver."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from newsfuse.errors import InputError

Kind = Literal["separate", "fused", "pooled"]
# Shorter tasks are multiplied all at once, at the price of a copy as large as X.
_ROWS_WORTH_A_CALL = 200


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise, over a coefficient vector theta_j for each task and a centre beta,

        sum_ji [ above_ji (y_ji - x_ji'theta_j)+  +  below_ji (x_ji'theta_j - y_ji)+ ]
            + sum_j fusion_j ||theta_j - beta||  +  sum_j ridge_j ||theta_j||^2

    Task j owns rows `offsets[j]:offsets[j + 1]`. `fusion` is all zero (separate fits), all infinite (one
    pooled fit) or all in between. A task with no row of positive slope takes no part and gets the centre.
    """

    X: np.ndarray  # (N, d)
    y: np.ndarray  # (N,)
    above: np.ndarray  # (N,) the slope where y lies above the fit
    below: np.ndarray  # (N,) the slope where y lies below it
    offsets: np.ndarray  # (m + 1,)
    fusion: np.ndarray  # (m,)
    ridge: np.ndarray  # (m,)

    def __post_init__(self) -> None:
        for field in fields(self):
            dtype = np.intp if field.name == "offsets" else np.float64
            object.__setattr__(self, field.name, np.asarray(getattr(self, field.name), dtype=dtype))
        self._check_shapes()
        self._check_values()

    @property
    def n_tasks(self) -> int:
        return len(self.offsets) - 1

    @property
    def n_features(self) -> int:
        return self.X.shape[1]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.offsets)

    @cached_property
    def active(self) -> np.ndarray:
        """Which tasks have a row that costs anything."""
        return self.sum_by_task(self.above + self.below) > 0

    @cached_property
    def kind(self) -> Kind:
        fusion = self.fusion[self.active]
        if len(fusion) <= 1 or np.isinf(fusion).all():
            return "pooled"
        return "fused" if fusion.any() else "separate"

    def sum_by_task(self, values: np.ndarray) -> np.ndarray:
        filled = self.sizes > 0
        sums = np.zeros(self.n_tasks)
        sums[filled] = np.add.reduceat(values, self.offsets[:-1][filled])
        return sums

    def fitted(self, coef: np.ndarray) -> np.ndarray:
        """x'theta for every row, from one vector per task or one for all."""
        if coef.ndim == 1:
            return self.X @ coef
        if len(self.X) < _ROWS_WORTH_A_CALL * self.n_tasks:
            return np.einsum("ik,ik->i", self.X, coef.repeat(self.sizes, axis=0))
        tasks = zip(self.offsets[:-1].tolist(), self.offsets[1:].tolist(), coef, strict=True)
        return np.concatenate([self.X[start:stop] @ theta for start, stop, theta in tasks])

    def task_objectives(self, coef: np.ndarray, center: np.ndarray) -> np.ndarray:
        """Each task's loss and penalties; `coef` is (m, d), or (d,) for all tasks alike."""
        residual = self.y - self.fitted(coef)
        loss = self.sum_by_task(np.maximum(self.above * residual, -self.below * residual))
        distance = np.linalg.norm(coef - center, axis=-1)
        # Infinite fusion costs nothing at distance zero.
        penalty = np.where(distance > 0, self.fusion, 0.0) * distance + self.ridge * np.sum(coef**2, axis=-1)
        return np.where(self.active, loss + penalty, 0.0)

    def objective(self, coef: np.ndarray, center: np.ndarray) -> float:
        return float(self.task_objectives(coef, center).sum())

    def objective_at_zero(self) -> float:
        """An upper bound on the optimum, and the problem's natural scale."""
        return self._at_zero

    @cached_property
    def _at_zero(self) -> float:
        return float(np.maximum(self.above * self.y, -self.below * self.y).sum())

    def without_idle_rows(self) -> Self:
        """The same problem, less the rows that cost nothing and the tasks that have no others."""
        keep, active = self.above + self.below > 0, self.active
        if keep.all() and active.all():
            return self
        offsets = np.append(0, np.cumsum(self.sum_by_task(keep.astype(float))[active]))
        rows = {name: getattr(self, name)[keep] for name in ("X", "y", "above", "below")}
        return replace(self, **rows, offsets=offsets, fusion=self.fusion[active], ridge=self.ridge[active])

    def _check_shapes(self) -> None:
        if self.X.ndim != 2 or 0 in self.X.shape:
            raise InputError(f"X must be a matrix with rows and columns, not of shape {self.X.shape}.")
        rows, offsets = len(self.X), self.offsets
        if any(values.shape != (rows,) for values in (self.y, self.above, self.below)):
            raise InputError(f"y, above and below must each have one entry for each of the {rows} rows.")
        if offsets.ndim != 1 or len(offsets) < 2 or offsets[0] or offsets[-1] != rows or self.sizes.min() < 0:
            raise InputError(f"offsets must rise from 0 to the number of rows, {rows}.")
        if any(values.shape != (self.n_tasks,) for values in (self.fusion, self.ridge)):
            raise InputError(f"fusion and ridge must each have one entry for each of {self.n_tasks} tasks.")

    def _check_values(self) -> None:
        for name in ("X", "y", "above", "below", "ridge"):
            if not np.isfinite(getattr(self, name)).all():
                raise InputError(f"{name} must be finite.")
        for name in ("above", "below", "fusion", "ridge"):
            if not (getattr(self, name) >= 0).all():
                raise InputError(f"{name} must be zero or more.")
        fusion = self.fusion[self.active]
        if not len(fusion):
            raise InputError("Every row has zero weight, so there is nothing to fit.")
        if any(limit.any() and not limit.all() for limit in (fusion == 0, np.isinf(fusion))):
            raise InputError("fusion must be zero for all tasks, infinite for all, or in between for all.")
