"""The paper's synthetic data: most tasks lie at a distance delta from a common centre, a few anywhere."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from newsfuse.fusion.problem import Problem

TAU, NOISE, SIGNAL = 0.9, 0.5, 2.0


@dataclass(frozen=True)
class RelatedTasks:
    X: np.ndarray  # (m n, d), with a first column of ones
    y: np.ndarray
    task: np.ndarray
    theta: np.ndarray  # (m, d) the true coefficients of the TAU quantile
    related: np.ndarray  # (m,) false for the outliers

    def problem(self, C: float) -> Problem:
        (m, d), rows = self.theta.shape, len(self.y)
        slopes = np.full(rows, TAU), np.full(rows, 1 - TAU)
        fusion = np.full(m, C * np.sqrt(d * rows / m))
        return Problem(self.X, self.y, *slopes, np.arange(m + 1) * (rows // m), fusion, np.zeros(m))


def related_tasks(
    seed: int, delta: float, outliers: float, m: int = 50, n: int = 200, d: int = 21
) -> RelatedTasks:
    rng = np.random.default_rng(seed)
    related = rng.permutation(m) >= round(outliers * m)
    direction = rng.normal(size=(m, d - 1))
    # The paper's distance of exactly delta needs a direction at right angles to the centre.
    direction[related, 0] = 0
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    angle = 2 * np.arcsin(delta / (2 * SIGNAL))
    direction[related] = np.cos(angle) * np.eye(d - 1)[0] + np.sin(angle) * direction[related]

    X = rng.normal(size=(m, n, d))
    X[:, :, 0] = 1
    y = np.vecdot(X[:, :, 1:], SIGNAL * direction[:, None, :]) + NOISE * rng.normal(size=(m, n))
    theta = np.column_stack([np.full(m, NOISE * NormalDist().inv_cdf(TAU)), SIGNAL * direction])
    return RelatedTasks(X.reshape(-1, d), y.ravel(), np.repeat(np.arange(m), n), theta, related)
