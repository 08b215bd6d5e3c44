"""What 1,000 stores and 5,000 products would take, from the slope between two smaller ranges.

    python -m benchmarks.plan [--stores 1000 --products 10 40]

Needs no data. All the stores are there in both runs, on one core, so only the products are extrapolated.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.commands import Range, warm_up
from benchmarks.figures import print_table

PLANNED = 5_000  # products
FIGURES = (
    "`fit`, core-minutes",
    "`fit`, peak GB",
    "A night, core-minutes",
    "A night, peak GB",
    "The model's folder, GB",
)


def figures(chain):
    fit, night = chain.fit("--jobs", 1), chain.night("--jobs", 1)
    saved = sum(path.stat().st_size for path in chain.model.rglob("*"))
    return fit.seconds / 60, fit.megabytes / 1024, night.seconds / 60, night.megabytes / 1024, saved / 1024**3


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stores", type=int, default=1000)
    parser.add_argument("--products", type=int, nargs=2, default=[10, 40])
    size = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        warm_up(Path(folder))
        small, large = (np.array(figures(Range(Path(folder), size.stores, n))) for n in size.products)
    few, many = size.products
    planned = large + np.maximum((large - small) / (many - few), 0) * (PLANNED - many)
    header = [
        f"{size.stores:,} stores",
        f"{few} products",
        f"{many} products",
        f"{PLANNED:,} products (estimate)",
    ]
    rows = zip(FIGURES, small, large, planned, strict=True)
    print_table(header, ((name, f"{a:.3g}", f"{b:.3g}", f"{c:,.1f}") for name, a, b, c in rows))


if __name__ == "__main__":
    main()
