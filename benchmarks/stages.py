"""Where a fit and a night spend their time on one core, by the stages of the progress bar.

    python -m benchmarks.stages [--stores 50 --products 100]

Needs no data. Time between the stages counts as "Other": mostly combining products, and the model's files.
"""

import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import pandas as pd

import newsfuse
from benchmarks.commands import DAYS, Range, asked_size
from benchmarks.figures import print_table


class Stopwatch(newsfuse.Listener):
    def __init__(self):
        self.seconds, self._last = Counter(), time.perf_counter()

    def progress(self, activity, done, total):
        now = time.perf_counter()
        self.seconds[activity if done else "Other"] += now - self._last
        self._last = now


def timed(command):
    stopwatch = Stopwatch()
    command(listener=stopwatch, jobs=1)
    stopwatch.progress("Other", 0, 0)
    return stopwatch.seconds


def profile(chain):
    fit = partial(newsfuse.fit, b=9, h=1, model=chain.model)
    commands = {
        "`fit`": partial(fit, chain.sales()),
        "`fit --reuse`": partial(fit, chain.sales(DAYS + 1), reuse=True),
        "`predict`": partial(newsfuse.predict, chain.model, output=chain.folder / "orders.csv"),
    }
    table = pd.DataFrame({name: timed(command) for name, command in commands.items()})
    return table.loc[[*table.index.drop("Other"), "Other"]]


def main():
    size = asked_size(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        profile(Range(Path(folder), 5, 12))  # loads the libraries and the compiled loops
        seconds = profile(Range(Path(folder), *size))
    shares = (seconds / seconds.sum()).map("{:.0%}".format, na_action="ignore").fillna("")
    print_table(["Stage", *seconds], [*shares.itertuples(), ("Seconds", *seconds.sum().round(1))])


if __name__ == "__main__":
    main()
