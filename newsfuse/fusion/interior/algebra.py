"""Linear algebra on stacks of small matrices."""

import numpy as np

# Shares of the diagonal added before factoring. The first only settles directions that the data leave open.
DAMPING = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)


def diagonals(matrices: np.ndarray) -> np.ndarray:
    """A writable view."""
    return np.einsum("...ii->...i", matrices)


def inverse_factor(matrices: np.ndarray) -> np.ndarray:
    """R with R'R = A^-1, for positive semidefinite A. Overwrites the diagonal of A.

    Applying R twice keeps the accuracy of a Cholesky solve, which forming A^-1 would lose.
    """
    diagonal = diagonals(matrices).copy()
    diagonal[diagonal <= 0] = 1.0  # a column of zeros, whose coefficient never moves
    for damping in DAMPING:
        diagonals(matrices)[...] = diagonal * (1 + damping)
        try:
            return _invert_lower(np.linalg.cholesky(matrices))
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("not positive semidefinite")


def solve_factored(factor: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return ((factor @ vectors[..., None]).mT @ factor)[..., 0, :]


def _invert_lower(lower: np.ndarray) -> np.ndarray:
    """Forward substitution in place, a row of every matrix at a time: numpy has no triangular solver."""
    if lower.ndim == 2:
        return np.linalg.inv(lower.T).T  # upper triangular, so nothing is pivoted
    reciprocal = 1 / diagonals(lower)
    lower *= -reciprocal[:, :, None]
    diagonals(lower)[...] = reciprocal
    for i in range(1, lower.shape[-1]):
        lower[:, i : i + 1, :i] = lower[:, i : i + 1, :i] @ lower[:, :i, :i]
    return lower
