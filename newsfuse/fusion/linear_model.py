"""What the estimators share: task labels, weights, scaling, the choice of C, and prediction."""

import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from newsfuse.errors import InputError
from newsfuse.fusion.solve import Settings, solve_path
from newsfuse.fusion.tasks import TaskRows, deal_folds

Splits = Iterable[tuple[np.ndarray, np.ndarray]]
Folds: TypeAlias = int | BaseCrossValidator | Splits
# By label, or in the order of the sorted labels.
TaskWeights = Mapping[Any, float] | ArrayLike | None

DEFAULT_CS = (0.0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.4, 1.0, np.inf)
# Fits that only rank the candidates need far less precision than the final one.
VALIDATION = Settings(tolerance=1e-4)


class FusedLinearModel(BaseEstimator):
    C: float | str
    Cs: tuple[float, ...]
    cv: Folds
    fit_intercept: bool
    standardize: bool
    solver: str
    random_state: int | np.random.RandomState | None

    # With metadata routing on, pipelines and searches pass `task` along without being asked.
    __metadata_request__fit: ClassVar = {"task": True}
    __metadata_request__predict: ClassVar = {"task": True}
    __metadata_request__decision_function: ClassVar = {"task": True}
    __metadata_request__score: ClassVar = {"task": True}

    def _prepare(
        self, X: np.ndarray, task: ArrayLike | None, sample_weight: ArrayLike | None, task_weight: TaskWeights
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The design matrix, each row's position in `tasks_`, the row weights and the task weights."""
        positions, self.tasks_ = pd.factorize(_labels(task, len(X)), sort=True)
        if isinstance(task_weight, Mapping | pd.Series):
            task_weight = _by_label(dict(task_weight), self.tasks_)
        weight = _weights("sample_weight", sample_weight, len(X))
        task_weights = _weights("task_weight", task_weight, len(self.tasks_))
        self._shift, self._scale = np.zeros(X.shape[1]), np.ones(X.shape[1])
        if self.standardize:
            self._learn_scale(X, weight * (task_weights[positions] > 0))
        design = (X - self._shift) / self._scale
        if self.fit_intercept:
            design = np.column_stack([design, np.ones(len(X))])
        return design, positions, weight, task_weights

    def _learn_scale(self, X: np.ndarray, weight: np.ndarray) -> None:
        """One scale for all tasks, or their coefficients could not be compared."""
        if not weight.any():
            raise InputError("Every row has zero weight, so there is nothing to fit.")
        if self.fit_intercept:
            self._shift = np.average(X, axis=0, weights=weight)
        spread = np.sqrt(np.average((X - self._shift) ** 2, axis=0, weights=weight))
        # The spread of a constant column is rounding error, which must not be blown up into a feature.
        self._scale = np.where(spread > 1e-12 * np.abs(self._shift), spread, np.inf)

    def _fit(self, rows: TaskRows, y: np.ndarray, ridge: float = 0.0) -> Self:
        self.C_ = self._choose_C(rows, y, ridge)
        (self.solution_,) = solve_path(rows.problem(ridge), [self.C_], self.solver)
        for sentence in self.solution_.fallbacks:
            warnings.warn(
                f"{sentence} Used {self.solution_.route} instead.", ConvergenceWarning, stacklevel=3
            )
        self.fused_ = self.solution_.fused
        coef, intercept = self._in_units_of_X(np.vstack([self.solution_.coef, self.solution_.center]))
        self.coef_, self.intercept_ = coef[:-1], intercept[:-1]
        self.center_, self.center_intercept_ = coef[-1], float(intercept[-1])
        return self

    def _in_units_of_X(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        coef = theta[:, : len(self._scale)] / self._scale
        if not self.fit_intercept:
            return coef, np.zeros(len(coef))
        return coef, theta[:, -1] - (coef * self._shift).sum(axis=1)

    def _choose_C(self, rows: TaskRows, y: np.ndarray, ridge: float) -> float:
        self.cv_loss_ = None
        if isinstance(self.C, Real) and float(self.C) >= 0:
            return float(self.C)
        if self.C != "auto":
            raise InputError(f'C must be "auto" or a number from 0 to inf, not {self.C!r}.')
        if not len(self.Cs):
            raise InputError("Cs is empty, so there is no C to choose.")
        if rows.problem().active.sum() == 1:
            return np.inf  # a lone task is its own centre, whatever C
        self.cv_loss_ = self._held_out_loss(rows, y, ridge)
        tied = self.cv_loss_ <= self.cv_loss_.min() * (1 + VALIDATION.tolerance)
        return float(np.max(np.asarray(self.Cs)[tied]))

    def _held_out_loss(self, rows: TaskRows, y: np.ndarray, ridge: float) -> np.ndarray:
        losses, weight = np.zeros(len(self.Cs)), 0.0
        for train, test in self._splits(rows, y):
            held_out = rows.subset(test)
            path = solve_path(rows.subset(train).problem(ridge), self.Cs, self.solver, VALIDATION)
            losses += [held_out.loss(solution.coef) for solution in path]
            weight += held_out.total_weight.sum()
        if not weight:
            raise InputError("cv holds out no row of positive weight, so C cannot be chosen.")
        return losses / weight

    def _splits(self, rows: TaskRows, y: np.ndarray) -> Splits:
        if not isinstance(self.cv, Integral):
            return check_cv(self.cv).split(rows.X, y)
        if int(self.cv) < 2:
            raise InputError(f"cv must be at least 2, not {self.cv}.")
        strata = [rows.total_weight > 0, rows.task, *([y] if is_classifier(self) else [])]
        return deal_folds(strata, int(self.cv), check_random_state(self.random_state))

    def _linear(self, X: ArrayLike, task: ArrayLike | None) -> np.ndarray:
        check_is_fitted(self, "coef_")
        features = validate_data(self, X, dtype=np.float64, reset=False)
        # The centre goes last, where the position -1 of an unseen task finds it.
        positions = -1 if task is None else pd.Index(self.tasks_).get_indexer(_labels(task, len(features)))
        coef = np.vstack([self.coef_, self.center_])[positions]
        return np.vecdot(features, coef) + np.append(self.intercept_, self.center_intercept_)[positions]


def _labels(task: ArrayLike | None, rows: int) -> np.ndarray:
    labels = np.zeros(rows, dtype=int) if task is None else np.asarray(task)
    if labels.shape != (rows,):
        raise InputError(f"task must give one label for each of {rows} rows, but has shape {labels.shape}.")
    if (missing := pd.isna(labels)).any():
        raise InputError(f"task has no label for row {missing.argmax()}.")
    return labels


def _by_label(weights: dict[Any, float], tasks: np.ndarray) -> list[float]:
    """Tasks that are not named weigh 1. Labels that name no task are allowed, since a fold may lack one."""
    labels = tasks.tolist()
    if weights and weights.keys().isdisjoint(labels):
        raise InputError(f"task_weight names none of the tasks, which have labels such as {labels[0]!r}.")
    return [weights.get(label, 1.0) for label in labels]


def _weights(name: str, given: ArrayLike | None, count: int) -> np.ndarray:
    weights = np.ones(count) if given is None else np.asarray(given, dtype=np.float64)
    if weights.shape != (count,):
        raise InputError(f"{name} must have {count} entries, but has shape {weights.shape}.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise InputError(f"{name} must be finite and not negative, and not all weights may be zero.")
    return weights
