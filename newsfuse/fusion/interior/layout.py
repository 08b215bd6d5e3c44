"""The rows of a problem, regrouped into rectangular blocks that fit the processor's cache."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from newsfuse.fusion.problem import Problem

BLOCK_ROWS = 12_000
# Padding that costs about as much time as the numpy calls of one more block.
PADDING_ROWS = 1_000
# Entries of X that are weighted and multiplied at once.
GRAM_ENTRIES = 32_000


@dataclass(frozen=True, eq=False)
class Block:
    """Tasks of similar length. Shorter ones are padded with rows x = 0, y = 0, which cost nothing."""

    tasks: np.ndarray  # (k,)
    Xt: np.ndarray  # (k, d, n): with rows last, weighting them is a contiguous pass
    y: np.ndarray  # (k, n)
    below: np.ndarray  # (k, n)
    width: np.ndarray  # (k, n): above + below

    def in_single_precision(self) -> "Block":
        return Block(self.tasks, *(a.astype(np.float32) for a in (self.Xt, self.y, self.below, self.width)))

    def own(self, values: np.ndarray) -> np.ndarray:
        """This block's share of values for all tasks, in its precision."""
        return values[self.tasks].astype(self.Xt.dtype, copy=False)

    def fitted(self, coef: np.ndarray) -> np.ndarray:
        """X theta, from the coefficients of all tasks."""
        return (self.own(coef)[:, None, :] @ self.Xt)[:, 0]

    def moments(self, values: np.ndarray) -> np.ndarray:
        """X'v."""
        return (self.Xt @ values[:, :, None])[:, :, 0]

    def gram(self, weights: np.ndarray, *values: np.ndarray) -> np.ndarray:
        """X'WX with a row v'X below it for each of `values`, reading X from memory only once."""
        k, d, n = self.Xt.shape
        step = min(k, max(1, GRAM_ENTRIES // (d * n)))
        roots, buffer = np.sqrt(weights), np.empty_like(self.Xt[:step])
        product = np.empty((k, d + len(values), d), self.Xt.dtype)
        for start in range(0, k, step):
            part = slice(start, start + step)
            Xt = self.Xt[part]
            scaled = np.multiply(Xt, roots[part, None, :], out=buffer[: len(Xt)])
            # numpy sees that this product is symmetric, and computes half of it.
            np.matmul(scaled, scaled.mT, out=product[part, :d])
            for row, value in enumerate(values, d):
                np.matmul(Xt, value[part, :, None], out=product[part, row, :, None])
        return product


def split_into_blocks(problem: Problem) -> list[Block]:
    return [_block(problem, np.array(tasks)) for tasks in _similar_lengths(problem.sizes)]


def _similar_lengths(sizes: np.ndarray) -> Iterator[list[int]]:
    group: list[int] = []
    longest = padding = 0
    for task in np.argsort(-sizes, kind="stable").tolist():
        padding += longest - sizes[task]
        if group and (padding > PADDING_ROWS or (len(group) + 1) * longest > BLOCK_ROWS):
            yield group
            group = []
        if not group:
            longest, padding = sizes[task], 0
        group.append(task)
    yield group


def _block(problem: Problem, tasks: np.ndarray) -> Block:
    starts, stops = problem.offsets[tasks], problem.offsets[tasks + 1]
    k, n = len(tasks), int((stops - starts).max())
    Xt, y, slopes = np.zeros((k, problem.n_features, n)), np.zeros((k, n)), np.empty((2, k, n))
    for i, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
        size = stop - start
        Xt[i, :, :size], y[i, :size] = problem.X[start:stop].T, problem.y[start:stop]
        slopes[0, i, :size], slopes[1, i, :size] = problem.above[start:stop], problem.below[start:stop]
        if size < n:
            slopes[:, i, size:] = slopes[:, i, :size].mean()
    return Block(tasks, Xt, y, slopes[1], slopes.sum(axis=0))
