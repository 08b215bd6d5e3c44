"""The paper's method as scikit-learn estimators."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets

from newsfuse.errors import InputError
from newsfuse.fusion.costs import PiecewiseCost, cost_rows
from newsfuse.fusion.linear_model import FusedLinearModel
from newsfuse.fusion.tasks import TaskRows

Cost = float | str | PiecewiseCost | Callable[[float], float]


@dataclass(eq=False, repr=False)
class FusedQuantileRegressor(RegressorMixin, FusedLinearModel):
    """Linear quantile regression for many related tasks, which share a centre where their data allow.

    Minimises the sum over tasks j of the task's summed loss plus `C sqrt(d n_j) ||theta_j - beta||`.

    Parameters
    ----------
    tau : the quantile, strictly between 0 and 1.
    C : the strength of fusion: 0 fits tasks separately, inf pools them, "auto" cross-validates over `Cs`.
    task_col : the name or position of the column of X that holds each row's task, in place of `task`.
    shortage, leftover : convex costs of y lying above and below the fit, which replace `tau`. Each is a
        number, tiers such as "9,15@10", a PiecewiseCost, or a function of the number of units.
    accuracy : how closely a function is followed, as a share of its rise over the range of y.
    fit_intercept : add a constant feature, which is fused like any other.
    standardize : measure the distance between tasks on features of unit spread.
    Cs : the candidates for C="auto".
    cv : a number of folds within each task, a scikit-learn splitter, or (train, test) pairs of rows.
    solver : "auto", "interior", "clarabel", "ecos" or "highs".
    random_state : seeds the folds.

    Attributes
    ----------
    tasks_ : (m,) the sorted task labels.
    coef_, intercept_ : (m, d) and (m,), in the units of X and without its column of tasks.
    center_, center_intercept_ : the rule that fused and unseen tasks get.
    fused_ : (m,) which tasks have exactly that rule.
    C_, cv_loss_ : the C in use; and if it was chosen, the mean held-out loss of each of `Cs`.
    solution_ : the solver's objective, gap, status and route.
    """

    tau: float = 0.5
    C: float | str = "auto"
    _: KW_ONLY
    shortage: Cost | None = None
    leftover: Cost | None = None
    accuracy: float = 1e-3

    score = FusedLinearModel.score  # the mixin's knows nothing of tasks

    def predict(self, X: ArrayLike, task: ArrayLike | None = None) -> np.ndarray:
        """A task that was not seen in `fit` gets the centre, as do all rows if no tasks are given."""
        return self._linear(X, task)

    def _rows(
        self, design: np.ndarray, y: np.ndarray, task: np.ndarray, weight: np.ndarray, by_task: np.ndarray
    ) -> TaskRows:
        shortage, leftover = self._costs(upto=float(np.ptp(y[weight > 0])) or 1.0)
        # Per unit of a typical error the two costs then sum to 1, as in the check loss, in any currency.
        typical = float(np.sqrt(np.cov(y, aweights=weight, ddof=0))) or 1.0
        unit = (shortage(typical) + leftover(typical)) / typical or shortage.slopes[-1] + leftover.slopes[-1]
        shifts, above, below = cost_rows(shortage, leftover)
        return TaskRows(design, y[:, None] + shifts, above / unit, below / unit, task, weight, by_task)

    def _costs(self, upto: float) -> tuple[PiecewiseCost, PiecewiseCost]:
        if self.shortage is None and self.leftover is None:
            if not (isinstance(self.tau, Real) and 0 < self.tau < 1):
                raise InputError(f"tau must lie strictly between 0 and 1, not {self.tau!r}.")
            return PiecewiseCost((self.tau,)), PiecewiseCost((1 - self.tau,))
        if self.shortage is None or self.leftover is None:
            raise InputError("Give both shortage and leftover, or neither.")
        return self._piecewise(self.shortage, upto), self._piecewise(self.leftover, upto)

    def _piecewise(self, cost: Cost, upto: float) -> PiecewiseCost:
        if isinstance(cost, PiecewiseCost):
            return cost
        if callable(cost):
            return PiecewiseCost.approximate(cost, upto, self.accuracy)
        return PiecewiseCost.parse(str(cost))


@dataclass(eq=False, repr=False)
class FusedSVM(ClassifierMixin, FusedLinearModel):
    """A linear support vector machine for many related two-class tasks.

    Minimises the sum over tasks j of the task's summed hinge loss, plus `ridge n_j ||theta_j||^2`, plus
    `C sqrt(d n_j) ||theta_j - beta||`. So C is the strength of fusion, not scikit-learn's inverse ridge.

    `class_weight` is None, "balanced" or a weight for each class. `classes_[1]` is the positive class.
    The other parameters and attributes are those of FusedQuantileRegressor.
    """

    ridge: float = 0.01
    C: float | str = "auto"
    _: KW_ONLY
    class_weight: dict | str | None = None

    score = FusedLinearModel.score

    def decision_function(self, X: ArrayLike, task: ArrayLike | None = None) -> np.ndarray:
        """Positive for `classes_[1]`. An unseen task gets the centre, as do all rows without tasks."""
        return self._linear(X, task)

    def predict(self, X: ArrayLike, task: ArrayLike | None = None) -> np.ndarray:
        positive = self.decision_function(X, task) > 0
        return self.classes_[positive.astype(int)]

    def _rows(
        self, design: np.ndarray, y: np.ndarray, task: np.ndarray, weight: np.ndarray, by_task: np.ndarray
    ) -> TaskRows:
        if not (isinstance(self.ridge, Real) and 0 <= self.ridge < np.inf):
            raise InputError(f"ridge must be zero or more, not {self.ridge!r}.")
        self.classes_: np.ndarray = _two_classes(y)
        weight = weight * compute_sample_weight(self.class_weight, y)
        sign = np.where(y == self.classes_[1], 1.0, -1.0)[:, None]
        # The hinge loss is the shortfall of sign * x'theta from 1.
        target, above, below = np.ones_like(sign), np.ones(1), np.zeros(1)
        return TaskRows(sign * design, target, above, below, task, weight, by_task, self.ridge)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


def _two_classes(labels: np.ndarray) -> np.ndarray:
    check_classification_targets(labels)
    classes = np.unique(labels)
    if len(classes) > 2:
        raise InputError(f"Only binary classification is supported, but y has {len(classes)} classes.")
    if len(classes) < 2:
        raise InputError("y has only one class, so there is nothing to tell apart.")
    return classes
