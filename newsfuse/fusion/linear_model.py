"""What the estimators share: fitting, scaling, the choice of C, prediction and scoring."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score, r2_score
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from newsfuse.errors import InputError
from newsfuse.fusion.arguments import TaskWeights, split_off_tasks, task_labels, task_weights, weights
from newsfuse.fusion.solve import Settings, solve_path
from newsfuse.fusion.tasks import TaskRows, deal_folds

Splits = Iterable[tuple[np.ndarray, np.ndarray]]
Folds: TypeAlias = int | BaseCrossValidator | Splits

DEFAULT_CS = (0.0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.4, 1.0, np.inf)
# Fits that only rank the candidates need far less precision than the final one.
VALIDATION = Settings(tolerance=1e-4)


@dataclass(kw_only=True, eq=False, repr=False)
class _SharedParameters(BaseEstimator):
    """A dataclass, since scikit-learn needs every parameter in each estimator's own signature."""

    task_col: str | int | None = None
    fit_intercept: bool = True
    standardize: bool = True
    Cs: tuple[float, ...] = DEFAULT_CS
    cv: Folds = 5
    solver: str = "auto"
    random_state: int | np.random.RandomState | None = 0


class FusedLinearModel(_SharedParameters, ABC):
    """A subclass says how the data become rows of the one problem."""

    C: float | str

    # With metadata routing on, pipelines and searches pass `task` along without being asked.
    __metadata_request__fit: ClassVar = {"task": True}
    __metadata_request__predict: ClassVar = {"task": True}
    __metadata_request__decision_function: ClassVar = {"task": True}
    __metadata_request__score: ClassVar = {"task": True}

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        task: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        task_weight: TaskWeights = None,
    ) -> Self:
        """`task` or `task_col` labels each row. A task's weight multiplies its loss and its penalties."""
        validate_data(self, X, y, skip_check_array=True)
        X, task = split_off_tasks(X, task, self.task_col)
        features, target = check_X_y(X, y, y_numeric=not is_classifier(self), **self._feature_checks())
        positions, self.tasks_ = pd.factorize(task_labels(task, len(features)), sort=True)
        weight = weights("sample_weight", sample_weight, len(features))
        by_task = task_weights(task_weight, self.tasks_)
        design = self._design(features, weight * (by_task[positions] > 0))
        rows = self._rows(design, target, positions, weight, by_task)
        self._solve(rows, target)
        return self

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        task: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """R^2 for a regressor and accuracy for a classifier, as everywhere in scikit-learn."""
        metric = accuracy_score if is_classifier(self) else r2_score
        return float(metric(y, self.predict(X, task), sample_weight=sample_weight))

    @abstractmethod
    def predict(self, X: ArrayLike, task: ArrayLike | None = None) -> np.ndarray: ...

    @abstractmethod
    def _rows(
        self, design: np.ndarray, y: np.ndarray, task: np.ndarray, weight: np.ndarray, by_task: np.ndarray
    ) -> TaskRows: ...

    def _feature_checks(self) -> dict[str, object]:
        """A column of tasks and an intercept are enough for a fit."""
        least = 0 if self.task_col is not None and self.fit_intercept else 1
        return {"dtype": np.float64, "ensure_min_features": least, "estimator": self}

    def _design(self, X: np.ndarray, weight: np.ndarray) -> np.ndarray:
        self._shift, self._scale = np.zeros(X.shape[1]), np.ones(X.shape[1])
        if self.standardize:
            self._learn_scale(X, weight)
        design = (X - self._shift) / self._scale
        return np.column_stack([design, np.ones(len(X))]) if self.fit_intercept else design

    def _learn_scale(self, X: np.ndarray, weight: np.ndarray) -> None:
        """One scale for all tasks, or their coefficients could not be compared."""
        if not weight.any():
            raise InputError("Every row has zero weight, so there is nothing to fit.")
        if self.fit_intercept:
            self._shift = np.average(X, axis=0, weights=weight)
        spread = np.sqrt(np.average((X - self._shift) ** 2, axis=0, weights=weight))
        # The spread of a constant column is rounding error, which must not be blown up into a feature.
        self._scale = np.where(spread > 1e-12 * np.abs(self._shift), spread, np.inf)

    def _solve(self, rows: TaskRows, y: np.ndarray) -> None:
        self.C_ = self._choose_C(rows, y)
        (self.solution_,) = solve_path(rows.problem(), [self.C_], self.solver)
        for sentence in self.solution_.fallbacks:
            warnings.warn(
                f"{sentence} Used {self.solution_.route} instead.", ConvergenceWarning, stacklevel=3
            )
        self.fused_ = self.solution_.fused
        coef, intercept = self._in_units_of_X(np.vstack([self.solution_.coef, self.solution_.center]))
        self.coef_, self.intercept_ = coef[:-1], intercept[:-1]
        self.center_, self.center_intercept_ = coef[-1], float(intercept[-1])

    def _in_units_of_X(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        coef = theta[:, : len(self._scale)] / self._scale
        if not self.fit_intercept:
            return coef, np.zeros(len(coef))
        return coef, theta[:, -1] - (coef * self._shift).sum(axis=1)

    def _choose_C(self, rows: TaskRows, y: np.ndarray) -> float:
        self.cv_loss_ = None
        if isinstance(self.C, Real) and float(self.C) >= 0:
            return float(self.C)
        if self.C != "auto":
            raise InputError(f'C must be "auto" or a number from 0 to inf, not {self.C!r}.')
        if not len(self.Cs):
            raise InputError("Cs is empty, so there is no C to choose.")
        if rows.problem().active.sum() == 1:
            return np.inf  # a lone task is its own centre, whatever C
        self.cv_loss_ = self._held_out_loss(rows, y)
        tied = self.cv_loss_ <= self.cv_loss_.min() * (1 + VALIDATION.tolerance)
        return float(np.max(np.asarray(self.Cs)[tied]))

    def _held_out_loss(self, rows: TaskRows, y: np.ndarray) -> np.ndarray:
        losses, weight = np.zeros(len(self.Cs)), 0.0
        for train, test in self._splits(rows, y):
            held_out = rows.subset(test)
            path = solve_path(rows.subset(train).problem(), self.Cs, self.solver, VALIDATION)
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
        given, task = split_off_tasks(X, task, self.task_col)
        features = check_array(given, **self._feature_checks())
        validate_data(self, X, skip_check_array=True, reset=False)
        # The centre goes last, where the position -1 of an unseen task finds it.
        positions = (
            -1 if task is None else pd.Index(self.tasks_).get_indexer(task_labels(task, len(features)))
        )
        coef = np.vstack([self.coef_, self.center_])[positions]
        return np.vecdot(features, coef) + np.append(self.intercept_, self.center_intercept_)[positions]
