"""The features of all tasks, laid out for the products that a Newton step needs."""

import numpy as np

from newsfuse.fusion.problem import Problem
from newsfuse.running.compiling import compiled, helper

# A longer task is cut into pieces of so many rows, which stay in the processor's cache.
PIECE_ROWS = 512


class Design:
    """Rows come last, so every loop over them is a contiguous pass."""

    def __init__(self, problem: Problem) -> None:
        self.shape = problem.n_tasks, problem.n_features
        # Unsigned, which spares the compiled loops a test for negative positions.
        self.offsets = problem.offsets.astype(np.uint64)
        self.Xt = np.empty(problem.X.shape[::-1])
        for start in range(0, len(problem.X), PIECE_ROWS):
            self.Xt[:, start : start + PIECE_ROWS] = problem.X[start : start + PIECE_ROWS].T

    def fitted(self, coef: np.ndarray, out: np.ndarray) -> None:
        """X_j theta_j for each task, from coefficients (d, m)."""
        _fitted(self.Xt, self.offsets, coef, out)

    def moments(self, values: np.ndarray, weight: np.ndarray | None = None) -> np.ndarray:
        """(k, d, m): v'X_j for each row v of `values`, with X_j'WX_j below them if there are weights."""
        (m, d), extra = self.shape, len(values)
        products = np.zeros((extra if weight is None else extra + d, d, m))
        piece = np.empty((len(products), PIECE_ROWS + 8))  # rows of 4 kB would contend for the cache
        _moments(self.Xt, self.offsets, values, values[0] if weight is None else weight, piece, products)
        return products


@compiled(fastmath=True)
def _fitted(Xt: np.ndarray, offsets: np.ndarray, coef: np.ndarray, out: np.ndarray) -> None:
    d = len(Xt)
    for task in range(len(offsets) - 1):
        rows = range(offsets[task], offsets[task + 1])
        for i in rows:
            out[i] = 0.0
        for k in range(0, d, 3):  # three columns a pass; those past the last count for nothing
            k1, k2 = min(k + 1, d - 1), min(k + 2, d - 1)
            c0, c1, c2 = coef[k, task], coef[k1, task] * (k1 > k), coef[k2, task] * (k2 > k1)
            for i in rows:
                out[i] += c0 * Xt[k, i] + c1 * Xt[k1, i] + c2 * Xt[k2, i]


@compiled(fastmath=True)
def _moments(
    Xt: np.ndarray,
    offsets: np.ndarray,
    values: np.ndarray,
    weight: np.ndarray,
    piece: np.ndarray,
    products: np.ndarray,
) -> None:
    """Multiplies `piece`, which holds the values above the weighted features, by the features.

    It goes by tiles of 3 x 3 sums, which stay in registers. A tile that juts out repeats the last row or
    column, and those above the diagonal of X'WX are left to symmetry.
    """
    d, extra, height = len(Xt), len(values), len(piece)
    for task in range(len(offsets) - 1):
        start, stop = offsets[task], offsets[task + 1]
        while start < stop:
            n = min(stop - start, np.uint64(PIECE_ROWS))
            for r in range(extra):
                for i in range(n):
                    piece[r, i] = values[r, start + i]
            for r in range(extra, height):
                for i in range(n):
                    piece[r, i] = weight[start + i] * Xt[r - extra, start + i]
            for last in range(height - 1, -1, -3):
                r0, r1, r2 = last, max(last - 1, 0), max(last - 2, 0)
                for k0 in range(0, d if r2 < extra else r0 - extra + 1, 3):
                    k1, k2 = min(k0 + 1, d - 1), min(k0 + 2, d - 1)
                    s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = 0.0
                    for i in range(n):
                        p0, p1, p2 = piece[r0, i], piece[r1, i], piece[r2, i]
                        x0, x1, x2 = Xt[k0, start + i], Xt[k1, start + i], Xt[k2, start + i]
                        s00, s01, s02 = s00 + p0 * x0, s01 + p0 * x1, s02 + p0 * x2
                        s10, s11, s12 = s10 + p1 * x0, s11 + p1 * x1, s12 + p1 * x2
                        s20, s21, s22 = s20 + p2 * x0, s21 + p2 * x1, s22 + p2 * x2
                    _add_row(products, task, r0, k0, s00, s01, s02)
                    _add_row(products, task, r0 - 1, k0, s10, s11, s12)
                    _add_row(products, task, r0 - 2, k0, s20, s21, s22)
            start += n
    for r in range(height - extra):
        for k in range(r):
            for task in range(len(offsets) - 1):
                products[extra + k, r, task] = products[extra + r, k, task]


@helper
def _add_row(products: np.ndarray, task: int, r: int, k: int, s0: float, s1: float, s2: float) -> None:
    if r >= 0:
        products[r, k, task] += s0
        if k + 1 < products.shape[1]:
            products[r, k + 1, task] += s1
        if k + 2 < products.shape[1]:
            products[r, k + 2, task] += s2
