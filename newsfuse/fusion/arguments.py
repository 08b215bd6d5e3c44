"""The task labels and weights that an estimator is given, checked."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import _safe_indexing  # documented, despite its name

from newsfuse.errors import InputError
from newsfuse.notices import listing

# By label, or in the order of the sorted labels.
TaskWeights = Mapping[Any, float] | ArrayLike | None


def split_off_tasks(X: Any, task: ArrayLike | None, column: str | int | None) -> tuple[Any, ArrayLike | None]:
    """The features, and the tasks from wherever they were given."""
    if column is None:
        return X, task
    if task is not None:
        raise InputError(f"The tasks come from the column {column!r} of X, so leave out `task`.")
    if not hasattr(X, "shape"):
        X = np.array(X, dtype=object)  # labels may be text beside numbers
    if len(X.shape) != 2:
        raise InputError(f"X must have rows and columns, not the shape {X.shape}.")
    position = _position(column, list(getattr(X, "columns", [])), X.shape[1])
    others = [k for k in range(X.shape[1]) if k != position]
    features = _safe_indexing(X, others, axis=1) if others else np.empty((X.shape[0], 0))
    return features, _safe_indexing(X, position, axis=1)


def _position(column: str | int, names: list[str], width: int) -> int:
    if isinstance(column, Integral) and not isinstance(column, bool) and -width <= int(column) < width:
        return int(column) % width
    if isinstance(column, str) and column in names:
        return names.index(column)
    choices = f"one of {listing(map(repr, names), 20)}" if names else "X as a DataFrame"
    raise InputError(f"X has no column {column!r} for task_col. Give {choices}, or a position below {width}.")


def task_labels(task: ArrayLike | None, rows: int) -> np.ndarray:
    labels = np.zeros(rows, dtype=int) if task is None else np.asarray(task)
    if labels.shape != (rows,):
        raise InputError(f"task must give one label for each of {rows} rows, but has shape {labels.shape}.")
    if (missing := pd.isna(labels)).any():
        raise InputError(f"task has no label for row {missing.argmax()}.")
    return labels


def task_weights(given: TaskWeights, tasks: np.ndarray) -> np.ndarray:
    in_order = _by_label(dict(given), tasks) if isinstance(given, Mapping | pd.Series) else given
    return weights("task_weight", in_order, len(tasks))


def _by_label(named: dict[Any, float], tasks: np.ndarray) -> list[float]:
    """Tasks that are not named weigh 1. Labels that name no task are allowed, since a fold may lack one."""
    labels = tasks.tolist()
    if named and named.keys().isdisjoint(labels):
        raise InputError(f"task_weight names none of the tasks, which have labels such as {labels[0]!r}.")
    return [named.get(label, 1.0) for label in labels]


def weights(name: str, given: ArrayLike | None, count: int) -> np.ndarray:
    values = np.ones(count) if given is None else np.asarray(given, dtype=np.float64)
    if values.shape != (count,):
        raise InputError(f"{name} must have {count} entries, but has shape {values.shape}.")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise InputError(f"{name} must be finite and not negative, and not all weights may be zero.")
    return values
