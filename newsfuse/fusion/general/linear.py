"""A linear program for HiGHS, which has no cones: every ball becomes a polyhedron just inside it.

Since the program is the dual, shrinking its balls keeps its value a true lower bound on the optimum. The
polyhedra are Ben-Tal and Nemirovski's: a norm is a tournament of plane norms, and a plane norm is
measured by folding the point towards an axis, halving its angle at each level. With L levels in d
dimensions, the true objective is at most cos(pi / 2^(L + 1)) ^ -ceil(log2 d) times the optimum. L is the
least that keeps this within 0.8 of the tolerance. A ridge is approximated within the same share.
"""

import math
from concurrent.futures import ThreadPoolExecutor, wait

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from newsfuse.errors import SolverError
from newsfuse.fusion.general.program import DualProgram
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import PERFECT_FIT, Answer

OPTIONS: dict[str, bool | str] = {"output_flag": False, "solver": "ipm", "run_crossover": "choose"}

# A batch of linear expressions: a sum of (coefficient, array of variables) terms.
Terms = list[tuple[float, np.ndarray]]


def solve_with_highs(problem: Problem, tolerance: float, seconds: float) -> Answer:
    """An answer whose objective exceeds the optimum by less than the share `tolerance`."""
    program = DualProgram(problem)
    model = _Model(program)
    error = 0.8 * tolerance  # the rest is left to the solver
    if len(program.radii):
        lengths, stretch = _norms(model, program.w, error)
        model.require([(stretch, lengths)], program.radii)
    if len(program.z):
        _charge_square(model, program.z, problem.objective_at_zero() / program.objective_unit, error)

    highs = highspy.Highs()
    for name, value in (OPTIONS | {"time_limit": float(seconds)}).items():
        _check(highs.setOptionValue(name, value), f"set the option {name}")
    _check(highs.passModel(model.to_highs()), "load the problem")
    _check(run_interruptibly(highs), "run")
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"it stopped with the status '{highs.modelStatusToString(status)}'")
    result = highs.getSolution()
    return program.answer(
        np.array(result.col_value), -np.array(result.row_dual), highs.getInfo().ipm_iteration_count
    )


def levels_for(dimension: int, error: float) -> tuple[int, float]:
    """The fewest levels that underrate no norm by more than a factor 1 + error, and the factor they reach."""
    rounds, levels = math.ceil(math.log2(dimension)), 1
    while (stretch := math.cos(math.pi / 2 ** (levels + 1)) ** -rounds) > 1 + error:
        levels += 1
    return levels, stretch


class _Model:
    """The dual program's variables and equations, and the inequalities that are added to them."""

    def __init__(self, program: DualProgram) -> None:
        free = np.full(program.n_variables - len(program.a), np.inf)
        self.lower, self.upper = [program.lower, -free], [program.upper, free]
        self.cost = [program.cost]
        equations = program.equations.tocoo()
        self.n_rows, self.n_variables = equations.shape
        self.entries = [(equations.data, equations.row, equations.col)]
        self.n_equations, self.bounds = self.n_rows, [np.zeros(self.n_rows)]

    def variables(
        self, shape: tuple[int, ...], upper: ArrayLike = np.inf, cost: ArrayLike = 0.0
    ) -> np.ndarray:
        """New non-negative variables."""
        count = math.prod(shape)
        for values, value in ((self.lower, 0.0), (self.upper, upper), (self.cost, cost)):
            values.append(np.full(count, value))
        self.n_variables += count
        return np.arange(self.n_variables - count, self.n_variables).reshape(shape)

    def require(self, terms: Terms, at_most: ArrayLike = 0.0) -> None:
        count = terms[0][1].size
        rows = self.n_rows + np.arange(count)
        self.entries += [
            (np.full(count, coefficient), rows, columns.ravel()) for coefficient, columns in terms
        ]
        self.bounds.append(np.full(count, at_most))
        self.n_rows += count

    def magnitude(self, terms: Terms) -> np.ndarray:
        """Variables that are at least the absolute value of the expressions."""
        bound = self.variables(terms[0][1].shape)
        for sign in (1.0, -1.0):
            self.require([*_scaled(sign, terms), (-1.0, bound)])
        return bound

    def to_highs(self) -> highspy.HighsLp:
        values, rows, columns = map(np.concatenate, zip(*self.entries, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self.n_rows, self.n_variables))
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = map(np.concatenate, (self.cost, self.lower, self.upper))
        lp.row_lower_ = np.where(np.arange(self.n_rows) < self.n_equations, 0.0, -np.inf)
        lp.row_upper_ = np.concatenate(self.bounds)
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        return lp


def _norms(model: _Model, vectors: np.ndarray, error: float) -> tuple[np.ndarray, float]:
    """A variable t for each row v of `vectors`, which may go down to ||v|| but not below ||v|| / stretch."""
    levels, stretch = levels_for(vectors.shape[1], error)
    lengths = model.magnitude([(1.0, vectors)])
    while (pairs := lengths.shape[1] // 2) > 0:
        winners = _plane_norms(model, lengths[:, :pairs], lengths[:, pairs : 2 * pairs], levels)
        lengths = np.hstack([winners, lengths[:, 2 * pairs :]])
    return lengths, stretch


def _plane_norms(model: _Model, first: np.ndarray, second: np.ndarray, levels: int) -> np.ndarray:
    """Turn a point of the first quadrant by 45, 22.5, ... degrees, mirroring it back above the axis."""
    along, across = [(1.0, first)], second
    for level in range(1, levels + 1):
        cos, sin = math.cos(math.pi / 2 ** (level + 1)), math.sin(math.pi / 2 ** (level + 1))
        turned = [*_scaled(cos, along), (sin, across)]
        if level < levels:
            across = model.magnitude([*_scaled(-sin, along), (cos, across)])
        along = turned
    length = model.variables(first.shape)
    model.require([*along, (-1.0, length)])
    return length


def _charge_square(model: _Model, z: np.ndarray, largest: float, error: float) -> None:
    """Add ||z||^2 to the cost, overrated by at most the share `error`, by chords on a geometric grid."""
    length, stretch = _norms(model, z[None, :], error / 4)
    # A chord from t to (1 + g) t overrates the square by less than g^2 / 4. Below the grid, the error is
    # small even beside a perfect fit.
    growth, first = 1 + math.sqrt(2 * error), math.sqrt(error * PERFECT_FIT) / 4
    knots = np.append(0, first * growth ** np.arange(math.ceil(-math.log(first, growth)) + 2)) * largest**0.5
    pieces = model.variables((len(knots) - 1,), upper=np.diff(knots), cost=knots[:-1] + knots[1:])
    model.require([(stretch, length), *((-1.0, piece) for piece in pieces[:, None])])


def _scaled(factor: float, terms: Terms) -> Terms:
    return [(factor * coefficient, columns) for coefficient, columns in terms]


def run_interruptibly(highs: highspy.Highs) -> highspy.HighsStatus:
    """On another thread, since this one could not hear a signal from inside HiGHS.

    highspy's own way of doing so prints, swallows the interrupt, and allows one solve at a time.
    """

    def run() -> highspy.HighsStatus:
        status = highs.run()
        # Or Windows may hang when the thread ends. Older versions have only the second name.
        (getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler)(False)
        return status

    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(run)
            while not running.done():
                wait([running], timeout=0.1)
            return running.result()
        finally:
            highs.cancelSolve()


def _check(status: highspy.HighsStatus, action: str) -> None:
    """HiGHS reports a failure by its return value alone."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"it could not {action}")
