"""The dual problem in sparse matrices. It has far fewer constraints than the primal.

    minimise  -y'a + ||z||^2   over  -below <= a <= above,  z  and  w
    subject to  X_j'a_j - 2 sqrt(ridge_j) z_j - w_j = 0,   sum_j w_j = 0,   ||w_j|| <= fusion_j

The multipliers of the equations are the coefficients and the centre. Separate fits have no w, a pooled
fit is a separate fit of one task that owns all rows, and without a ridge there is no z.
"""

import numpy as np
from scipy import sparse

from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Answer


class DualProgram:
    """Variables are ordered (a, z, w), in units where typical targets and slopes are 1."""

    def __init__(self, problem: Problem) -> None:
        self.problem, kind, d = problem, problem.kind, problem.n_features
        self.y_unit = float(np.abs(problem.y).mean())
        self.slope_unit = float((problem.above + problem.below).mean())
        self.lower, self.upper = -problem.below / self.slope_unit, problem.above / self.slope_unit
        self.radii = problem.fusion / self.slope_unit if kind == "fused" else np.empty(0)

        pooled = kind == "pooled"
        sizes = np.array([len(problem.y)]) if pooled else problem.sizes
        ridge = (
            (problem.ridge.sum(keepdims=True) if pooled else problem.ridge) * self.y_unit / self.slope_unit
        )
        root_ridge = np.repeat(np.sqrt(ridge), d)
        z_columns = sparse.diags_array(-2 * root_ridge, format="csc")[:, root_ridge > 0]
        blocks = [[_transposed_by_task(problem.X, sizes), z_columns]]
        if kind == "fused":
            blocks[0].append(-sparse.eye_array(len(sizes) * d))
            blocks.append([None, None, sparse.kron(np.ones((1, len(sizes))), sparse.eye_array(d))])
        self.equations = sparse.block_array(blocks, format="csc")
        self.equations.eliminate_zeros()

        self.n_variables = self.equations.shape[1]
        self.a, self.z, w = np.split(
            np.arange(self.n_variables), np.cumsum([len(problem.y), z_columns.shape[1]])
        )
        self.w = w.reshape(-1, d)
        self.cost = np.zeros(self.n_variables)
        self.cost[self.a] = -problem.y / self.y_unit

    @property
    def objective_unit(self) -> float:
        return self.y_unit * self.slope_unit

    def answer(self, x: np.ndarray, multipliers: np.ndarray, iterations: int) -> Answer:
        """Read a solver's variables and the multipliers of its first equations."""
        problem, z = self.problem, x[self.z]
        vectors = self.y_unit * multipliers[: self.equations.shape[0]].reshape(-1, problem.n_features)
        coef = np.broadcast_to(vectors[: problem.n_tasks], (problem.n_tasks, problem.n_features))
        lower_bound = -(self.cost @ x[: self.n_variables] + z @ z) * self.objective_unit
        return Answer(coef, vectors[-1], float(lower_bound), iterations)


def pick(columns: np.ndarray, n_variables: int) -> sparse.csr_array:
    """The matrix that takes a vector of variables to the entries `columns`."""
    columns = columns.ravel()
    shape = (len(columns), n_variables)
    return sparse.csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)), shape=shape)


def _transposed_by_task(X: np.ndarray, sizes: np.ndarray) -> sparse.csc_array:
    """The block diagonal of the X_j'."""
    rows, d = X.shape
    indices = np.repeat(np.arange(len(sizes)) * d, sizes)[:, None] + np.arange(d)
    return sparse.csc_array(
        (X.flatten(), indices.ravel(), np.arange(rows + 1) * d), shape=(len(sizes) * d, rows)
    )
