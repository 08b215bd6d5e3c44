"""The interior route beside Clarabel, ECOS and HiGHS, on the same problems and one core each.

    python -m benchmarks.solver [--quick]

Needs no data: the problems are the paper's synthetic tasks, at delta = 0.4 with 10% outliers and C = 0.3.
Each measurement has a fresh process. Time is the wall time of `solve`: the median of three runs, or one run
where a general solver takes over two seconds. Memory is the peak resident size above that of the process
holding only the problem, which needs Linux; elsewhere it is left blank.
"""

import multiprocessing
import re
import statistics
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.figures import parser_for, print_table, save
from benchmarks.related_tasks import related_tasks
from newsfuse.fusion.solve import routes_for, solve

Size = tuple[int, int]  # tasks, and rows in each
FEATURES, HEADLINE = 21, (500, 365)
CONES = ("interior", "clarabel", "ecos")
PLAN: dict[Size, tuple[str, ...]] = {
    (50, 200): (*CONES, "highs"),
    (50, 365): CONES,
    (200, 365): CONES,
    HEADLINE: CONES,
    (1_000, 365): ("interior", "clarabel"),
    (5_000, 365): ("interior",),
    (10_000, 365): ("interior",),
    (500, 3_650): ("interior",),
}
TENFOLD = [
    ((50, 365), HEADLINE),
    (HEADLINE, (5_000, 365)),
    ((1_000, 365), (10_000, 365)),
    (HEADLINE, (500, 3_650)),
]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    iterations: int
    objective: float


Results = dict[tuple[Size, str], Measurement]


def measure(size: Size, route: str) -> Measurement:
    solve(related_tasks(0, 0.4, 0.1, m=3, n=10, d=3).problem(C=0.3), route)  # imports are not solve time
    problem = related_tasks(0, 0.4, 0.1, *size, FEATURES).problem(C=0.3)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak from making the data
    before = _peak_megabytes()
    times: list[float] = []
    with threadpool_limits(1):
        while not times or (len(times) < 3 and (route == "interior" or times[0] < 2)):
            began = time.perf_counter()
            solution = solve(problem, route)
            times.append(time.perf_counter() - began)
            if len(times) == 1:
                megabytes = _peak_megabytes() - before
    return Measurement(statistics.median(times), megabytes, solution.iterations, solution.objective)


def tenfold_time(small: Size, large: Size) -> float:
    """Each large solve lies between small ones so that a busy spell of the machine slows both."""
    problems = [related_tasks(0, 0.4, 0.1, *size, FEATURES).problem(C=0.3) for size in (small, large)]
    seconds: list[list[float]] = [[], []]
    with threadpool_limits(1):
        for turn in 2 * ([0] * 4 + [1] + [0] * 4):
            began = time.perf_counter()
            solve(problems[turn], "interior")
            seconds[turn].append(time.perf_counter() - began)
    return statistics.mean(seconds[1]) / statistics.mean(seconds[0])


def _peak_megabytes() -> float:
    with suppress(OSError):
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return float("nan")


def _name(size: Size) -> str:
    return f"{size[0]:,} x {size[1]:,} x {FEATURES}"


def _cells(size: Size, route: str, result: Measurement, interior: Measurement) -> list[object]:
    beside = [f"{result.seconds / interior.seconds:.0f}", f"{result.objective / interior.objective - 1:+.0e}"]
    figures = [f"{result.seconds:.3g}", f"{result.megabytes:.0f}".replace("nan", ""), result.iterations]
    return [_name(size), f"`{route}`", *figures, *(["", ""] if route == "interior" else beside)]


def report(results: Results) -> None:
    print_table(
        ["Tasks x rows x features", "Route", "Seconds", "Peak MB", "Iterations", "Times slower", "Objective"],
        (_cells(size, route, result, results[size, "interior"]) for (size, route), result in results.items()),
    )
    print("\nObjective: the relative difference from that of `interior`.\n")
    own = {size: result for (size, route), result in results.items() if route == "interior"}
    print_table(
        ["From", "To", "Times the time", "Times the memory"],
        (
            [
                _name(a),
                _name(b),
                f"{tenfold_time(a, b):.1f}",
                f"{own[b].megabytes / own[a].megabytes:.1f}",
            ]
            for a, b in TENFOLD
            if b in own
        ),
    )


def plot(results: Results) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = zip(figure.subplots(1, 2), ("seconds", "megabytes"), strict=True)
    for axes, quantity in panels:
        for route in dict.fromkeys(route for _, route in results):
            points = [
                (m * n, getattr(r, quantity))
                for ((m, n), by), r in results.items()
                if by == route and n <= 365
            ]
            axes.loglog(*zip(*points, strict=True), "o-", markersize=4, label=route)
        axes.set(xlabel="rows in all tasks", ylabel=quantity)
        axes.grid(alpha=0.3)
    axes.legend()
    return figure


def main() -> None:
    parser = parser_for(__doc__, "solver.png")
    parser.add_argument("--quick", action="store_true", help="stop at 500 x 365")
    options = parser.parse_args()
    sizes = [size for size in PLAN if not options.quick or size <= HEADLINE]
    jobs = [(size, route) for size in sizes for route in PLAN[size] if route in routes_for("auto")]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        results = {job: pool.apply(measure, job) for job in jobs}
    report(results)
    save(plot(results), options.plot)


if __name__ == "__main__":
    main()
