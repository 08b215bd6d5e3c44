"""The exact second-order cone program, through Clarabel or ECOS. Both read: bound - matrix @ x in a cone."""

import numpy as np
from scipy import sparse

from newsfuse.errors import SolverError
from newsfuse.fusion.general.program import DualProgram, pick
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solution import Answer, relative_gap

ECOS_OPTIMAL = 0
# Clarabel judges a scaled problem, so its default, the first of these, can leave a far wider true gap. The
# second does not replace it, because it stalls on some problems that the first solves.
CLARABEL_TOLERANCES = (1e-8, 1e-12)


def solve_with_clarabel(problem: Problem, widest_gap: float) -> Answer:
    program, scale = DualProgram(problem), problem.objective_at_zero()
    for tolerance in CLARABEL_TOLERANCES:
        answer = _run_clarabel(program, tolerance)
        bounds = problem.objective(answer.coef, answer.center), answer.lower_bound
        if relative_gap(max(bounds), min(bounds), scale) <= widest_gap:
            break
    return answer


def _run_clarabel(program: DualProgram, tolerance: float) -> Answer:
    import clarabel

    n, n_equations = program.n_variables, program.equations.shape[0]
    matrix, bound = _box_and_balls(program, n)
    cones = [clarabel.ZeroConeT(n_equations), clarabel.NonnegativeConeT(2 * len(program.a))]
    cones += [clarabel.SecondOrderConeT(program.problem.n_features + 1)] * len(program.radii)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # one thread, so equal input gives equal output
    for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas"):
        setattr(settings, name, tolerance)
        setattr(settings, f"reduced_{name}", CLARABEL_TOLERANCES[0])  # what "almost solved" means
    z = pick(program.z, n)
    result = clarabel.DefaultSolver(
        sparse.csc_matrix(2 * z.T @ z),
        program.cost,
        sparse.csc_matrix(sparse.vstack([program.equations, matrix])),
        np.concatenate([np.zeros(n_equations), bound]),
        cones,
        settings,
    ).solve()
    if result.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise SolverError(f"it stopped with the status {result.status}")
    return program.answer(np.array(result.x), np.array(result.z), result.iterations)


def solve_with_ecos(problem: Problem) -> Answer:
    import ecos

    program = DualProgram(problem)
    # ECOS has no quadratic term, so a last variable e >= ||z||^2 stands in: ||(e - 1, 2 z)|| <= e + 1.
    n, n_equations = program.n_variables + 1, program.equations.shape[0]
    matrix, bound = _box_and_balls(program, n)
    ridge_cone = sparse.vstack([pick(np.array([n - 1, n - 1]), n), 2 * pick(program.z, n)])
    cone_sizes = [problem.n_features + 1] * len(program.radii) + [len(program.z) + 2]
    result = ecos.solve(
        np.append(program.cost, 1.0),
        sparse.csc_matrix(sparse.vstack([matrix, -ridge_cone])),
        np.concatenate([bound, [1.0, -1.0], np.zeros(len(program.z))]),
        {"l": 2 * len(program.a), "q": cone_sizes},
        sparse.csc_matrix(sparse.hstack([program.equations, sparse.csc_array((n_equations, 1))])),
        np.zeros(n_equations),
        verbose=False,
    )
    info = result["info"]
    if info["exitFlag"] != ECOS_OPTIMAL:
        raise SolverError(f"it stopped with the status '{info['infostring']}'")
    return program.answer(result["x"], result["y"], info["iter"])


def _box_and_balls(program: DualProgram, n_variables: int) -> tuple[sparse.csr_array, np.ndarray]:
    """Rows for the two sides of the box, then for a cone (fusion_j, w_j) per task."""
    m, d = program.w.shape
    a = pick(program.a, n_variables)
    tails = np.arange(m * (d + 1)).reshape(m, d + 1)[:, 1:]
    balls = pick(tails, m * (d + 1)).T @ pick(program.w, n_variables)
    radii = np.column_stack([program.radii, np.zeros((m, d))])
    return sparse.vstack([a, -a, -balls]), np.concatenate([program.upper, -program.lower, radii.ravel()])
