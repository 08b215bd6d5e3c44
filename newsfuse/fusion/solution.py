"""What a solve is asked for, and what it gives back."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

# Below this share of the objective at zero coefficients, an optimum counts as a perfect fit.
PERFECT_FIT = 1e-5

# "approximate": within the wider limit of a general route, but not within `Settings.tolerance`.
Status = Literal["optimal", "approximate"]


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-7  # the relative gap that the interior route must certify
    cone_tolerance: float = 1e-6  # the widest gap accepted from Clarabel or ECOS
    linear_tolerance: float = 1e-3  # the widest gap accepted from HiGHS, whose norm is a polyhedron
    max_iterations: int = 100  # of each attempt of the interior route
    linear_seconds: float = 600.0  # after which HiGHS gives up


@dataclass(frozen=True, eq=False)
class Solution:
    coef: np.ndarray  # (m, d)
    center: np.ndarray  # (d,)
    fused: np.ndarray  # (m,) true where a task's coefficients are exactly the centre
    objective: float
    gap: float  # how far the objective may lie above the optimum, as a share of the objective
    status: Status
    iterations: int
    route: str
    fallbacks: tuple[str, ...] = ()  # a sentence for each route that failed first


@dataclass(frozen=True, eq=False)
class Answer:
    """A route's claim, before the true objective has judged it."""

    coef: np.ndarray
    center: np.ndarray
    lower_bound: float
    iterations: int
    # From a pooled fit: the least fusion, task by task, that is known to give the same fit.
    pooling_fusion: np.ndarray | None = None


def relative_gap(objective: float, lower_bound: float, objective_at_zero: float) -> float:
    """No objective is negative, so zero is always a bound; a perfect fit is judged on the data's scale."""
    excess = objective - max(lower_bound, 0.0)
    return 0.0 if excess <= 0 else excess / max(objective, PERFECT_FIT * objective_at_zero)
