"""The paper's synthetic experiment: the largest estimation error as the tasks drift apart.

    python -m benchmarks.synthetic [--runs 8]

Needs no data. The paper has 100 runs; each takes about half a minute.
"""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.figures import METHODS, draw_methods, mean_and_interval, parser_for, print_table, save
from benchmarks.related_tasks import TAU, related_tasks
from newsfuse.fusion.estimators import FusedQuantileRegressor

OUTLIERS = (0.0, 0.1, 0.2)
DELTAS = (0.0, 0.2, 0.4, 0.8, 1.2, 2.0)
PAPER_CS = tuple(k / 10 for k in range(1, 11))


def largest_errors(seed: int, delta: float, outliers: float) -> np.ndarray:
    """Over the related tasks and over all tasks, by method."""
    data = related_tasks(seed, delta, outliers)
    errors = []
    for C in ("auto", 0.0, np.inf):
        model = FusedQuantileRegressor(TAU, C, Cs=PAPER_CS, fit_intercept=False, standardize=False)
        error = np.linalg.norm(model.fit(data.X, data.y, data.task).coef_ - data.theta, axis=1)
        errors.append((error[data.related].max(), error.max()))
    return np.transpose(errors)


def plot(errors: np.ndarray) -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    grid = figure.subplots(2, len(OUTLIERS), sharex=True, sharey=True)
    for (scope, k), axes in np.ndenumerate(grid):
        draw_methods(axes, DELTAS, errors[:, k, :, scope])
        axes.set(title=f"{OUTLIERS[k]:.0%} outliers, {('related', 'all')[scope]} tasks", yscale="log")
        axes.set_yticks([0.05, 0.1, 0.2, 0.5, 1, 2], ["0.05", "0.1", "0.2", "0.5", "1", "2"])
    grid[0, 0].legend()
    figure.supxlabel("delta: distance of the related tasks from their centre")
    figure.supylabel("largest error in the coefficients")
    return figure


def main() -> None:
    parser = parser_for(__doc__, "synthetic.png")
    parser.add_argument("--runs", type=int, default=8)
    options = parser.parse_args()
    errors = np.array(
        [
            [[largest_errors(seed, delta, outliers) for delta in DELTAS] for outliers in OUTLIERS]
            for seed in range(options.runs)
        ]
    )
    print(f"Mean of {options.runs} runs, with 95% confidence intervals.\n")
    print_table(
        ["Outliers", "delta", *(f"{scope}: {method}" for scope in ("Related", "All") for method in METHODS)],
        (
            [
                f"{outliers:.0%}",
                delta,
                *(mean_and_interval(runs, 2) for runs in errors[:, k, i].reshape(-1, 6).T),
            ]
            for k, outliers in enumerate(OUTLIERS)
            for i, delta in enumerate(DELTAS)
        ),
    )
    save(plot(errors), options.plot)


if __name__ == "__main__":
    main()
