"""Time and memory of `read_sales`, whole and in parts, beside `pandas.read_csv`, on a clean file.

    python -m benchmarks.reading [--stores 100 --products 100 --days 500] [--prices]

Each reader runs in a fresh process, in turn, and the best of its runs counts.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.reading import read_sales, read_sales_in_parts

READERS: dict[str, Callable[[Path], object]] = {
    "pandas.read_csv": pd.read_csv,
    "read_sales": read_sales,
    "in parts": lambda path: sum(len(part.table) for part in read_sales_in_parts(path)),
}


def write_sales(path: Path, stores: int, products: int, days: int, unique_prices: bool) -> None:
    """Date by date, as a till exports it, so that the reader has to sort."""
    rng, series = np.random.default_rng(0), stores * products
    keys = {
        "store": np.repeat([f"S{number:03}" for number in range(stores)], products),
        "product": np.tile([f"P{number:04}" for number in range(products)], stores),
    }
    level, price = rng.gamma(2, 15, series), rng.uniform(1, 9, series)
    for day, date in enumerate(pd.date_range("2023-01-01", periods=days).strftime("%Y-%m-%d")):
        promo = rng.random(series) < 0.1
        rows = {
            "date": date,
            **keys,
            "demand": rng.poisson(level * (1 + promo)),
            "price": rng.uniform(1, 9, series) if unique_prices else (price * (1 - 0.2 * promo)).round(2),
            "promo": promo.astype(int),
            "temperature": round(rng.normal(12, 8), 1),
        }
        pd.DataFrame(rows).to_csv(path, mode="a", header=day == 0, index=False)


def measure(reader: str, path: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and the process's peak memory in MB."""
    clock, cpu = time.perf_counter(), time.process_time()
    READERS[reader](path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - clock, time.process_time() - cpu, peak


def in_fresh_process(job: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in {"stores": 100, "products": 100, "days": 500, "runs": 3}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--prices", action="store_true", help="a different 16-digit price in every row")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        write_sales(path, args.stores, args.products, args.days, args.prices)
        print(f"{args.stores * args.products * args.days:,} rows, {path.stat().st_size / 1e6:.0f} MB")
        runs = [{name: in_fresh_process(measure, name, path) for name in READERS} for _ in range(args.runs)]
    best = {name: min(run[name] for run in runs) for name in READERS}
    for name, (clock, cpu, peak) in best.items():
        print(f"{name:16} {clock:6.2f} s  {cpu:6.2f} s of CPU  {peak:6.0f} MB at the peak")
    for name in list(READERS)[1:]:
        print(f"{name}: {best[name][1] / best['pandas.read_csv'][1]:.2f} times the CPU of pandas.read_csv")


if __name__ == "__main__":
    main()
