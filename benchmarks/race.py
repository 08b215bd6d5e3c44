"""A fit and a night beside one untuned LightGBM over the same file, and a fit of ten times the products.

    python -m benchmarks.race [--stores 50 --products 100]

Needs no data. Each run is a whole command, from reading the file on, and may use every core.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.commands import Range, asked_size, measure, warm_up
from benchmarks.figures import print_table


def row(name, usage, rival="", theirs=None):
    ratios = (
        [f"{usage.seconds / theirs.seconds:.2f}", f"{usage.megabytes / theirs.megabytes:.2f}"]
        if theirs
        else ["", ""]
    )
    return name, f"{usage.seconds:.1f}", f"{usage.megabytes:,.0f}", rival, *ratios


def rows(folder, stores, products):
    warm_up(folder)
    chain = Range(folder, stores, products)
    peer = measure(sys.executable, "-m", "benchmarks.lightgbm_peer", chain.sales())
    yield row("LightGBM", peer)
    fit = chain.fit()
    yield row("`fit`", fit, "LightGBM", peer)
    yield row("A night", chain.night(), "LightGBM", peer)
    yield row("`fit`, ten times the products", Range(folder, stores, 10 * products).fit(), "`fit`", fit)


def main():
    size = asked_size(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        header = ["Run", "Seconds", "Peak MB", "Beside", "Times the time", "Times the memory"]
        print_table(header, rows(Path(folder), *size))


if __name__ == "__main__":
    main()
