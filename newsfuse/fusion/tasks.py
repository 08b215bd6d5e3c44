"""Rows with task labels and weights: how they become a problem, and how they are dealt into folds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from newsfuse.fusion.problem import Problem


@dataclass(frozen=True, eq=False)
class TaskRows:
    """Weighted rows in any order, each standing for one copy per column of `y`, `above` and `below`."""

    X: np.ndarray  # (N, d)
    y: np.ndarray  # (N, copies)
    above: np.ndarray  # (copies,)
    below: np.ndarray  # (copies,)
    task: np.ndarray  # (N,) positions in `task_weight`
    weight: np.ndarray  # (N,)
    task_weight: np.ndarray  # (m,)
    ridge: float = 0.0  # for each unit of weight

    @property
    def total_weight(self) -> np.ndarray:
        return self.weight * self.task_weight[self.task]

    def subset(self, rows: np.ndarray) -> Self:
        return replace(self, X=self.X[rows], y=self.y[rows], task=self.task[rows], weight=self.weight[rows])

    def problem(self) -> Problem:
        """The paper's problem at C = 1. A row of weight k counts as k rows, in n_j as well."""
        m, copies = len(self.task_weight), len(self.above)
        n = np.bincount(self.task, self.weight, minlength=m)
        order = np.argsort(self.task, kind="stable")
        weight = self.total_weight[order]
        return Problem(
            X=self.X[np.repeat(order, copies)],
            y=self.y[order].ravel(),
            above=np.outer(weight, self.above).ravel(),
            below=np.outer(weight, self.below).ravel(),
            offsets=copies * np.searchsorted(self.task[order], np.arange(m + 1)),
            fusion=self.task_weight * np.sqrt(self.X.shape[1] * n),
            ridge=self.task_weight * n * self.ridge,
        )

    def loss(self, coef: np.ndarray) -> float:
        residual = self.y - np.vecdot(self.X, coef[self.task])[:, None]
        losses = np.maximum(self.above * residual, -self.below * residual).sum(axis=1)
        return float(losses @ self.total_weight)


def deal_folds(
    strata: list[np.ndarray], folds: int, random_state: np.random.RandomState
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Training and test rows, with each combination of the strata shared out evenly over the folds."""
    rows = len(strata[0])
    fold = np.empty(rows, dtype=int)
    fold[np.lexsort([random_state.permutation(rows), *strata[::-1]])] = np.arange(rows) % folds
    for k in range(min(folds, rows)):
        yield np.flatnonzero(fold != k), np.flatnonzero(fold == k)
