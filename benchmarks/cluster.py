"""A large range, from a Parquet folder with a partition for each product to suppliers' files, on Dask.

    python -m benchmarks.cluster [--stores 200 --products 500] [--workers N]

The cluster is local, with one worker for each core. The peak of all processes is their summed resident
memory, sampled five times a second, which counts shared libraries once for each. Files go into TMPDIR.
"""

import tempfile
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from distributed import LocalCluster

from benchmarks.commands import NEWSFUSE
from benchmarks.figures import print_table
from benchmarks.workloads import DAYS, parser, simulated, warm_up
from newsfuse.running.cores import usable_cores

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1, "silence_logs": 40}


def resident_bytes():
    """Of the command, and of all processes."""
    command = total = 0
    for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            total += (own := process.memory_info().rss)
            command = max(command, own * (process.cmdline()[: len(NEWSFUSE)] == NEWSFUSE))
    return command, total


def watched(command):
    """Its usage, and the peaks of `resident_bytes` meanwhile."""
    samples, ended = [resident_bytes()], threading.Event()

    def sample():
        while not ended.wait(0.2):
            samples.append(resident_bytes())

    threading.Thread(target=sample, daemon=True).start()
    try:
        return command(), np.max(samples, axis=0)
    finally:
        ended.set()


def rows(load, address):
    commands = {
        "`fit`": load.fit,
        "`fit --reuse`": load.refit,
        "`predict`": partial(load.predict, "--by-supplier", load.folder / "send"),
    }
    for name, command in commands.items():
        usage, peaks = watched(partial(command, "--scheduler", address))
        yield name, f"{usage.seconds / 60:.1f}", *(f"{peak / 2**30:.2f}" for peak in peaks)


def main():
    options = parser(__doc__)
    for name, default in (("--stores", 200), ("--products", 500), ("--workers", usable_cores())):
        options.add_argument(name, type=int, default=default)
    asked = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder, "first"))
        load = simulated(Path(folder), asked.stores, asked.products, partitioned=True)
        with LocalCluster(n_workers=asked.workers, local_directory=folder, **LOCAL) as cluster:
            header = ["Run", "Minutes", "Peak GB of the command", "Peak GB of all processes"]
            print_table(header, rows(load, cluster.scheduler_address))
        sent = [len(pd.read_csv(path)) for path in (load.folder / "send").glob("*.csv")]
        saved = sum(path.stat().st_size for path in load.model.iterdir())
    series = asked.stores * asked.products
    print(
        f"\n{series:,} series and {series * (DAYS + 1):,} rows of sales; a model of {saved / 2**20:,.0f} MB; "
        f"{sum(sent):,} lines in {len(sent):,} suppliers' files."
    )


if __name__ == "__main__":
    main()
