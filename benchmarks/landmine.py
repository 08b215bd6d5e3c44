"""The fused SVM on landmine detection: AUC against the number of training rows for each task.

    python -m benchmarks.landmine LandmineData.mat [--runs 10]

The data are by Xue, Liao, Carin and Krishnapuram (2007): 29 minefields, 9 radar features. DATA is the
authors' LandmineData.mat, which they published as http://www.ee.duke.edu/~lcarin/LandmineData.zip; or a
CSV with the columns task, x1 to x9 and label.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.io import loadmat
from sklearn.metrics import roc_auc_score

from benchmarks.figures import METHODS, draw_methods, mean_and_interval, parser_for, print_table, save
from newsfuse.fusion.estimators import FusedSVM

TRAINING_ROWS = (20, 40, 80, 160)
FEATURES = [f"x{k}" for k in range(1, 10)]


def read_fields(path: Path) -> pd.DataFrame:
    if path.suffix != ".mat":
        return pd.read_csv(path)
    cells = loadmat(path)
    fields = enumerate(zip(cells["feature"].ravel(), cells["label"].ravel(), strict=True))
    frames = (pd.DataFrame(X, columns=FEATURES).assign(task=k, label=y.ravel()) for k, (X, y) in fields)
    return pd.concat(frames, ignore_index=True)


def training_rows(fields: pd.DataFrame, rows: int, seed: int) -> pd.Series:
    """A random sample of each task that holds at least one row of each class."""
    shuffled = fields.sample(frac=1, random_state=seed)
    is_repeat = shuffled.duplicated(["task", "label"])
    ranked = shuffled.loc[is_repeat.sort_values(kind="stable").index]
    return (ranked.groupby("task").cumcount() < rows).sort_index()


def mean_aucs(fields: pd.DataFrame, rows: int, seed: int) -> list[float]:
    chosen = training_rows(fields, rows, seed)
    train, test = fields[chosen], fields[~chosen]
    aucs = []
    for C in ("auto", 0.0, np.inf):
        # With 6% mines, an unweighted hinge loss is least when nothing is ever called a mine.
        model = FusedSVM(C=C, class_weight="balanced").fit(train[FEATURES], train["label"], train["task"])
        scored = test.assign(score=model.decision_function(test[FEATURES], test["task"]))
        aucs.append(
            np.mean([roc_auc_score(task["label"], task["score"]) for _, task in scored.groupby("task")])
        )
    return aucs


def main() -> None:
    parser = parser_for(__doc__, "landmine.png")
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    fields = read_fields(options.data)
    aucs = np.array(
        [[mean_aucs(fields, rows, seed) for rows in TRAINING_ROWS] for seed in range(options.runs)]
    )
    print(f"Mean AUC over tasks and {options.runs} runs, with 95% confidence intervals.\n")
    columns = np.dstack([aucs, aucs[..., 0] - aucs[..., 2]])
    print_table(
        ["Training rows", *METHODS, "fused less pooled"],
        (
            [rows, *(mean_and_interval(runs, 3) for runs in columns[:, k].T)]
            for k, rows in enumerate(TRAINING_ROWS)
        ),
    )

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    draw_methods(axes, TRAINING_ROWS, aucs)
    axes.set(xlabel="training rows for each task", ylabel="mean AUC", xticks=TRAINING_ROWS)
    axes.legend()
    save(figure, options.plot)


if __name__ == "__main__":
    main()
