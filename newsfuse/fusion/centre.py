"""The centre: which tasks sit exactly on it, and where it lies when nothing ties the tasks to it."""

import numpy as np

from newsfuse.fusion.problem import Problem


def snap_to_centre(
    problem: Problem, coef: np.ndarray, center: np.ndarray, allowance: float
) -> tuple[np.ndarray, float]:
    """Move onto the centre each task that loses next to nothing by it; give the new objective too.

    Solvers only approach the tip of a cone. With the centre fixed the tasks are independent, so each can
    be tried there, and together they raise the objective by at most the share `allowance`.
    """
    own, shared = problem.task_objectives(coef, center), problem.task_objectives(center, center)
    fused = shared <= own + allowance * own.mean()
    return np.where(fused[:, None], center, coef), float(np.where(fused, shared, own).sum())


def geometric_median(points: np.ndarray, weights: np.ndarray, rounds: int = 50) -> np.ndarray:
    """Weiszfeld's iteration. The centre of a fused fit tends to this point as fusion tends to zero."""
    median = np.average(points, axis=0, weights=weights)
    for _ in range(rounds):
        distance = np.linalg.norm(points - median, axis=1)
        if not distance.all():
            break
        pull = weights * (distance.min() / distance)
        median = pull @ points / pull.sum()
    return median
