"""How the time of `simulate` grows with the nights simulated: a year beside its first quarter.

    python -m benchmarks.simulation [--stores 10] [--products 25] [--history 91]

Both start after the same short history, so that work which grows with the history shows.
"""

import argparse
import time

import numpy as np
import pandas as pd

import newsfuse
from benchmarks.figures import print_table

SPANS = {"A quarter": 91, "A year": 364}


def simulated_sales(stores, products, days):
    rng = np.random.default_rng(0)
    dates = pd.date_range("2023-01-02", periods=days)
    keys = [[f"P{k}" for k in range(products)], [f"S{k}" for k in range(stores)], dates]
    table = pd.MultiIndex.from_product(keys, names=["product", "store", "date"]).to_frame(index=False)
    levels = np.outer(rng.lognormal(1, 1, products), rng.lognormal(0, 0.4, stores)).reshape(-1, 1)
    return table.assign(demand=rng.poisson(levels * (1 + 0.3 * (dates.day_of_week >= 4))).ravel())


def seconds(sales, history, nights):
    """Of the processor, in one process."""
    dates, began = sales["date"].unique(), time.process_time()
    newsfuse.simulate(sales, start=dates[history], end=dates[history + nights - 1], b=9, h=1, lead=2, jobs=1)
    return time.process_time() - began


def main():
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--stores", type=int, default=10)
    options.add_argument("--products", type=int, default=25)
    options.add_argument("--history", type=int, default=91, help="days before the first night")
    asked = options.parse_args()
    sales = simulated_sales(asked.stores, asked.products, asked.history + max(SPANS.values()))
    seconds(sales, asked.history, 2)  # loads the compiled code
    taken = {name: seconds(sales, asked.history, nights) for name, nights in SPANS.items()}
    rows = [(name, f"{own:.1f}", f"{own / taken['A quarter']:.2f}") for name, own in taken.items()]
    print_table(["Simulated", "Processor seconds", "Times a quarter"], rows)


if __name__ == "__main__":
    main()
