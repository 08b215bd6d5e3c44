"""Where a fit and a night with stock spend one core's time, by the stages of the progress bar.

    python -m benchmarks.stages [--stores 50 --products 100]

"Starting" is Python's start and the imports. "Other" is the time between the stages: mostly combining
products, the model's files and the review.
"""

import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import pandas as pd

import newsfuse
from benchmarks.commands import measure
from benchmarks.figures import print_table
from benchmarks.workloads import SHAPES, parser, simulated


class Stopwatch(newsfuse.Listener):
    def __init__(self):
        self.seconds, self._last = Counter(), time.process_time()

    def progress(self, activity, done, total):
        now = time.process_time()
        self.seconds[activity if done else "Other"] += now - self._last
        self._last = now


def timed(command):
    start = measure(sys.executable, "-c", f"import newsfuse.cli.commands, {command.func.__module__}")
    stopwatch = Stopwatch()
    command(listener=stopwatch, jobs=1)
    stopwatch.progress("Other", 0, 0)
    return {"Starting": start.core_seconds} | stopwatch.seconds


def profile(load):
    fit = partial(newsfuse.fit, b=9, h=1, items=load.items, model=load.model)
    commands = {
        "`fit`": partial(fit, load.earlier),
        "`fit --reuse`": partial(fit, load.sales, reuse=True),
        "`predict`": partial(
            newsfuse.predict, load.model, stock=load.stock, output=load.folder / "orders.csv"
        ),
    }
    table = pd.DataFrame({name: timed(command) for name, command in commands.items()})
    return table.loc[[*table.index.drop("Other"), "Other"]]


def main():
    options = parser(__doc__)
    for name, default in zip(("--stores", "--products"), SHAPES["chain"], strict=True):
        options.add_argument(name, type=int, default=default)
    asked = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        profile(simulated(Path(folder, "first"), 5, 12))  # loads the libraries and the compiled loops
        seconds = profile(simulated(Path(folder), asked.stores, asked.products))
    shares = (seconds / seconds.sum()).map("{:.0%}".format, na_action="ignore").fillna("")
    print_table(["Stage", *seconds], [*shares.itertuples(), ("Seconds", *seconds.sum().round(1))])


if __name__ == "__main__":
    main()
