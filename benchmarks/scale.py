"""Time and memory of the commands, as ratios within one run. Linux only.

python -m benchmarks.scale [--bakery DATA/bakery.csv --peer .peer/bin/python]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.figures import print_table

SAMPLE = Path(__file__).resolve().parents[1] / "sample_data" / "sales.csv"
PEER = Path(__file__).with_name("lightgbm_peer.py").resolve()
NEWSFUSE = [sys.executable, "-m", "newsfuse"]
COSTS = ["--b", "9", "--h", "1", "--quiet"]


@dataclass
class Usage:
    seconds: float
    megabytes: float  # the peak of the largest process


def measure(command, folder, cores=1):
    """Pinned to so many cores, so that no library helps itself to more."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(
        command, cwd=folder, preexec_fn=lambda: os.sched_setaffinity(0, allowed), **quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} exited with {process.returncode}")
    return Usage(time.perf_counter() - began, usage.ru_maxrss / 1024)


def write_chain(path, stores, products, days=365):
    """Stores and products of unlike size, with weekday patterns, promotions and weather."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("2024-01-01", periods=days)
    heat = np.round(12 - 10 * np.cos(np.arange(days) / 58) + rng.normal(0, 3, days), 1)
    sizes, weeks = rng.lognormal(0, 0.6, (stores, 1)), rng.lognormal(0, 0.2, (stores, 7))
    for product in range(products):
        promo = np.repeat(rng.random(days // 7 + 1) < 0.15, 7)[:days]
        mean = (
            rng.lognormal(3.3, 0.7) * sizes * weeks[:, dates.day_of_week] * np.exp(0.4 * promo + heat / 100)
        )
        keys = {"date": np.tile(dates.strftime("%Y-%m-%d"), stores), "store": np.repeat(range(stores), days)}
        demand = rng.poisson(mean * rng.gamma(25, 1 / 25, mean.shape)).ravel()
        covariates = {"promo": np.tile(promo * 1, stores), "temperature": np.tile(heat, stores)}
        table = pd.DataFrame({**keys, "product": f"P{product}", "demand": demand, **covariates})
        table.to_csv(path, mode="a", header=product == 0, index=False)


def fit(folder, stores, products, *flags, cores=1):
    name = f"{stores}x{products}"
    if not (path := Path(folder, f"{name}.csv")).exists():
        write_chain(path, stores, products)
    return measure(
        [*NEWSFUSE, "fit", path, *COSTS, "--model", name, "--jobs", str(cores), *flags], folder, cores
    )


def row(what, ours, against, theirs):
    ratio = f"{ours.seconds / theirs.seconds:.2f}"
    return what, f"{ours.seconds:.2f}", f"{ours.megabytes:,.0f}", against, f"{theirs.seconds:.2f}", ratio


def rows(folder, bakery, peer):
    measure([*NEWSFUSE, "fit", SAMPLE, *COSTS], folder)
    commands = [[*NEWSFUSE, "predict"], [sys.executable, "-c", "import pandas"]]
    runs = zip(*([measure(command, folder, cores=2) for command in commands] for _ in range(9)), strict=True)
    predict, pandas = (sorted(usages, key=lambda usage: usage.seconds)[4] for usages in runs)
    yield row("`predict` on the sample (median of 9)", predict, "`import pandas`", pandas)
    if bakery and peer:
        ours = measure([*NEWSFUSE, "fit", bakery.resolve(), *COSTS, "--jobs", "1"], folder)
        yield row(
            "`fit` on the bakery", ours, "tuned LightGBM", measure([peer, PEER, bakery.resolve()], folder)
        )
    small, full = fit(folder, 100, 10), fit(folder, 100, 100)
    yield row("`fit`, 100 stores x 100 products", full, "100 x 10", small)
    yield row("`fit`, 1,000 stores x 10 products", fit(folder, 1000, 10), "100 x 10", small)
    yield row("`fit --jobs 2`, 100 x 100, two cores", fit(folder, 100, 100, cores=2), "one core", full)
    yield row("`fit --reuse`, 100 x 100", fit(folder, 100, 100, "--reuse"), "full fit", full)
    yield row(
        "`predict`, 100 x 100",
        measure([*NEWSFUSE, "predict", "--model", "100x100"], folder),
        "full fit",
        full,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bakery", type=Path)
    parser.add_argument("--peer", type=lambda text: Path(text).absolute(), help="the peer's Python")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        header = ["Run", "Seconds", "Peak MB", "Beside", "Seconds", "Ratio"]
        print_table(header, rows(folder, arguments.bakery, arguments.peer))


if __name__ == "__main__":
    main()
