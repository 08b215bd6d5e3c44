"""The interior route beside Clarabel, ECOS, HiGHS and its own floor, on the same problems and one core each.

    python -m benchmarks.solver [--quick]

Needs no data: the problems are the paper's synthetic tasks, at delta = 0.4 with 10% outliers and C = 0.3.
Each measurement has a fresh process. Time is the CPU time of `solve`: the median of as many runs as fit in a
second, and of three at least for the interior route. The floor is the products X_j'X_j alone, by BLAS, once
for each iteration. Memory is the peak resident size above that of the process holding only the problem, which
needs Linux; elsewhere it is left blank.
"""

import multiprocessing
import re
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.figures import parser_for, print_table, save
from benchmarks.related_tasks import related_tasks
from newsfuse.fusion.solve import Settings, routes_for, solve


class Case(NamedTuple):
    tasks: int
    rows: int  # in each task
    features: int = 21
    gap: float = 1e-7  # asked of the interior route; the others keep their own defaults


HEADLINE, CONES = Case(500, 365), ("interior", "clarabel", "ecos")
PLAN: dict[Case, tuple[str, ...]] = {
    Case(20, 150, 5, 1e-3): ("interior",),
    Case(2_000, 30, 5, 1e-3): ("interior",),
    Case(50, 200): (*CONES, "highs"),
    Case(50, 365): CONES,
    HEADLINE: CONES,
    Case(5_000, 365): ("interior",),
    Case(500, 3_650): ("interior",),
}


@dataclass(frozen=True)
class Measurement:
    seconds: float
    floor: float
    megabytes: float
    iterations: int
    objective: float


Results = dict[tuple[Case, str], Measurement]


def measure(case: Case, route: str) -> Measurement:
    solve(related_tasks(0, 0.4, 0.1, m=3, n=10, d=3).problem(C=0.3), route)  # loading is not solve time
    problem = related_tasks(0, 0.4, 0.1, *case[:3]).problem(C=0.3)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak from making the data
    before, solutions, X = _peak_megabytes(), [], problem.X.reshape(case[:3])
    with threadpool_limits(1):
        seconds = _median_seconds(
            lambda: solutions.append(solve(problem, route, Settings(case.gap))),
            3 if route == "interior" else 1,
        )
        megabytes, solution = _peak_megabytes() - before, solutions[0]
        floor = solution.iterations * _median_seconds(lambda: X.mT @ X, 3) if route == "interior" else 0
    return Measurement(seconds, floor, megabytes, solution.iterations, solution.objective)


def _median_seconds(run: Callable[[], object], least_runs: int) -> float:
    times: list[float] = []
    while len(times) < least_runs or (sum(times) < 1 and len(times) < 30):
        began = time.process_time()
        run()
        times.append(time.process_time() - began)
    return statistics.median(times)


def _peak_megabytes() -> float:
    with suppress(OSError):
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return float("nan")


def _cells(case: Case, route: str, result: Measurement, interior: Measurement) -> list[object]:
    name = f"{case.tasks:,} x {case.rows:,} x {case.features}"
    if case.gap != HEADLINE.gap:
        name += f", gap {case.gap:g}"
    figures = [f"{result.seconds:.3g}", f"{result.megabytes:.0f}".replace("nan", ""), result.iterations]
    if route == "interior":
        return [name, f"`{route}`", *figures, f"{result.seconds / result.floor:.1f}", "", ""]
    beside = [f"{result.seconds / interior.seconds:.0f}", f"{result.objective / interior.objective - 1:+.0e}"]
    return [name, f"`{route}`", *figures, "", *beside]


def report(results: Results) -> None:
    own = ["Tasks x rows x features", "Route", "Seconds", "Peak MB", "Iterations", "Times the floor"]
    print_table(
        [*own, "Times `interior`", "Objective"],
        (_cells(case, route, result, results[case, "interior"]) for (case, route), result in results.items()),
    )
    print("\nObjective: the relative difference from that of `interior`.")


def plot(results: Results) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = zip(figure.subplots(1, 2), ("seconds", "megabytes"), strict=True)
    for axes, quantity in panels:
        for route in dict.fromkeys(route for _, route in results):
            points = [
                (case.tasks * case.rows, getattr(result, quantity))
                for (case, by), result in results.items()
                if by == route and case.gap == HEADLINE.gap and case.rows <= HEADLINE.rows
            ]
            axes.loglog(*zip(*points, strict=True), "o-", markersize=4, label=route)
        axes.set(xlabel="rows in all tasks", ylabel=quantity)
        axes.grid(alpha=0.3)
    axes.legend()
    return figure


def main() -> None:
    parser = parser_for(__doc__, "solver.png")
    parser.add_argument(
        "--quick", action="store_true", help="only 500 x 365 x 21, beside Clarabel, and no plot"
    )
    options = parser.parse_args()
    plan = {HEADLINE: CONES[:2]} if options.quick else PLAN
    jobs = [(case, route) for case in plan for route in plan[case] if route in routes_for("auto")]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        results = {job: pool.apply(measure, job) for job in jobs}
    report(results)
    if not options.quick:
        save(plot(results), options.plot)


if __name__ == "__main__":
    main()
