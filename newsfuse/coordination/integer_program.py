"""Small integer programs, solved by HiGHS within limits, and so that a signal can stop it."""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.errors import SolverError

_MOST_SECONDS = 10.0  # a last resort: the limit on nodes comes first, so that equal input gives equal orders


class Rows(NamedTuple):
    """Sparse constraints: low <= the sum of each row's entries times their columns <= high."""

    row: Integers
    column: Integers
    entry: Floats
    low: Floats
    high: Floats


def minimise(cost: Floats, upper: Floats, rows: Rows, nodes: int, gap: float) -> Floats | None:
    """The best solution found with whole numbers from 0 to `upper`, or None if none was."""
    import highspy

    from newsfuse.fusion.general.linear import run_interruptibly

    solver = highspy.Highs()
    limits = {"mip_rel_gap": gap, "mip_abs_gap": 1e-9, "mip_max_nodes": nodes, "time_limit": _MOST_SECONDS}
    for name, value in {"output_flag": False, **limits}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused its option {name}.")
    columns, order = np.arange(len(cost), dtype=np.int32), np.argsort(rows.row, kind="stable")
    starts = np.searchsorted(rows.row[order], np.arange(len(rows.low))).astype(np.int32)
    statuses = (
        solver.addVars(len(cost), np.zeros(len(cost)), upper),
        solver.changeColsCost(len(cost), columns, cost / (np.abs(cost).max() or 1.0)),
        solver.changeColsIntegrality(len(cost), columns, np.ones(len(cost), np.uint8)),
        solver.addRows(
            len(starts),
            rows.low,
            rows.high,
            len(order),
            starts,
            columns[rows.column[order]],
            rows.entry[order],
        ),
    )
    if highspy.HighsStatus.kError in statuses or run_interruptibly(solver) == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS failed: {solver.modelStatusToString(solver.getModelStatus())}.")
    if solver.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    return np.array(solver.getSolution().col_value)
