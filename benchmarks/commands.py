"""A made-up range of any size, and the time and memory of a command that works on it. Linux only."""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.parquet import ParquetWriter

NEWSFUSE = [sys.executable, "-m", "newsfuse"]
DAYS = 365
_ROWS_A_GROUP = 400_000


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # the peak of the largest process

    def then(self, later: "Usage") -> "Usage":
        return Usage(self.seconds + later.seconds, max(self.megabytes, later.megabytes))


def measure(*command) -> Usage:
    began = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(process.args)} exited with {process.returncode}")
    return Usage(time.perf_counter() - began, usage.ru_maxrss / 1024)


@dataclass(frozen=True)
class Range:
    """Slow and fast products with drifting levels, weekday patterns and weeks of promotion."""

    folder: Path
    stores: int
    products: int

    @property
    def model(self) -> Path:
        return self.folder / f"{self.stores}x{self.products}"

    def sales(self, days: int = DAYS) -> Path:
        """Written a few products at a time, since a child's peak memory is never below its parent's."""
        path = self.folder / f"{self.stores}x{self.products}x{days}.parquet"
        if not path.exists():
            step = max(_ROWS_A_GROUP // (self.stores * days), 1)
            with ParquetWriter(path, self._product(0, days).schema) as writer:
                for first in range(0, self.products, step):
                    numbers = range(self.products)[first : first + step]
                    writer.write_table(pa.concat_tables(self._product(number, days) for number in numbers))
        return path

    def fit(self, *flags, days: int = DAYS) -> Usage:
        return measure(*NEWSFUSE, "fit", self.sales(days), "--b", 9, "--h", 1, "--model", self.model, *flags)

    def night(self, *flags) -> Usage:
        """After a fit: one more day of sales, and the next orders."""
        caught_up = self.fit("--reuse", *flags, days=DAYS + 1)
        orders = self.folder / "orders.csv"
        return caught_up.then(measure(*NEWSFUSE, "predict", "--model", self.model, "-o", orders, *flags))

    def _product(self, number: int, days: int) -> pa.Table:
        """Its first days are the same whatever their number."""
        rng, span = np.random.default_rng(number + 1), np.arange(DAYS + 1)
        sizes = np.random.default_rng(0).lognormal(0, 0.5, self.stores)
        promo = (rng.random(len(span)) < 0.1)[span // 7]
        log_level = (
            rng.normal(0.7, 1.2) + rng.normal(0, 0.02, len(span)).cumsum() + rng.normal(0, 0.2, 7)[span % 7]
        )
        mean = np.outer(np.exp(log_level + 0.7 * promo), sizes)
        demand = rng.negative_binomial(10, 10 / (10 + mean))[:days]
        day, store = np.indices(demand.shape, dtype=np.int32).reshape(2, -1)
        columns = {
            "date": pd.date_range("2024-01-01", periods=days)[day],
            "store": pa.DictionaryArray.from_arrays(store, [f"S{k}" for k in range(self.stores)]),
            "product": pa.DictionaryArray.from_arrays(0 * store, [f"P{number}"]),
        }
        return pa.table(columns | {"demand": demand.ravel(), "promo": promo[day].astype(int)})


def asked_size(description: str) -> tuple[int, int]:
    """Stores and products, from the command line."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stores", type=int, default=50)
    parser.add_argument("--products", type=int, default=100)
    size = parser.parse_args()
    return size.stores, size.products


def warm_up(folder: Path) -> None:
    """The first run after an installation compiles the loops, once."""
    small = Range(folder, 5, 12)
    small.fit()
    small.night()
