"""Solve a problem by the first route that can prove its answer."""

from collections.abc import Iterable
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from newsfuse.errors import InputError, SolverError
from newsfuse.fusion.centre import geometric_median, snap_to_centre
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Answer, Settings, Solution, Status, relative_gap

__all__ = ["ROUTES", "Settings", "Solution", "routes_for", "solve", "solve_path"]

# In the order that "auto" tries them, each with the module it needs.
ROUTES = {"interior": "numba", "clarabel": "clarabel", "ecos": "ecos", "highs": "highspy"}
DEFAULTS = Settings()


def solve(problem: Problem, solver: str = "auto", settings: Settings = DEFAULTS) -> Solution:
    """Minimise the problem's objective. Raises SolverError rather than return an unproven answer."""
    return solve_path(problem, [1.0], solver, settings)[0]


def solve_path(
    problem: Problem, multipliers: Iterable[float], solver: str = "auto", settings: Settings = DEFAULTS
) -> list[Solution]:
    """Solve with `multiplier * problem.fusion` for each multiplier: 0 is separate fits, inf is pooling."""
    multipliers = [float(multiplier) for multiplier in multipliers]
    if not all(multiplier >= 0 for multiplier in multipliers):
        raise InputError(f"Fusion must be zero or more, not {multipliers}.")
    path = _Path(
        problem.without_idle_rows(), list(ROUTES) if solver == "auto" else routes_for(solver), settings
    )
    # Pooling first, since it tells which others it settles; then upwards until every task is fused.
    order = sorted(set(multipliers), key=lambda multiplier: (multiplier < np.inf, multiplier))
    solutions = {multiplier: _with_idle_tasks(path.solve(multiplier), problem.active) for multiplier in order}
    return [solutions[multiplier] for multiplier in multipliers]


def routes_for(solver: str) -> list[str]:
    """The routes to try in turn. A named solver is the only one tried."""
    if solver == "auto":
        return [route for route, module in ROUTES.items() if find_spec(module)]
    if solver not in ROUTES:
        raise InputError(f"There is no solver {solver!r}. Choose one of: auto, {', '.join(ROUTES)}.")
    if not find_spec(ROUTES[solver]):
        raise InputError(
            f"The solver {solver} is not installed. Run `pip install {ROUTES[solver]}`, or choose auto."
        )
    return [solver]


class _Path:
    """Solves of the same rows under different fusion, and what they can share."""

    def __init__(self, problem: Problem, routes: list[str], settings: Settings) -> None:
        from newsfuse.fusion.interior.method import InteriorPoint  # a night needs none of it

        self.problem, self.routes, self.settings = problem, routes, settings
        self.scale, self.interior = problem.objective_at_zero(), InteriorPoint(problem)
        # Solutions with every task fused, each with the fusion from which it is known to be optimal.
        self.all_fused: list[tuple[np.ndarray, Solution]] = []

    def solve(self, multiplier: float) -> Solution:
        fusion = self.problem.fusion
        fusion = multiplier * fusion if 0 < multiplier < np.inf else np.full_like(fusion, multiplier)
        for least_fusion, solution in self.all_fused:
            if (fusion >= least_fusion).all():
                return replace(solution, iterations=0, fallbacks=())
        return self._first_proven(self.problem if multiplier == 1 else replace(self.problem, fusion=fusion))

    def _first_proven(self, problem: Problem) -> Solution:
        failures: list[str] = []
        # A route is looked for only when its turn comes: the search takes as long as a small solve.
        for route in (route for route in self.routes if find_spec(ROUTES[route])):
            try:
                answer = self._run(route, problem)
                solution = self._judge(route, problem, answer)
            except SolverError as error:
                failures.append(f"The {route} solver failed: {error}.")
                continue
            if solution.fused.all():
                least_fusion = problem.fusion if answer.pooling_fusion is None else answer.pooling_fusion
                self.all_fused.append((least_fusion, solution))
            return replace(solution, fallbacks=tuple(failures))
        raise SolverError(" ".join(["No solver reached the optimum.", *failures]))

    def _run(self, route: str, problem: Problem) -> Answer:
        if self.scale == 0:  # zero coefficients cost nothing, and nothing costs less
            return Answer(np.zeros((problem.n_tasks, problem.n_features)), np.zeros(problem.n_features), 0, 0)
        if route == "interior":
            return self.interior.solve(problem, self.settings)
        if route == "highs":
            from newsfuse.fusion.general.linear import solve_with_highs

            return solve_with_highs(problem, self.settings.linear_tolerance, self.settings.linear_seconds)
        from newsfuse.fusion.general.conic import solve_with_clarabel, solve_with_ecos

        if route == "clarabel":
            return solve_with_clarabel(problem, self._widest_gap(route))
        return solve_with_ecos(problem)

    def _judge(self, route: str, problem: Problem, answer: Answer) -> Solution:
        """Accept an answer only if its true objective lies close enough to its lower bound."""
        coef, center, tolerance = answer.coef, answer.center, self.settings.tolerance
        if not (np.isfinite(coef).all() and np.isfinite(center).all() and np.isfinite(answer.lower_bound)):
            raise SolverError("its answer is not finite")
        if problem.kind == "separate":
            center = geometric_median(coef, np.sqrt(problem.sizes))
        if problem.kind == "fused":
            coef, objective = snap_to_centre(problem, coef, center, tolerance / 2)
        else:
            objective = problem.objective(coef, center)
        gap, limit = relative_gap(objective, answer.lower_bound, self.scale), self._widest_gap(route)
        if gap > limit:
            raise SolverError(f"it proved a gap of {gap:.1e}, short of {limit:.1e}")
        if relative_gap(answer.lower_bound, objective, self.scale) > limit:
            raise SolverError("its lower bound lies above its own objective")
        fused = (coef == center).all(axis=1) & (problem.kind != "separate")
        status: Status = "optimal" if gap <= tolerance else "approximate"
        return Solution(coef, center, fused, objective, gap, status, answer.iterations, route)

    def _widest_gap(self, route: str) -> float:
        settings = self.settings
        limits = {"interior": settings.tolerance, "highs": settings.linear_tolerance}
        return max(settings.tolerance, limits.get(route, settings.cone_tolerance))


def _with_idle_tasks(solution: Solution, active: np.ndarray) -> Solution:
    coef, fused = np.tile(solution.center, (len(active), 1)), np.ones(len(active), dtype=bool)
    coef[active], fused[active] = solution.coef, solution.fused
    return replace(solution, coef=coef, fused=fused)
