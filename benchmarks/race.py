"""A fit and a night beside one untuned LightGBM over the same file, and a fit of ten times the products.

    python -m benchmarks.race [--real SALES.parquet] [--shrink 1]

A night is `fit --reuse` with one more period, and `predict` with stock, leads, packs and shelf lives. Each
run is a whole command, from reading the file on, and may use every core.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.commands import measure
from benchmarks.figures import print_table
from benchmarks.workloads import SHAPES, parser, real, simulated, warm_up


def row(shape, run, usage, rival="", theirs=None):
    ratios = ["", ""]
    if theirs:
        ratios = [f"{usage.seconds / theirs.seconds:.2f}", f"{usage.megabytes / theirs.megabytes:.2f}"]
    return shape, run, f"{usage.seconds:.1f}", f"{usage.megabytes:,.0f}", rival, *ratios


def race(shape, load):
    """The rows, and what the fit took."""
    peer, fit = measure(sys.executable, "-m", "benchmarks.lightgbm_peer", load.sales), load.fit()
    ours = [
        row("", run, usage, "LightGBM", peer) for run, usage in (("`fit`", fit), ("A night", load.night()))
    ]
    return [row(shape, "LightGBM", peer), *ours], fit


def rows(folder, real_sales, shrink):
    warm_up(folder)
    for name, (stores, products) in SHAPES.items():
        products = max(products // shrink, 1)
        own, fit = race(f"{stores} by {products:,}", simulated(folder, stores, products))
        yield from own
        if name == "chain":
            larger = simulated(folder, stores, 10 * products).fit()
            yield row("", "`fit`, ten times the products", larger, "`fit`", fit)
    if real_sales:
        yield from race(real_sales.stem, real(folder, real_sales))[0]


def main():
    options = parser(__doc__)
    options.add_argument("--real", type=Path, help="a chain's date, store, product, demand and covariates")
    options.add_argument("--shrink", type=int, default=1, help="divide the simulated products by this")
    asked = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        header = [
            "Stores by products",
            "Run",
            "Seconds",
            "Peak MB",
            "Beside",
            "Times the time",
            "Times the memory",
        ]
        print_table(header, rows(Path(folder), asked.real, asked.shrink))


if __name__ == "__main__":
    main()
