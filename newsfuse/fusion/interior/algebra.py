"""Linear algebra on a small matrix for each task. Tasks come last, so the processor takes several at once."""

import numpy as np

from newsfuse.running.compiling import compiled

# Shares of the diagonal added before factoring. The first only settles directions that the data leave open.
DAMPING = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)
# Tasks that are worked through together, few enough for their matrices to stay in the cache.
GROUP = 128

Array = np.ndarray


def factorise(matrices: Array) -> Array:
    """Cholesky factors of positive semidefinite matrices (d, d, m), with reciprocals on their diagonals."""
    factors, damping, failed = np.empty(matrices.shape), np.empty(matrices.shape[2]), slice(None)
    for share in DAMPING:
        damping[failed] = share
        if _factorise(matrices, damping, factors):
            return factors
        failed = ~np.isfinite(factors[-1, -1])
    raise np.linalg.LinAlgError("not positive semidefinite")


def solve_factored(factors: Array, vectors: Array) -> Array:
    """For one vector a task, (d, m), or for several, (k, d, m)."""
    solutions = vectors.copy()
    _substitute(factors, solutions.reshape(-1, *factors.shape[1:]))
    return solutions


@compiled(fastmath={"contract"})
def _factorise(matrices: Array, damping: Array, factors: Array) -> bool:
    """A matrix that is not positive gets a last entry that is not finite."""
    d, _, m = matrices.shape
    for first in range(0, m, GROUP):
        tasks = range(np.uint64(first), np.uint64(min(first + GROUP, m)))
        for r in range(d):
            for c in range(r + 1):
                for j in tasks:
                    entry = matrices[r, c, j]
                    if r == c:  # a column of zeros has a coefficient that never moves
                        entry = (1.0 if entry <= 0 else entry) * (1 + damping[j])
                    factors[r, c, j] = entry
                for k in range(c):
                    for j in tasks:
                        factors[r, c, j] -= factors[r, k, j] * factors[c, k, j]
                if c < r:
                    for j in tasks:
                        factors[r, c, j] *= factors[c, c, j]
            for j in tasks:
                factors[r, r, j] = 1 / np.sqrt(factors[r, r, j])
    total = 0.0
    for j in range(m):
        total += factors[d - 1, d - 1, j]
    return total < np.inf


@compiled(fastmath={"contract"})
def _substitute(factors: Array, x: Array) -> None:
    d, _, m = factors.shape
    for first in range(0, m, GROUP):
        tasks = range(np.uint64(first), np.uint64(min(first + GROUP, m)))
        for q in range(len(x)):
            for r in range(d):
                for k in range(r):
                    for j in tasks:
                        x[q, r, j] -= factors[r, k, j] * x[q, k, j]
                for j in tasks:
                    x[q, r, j] *= factors[r, r, j]
            for r in range(d - 1, -1, -1):
                for k in range(r + 1, d):
                    for j in tasks:
                        x[q, r, j] -= factors[k, r, j] * x[q, k, j]
                for j in tasks:
                    x[q, r, j] *= factors[r, r, j]
