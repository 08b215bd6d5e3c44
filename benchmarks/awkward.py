"""How often the interior route certifies an awkward problem by itself, and whether Clarabel agrees.

    python -m benchmarks.awkward [--problems 2000]

Needs no data. The tests run the first 150 of the same problems.
"""

import argparse
from collections import Counter

import numpy as np

from newsfuse.errors import SolverError
from newsfuse.fusion.costs import PiecewiseCost, cost_rows
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import relative_gap
from newsfuse.fusion.solve import Solution, solve

LOSSES = ("check", "tiers", "hinge")


def awkward_problem(seed: int) -> Problem:
    """Uneven or tiny tasks, degenerate columns, ties, wild scales and weights, and every regime of C."""
    rng = np.random.default_rng(seed)
    m, d = rng.choice([1, 2, 3, 6, 12]), rng.choice([1, 2, 5, 12])
    sizes = np.exp(rng.uniform(0, np.log(rng.choice([6, 40, 300])), m)).astype(int)
    X = _features(rng, sizes, d)
    theta = rng.normal(size=d) + rng.choice([0, 0.1, 3], (m, 1)) * rng.normal(size=(m, d))
    signal = np.vecdot(X, np.repeat(theta, sizes, axis=0)) + rng.choice([0, 0.3, 3]) * rng.standard_t(
        2, len(X)
    )
    X = X * 10 ** rng.uniform(-3, 3, d) if rng.random() < 0.2 else X
    X, y, above, below = _rows(rng, LOSSES[seed % 3], X, signal)
    copies = len(above)
    weight = 10 ** rng.uniform(-2, 2, len(X)) if rng.random() < 0.3 else np.ones(len(X))
    weight[1:] *= rng.random(len(X) - 1) >= rng.choice([0, 0, 0.2])
    ridge = rng.choice([1e-4, 1e-2, 1] if seed % 3 == 2 else [0, 0, 0, 1e-6, 1e-2]) / (np.abs(y).mean() or 1)
    return Problem(
        X=np.repeat(X, copies, axis=0),
        y=y.ravel(),
        above=np.outer(weight, above).ravel(),
        below=np.outer(weight, below).ravel(),
        offsets=copies * np.append(0, sizes.cumsum()),
        fusion=rng.choice([0, 1e-3, 0.03, 0.1, 0.3, 1, 1e3, np.inf]) * np.sqrt(d * sizes),
        ridge=ridge * sizes,
    )


def _features(rng: np.random.Generator, sizes: np.ndarray, d: int) -> np.ndarray:
    X = rng.normal(size=(sizes.sum(), d))
    if rng.random() < 0.3:
        X = (X > 0.5).astype(float)
    X[:, 0] = 1
    if d > 2 and rng.random() < 0.3:
        X[:, 2] = X[:, 0] - 2 * X[:, 1]
    if d > 2 and rng.random() < 0.2:
        X[:, 3] = np.repeat(rng.integers(2, size=len(sizes)), sizes)  # constant within each task
    if d > 2 and rng.random() < 0.1:
        X[:, 4] = 0
    return X


def _rows(rng: np.random.Generator, loss: str, X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    if loss == "hinge":
        return (
            np.where(y > rng.choice([0, 2]), 1, -1)[:, None] * X,
            np.ones((len(X), 1)),
            np.ones(1),
            np.zeros(1),
        )
    if rng.random() < 0.4:
        y = np.maximum(np.round(y), 0)
    unit, tau = 10 ** rng.choice([-3, 0, 0, 5.0]), rng.choice([0.01, 0.1, 0.5, 0.9, 0.99])
    shortage, leftover = PiecewiseCost((tau,)), PiecewiseCost((1 - tau,))
    if loss == "tiers":
        shortage = PiecewiseCost((tau, 2 * tau, 9 * tau), (0, unit, 3 * unit))
        leftover = PiecewiseCost((rng.choice([0, 1 - tau]), 1), (0, 2 * unit))
    shifts, above, below = cost_rows(shortage, leftover)
    return X, unit * y[:, None] + shifts, above, below


def attempt(problem: Problem, solver: str) -> Solution | None:
    try:
        return solve(problem, solver)
    except SolverError:
        return None


def excess(problem: Problem, solution: Solution, reference: Solution) -> float:
    """How far the solution's objective lies above the reference's, on the scale of a gap."""
    return relative_gap(solution.objective, reference.objective, problem.objective_at_zero())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", type=int, default=2000)
    counts: Counter[str] = Counter()
    worst = 0.0
    for seed in range(total := parser.parse_args().problems):
        problem = awkward_problem(seed)
        interior, clarabel = attempt(problem, "interior"), attempt(problem, "clarabel")
        counts.update(
            interior=bool(interior), clarabel=bool(clarabel), auto=bool(interior or attempt(problem, "auto"))
        )
        if interior and clarabel:
            worst = max(worst, excess(problem, interior, clarabel))
    print("| Route | Certified | Share |\n|---|---|---|")
    for route, count in counts.items():
        print(f"| `{route}` | {count} of {total} | {count / total:.2%} |")
    print(f"\nThe interior objective was at most {worst:.1e} above Clarabel's.")


if __name__ == "__main__":
    main()
