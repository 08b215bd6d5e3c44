"""Order cost on real chains, beside LightGBM and beside separate and pooled rules with the same features.

python -m benchmarks.cost DATA --peer .peer/bin/python [--cases other|kinds] [--level 0.97]
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import newsfuse
from benchmarks.chains import CASES

KEYS = ["date", "store", "product"]
PEER = Path(__file__).with_name("lightgbm_peer.py")


def score(truth, orders, column, level):
    """Mean cost with a unit left over costing 1, and the share of demand met."""
    placed = orders.assign(date=pd.to_datetime(orders["date"]))[[*KEYS, column]]
    rows = truth.merge(placed, on=KEYS, how="left", validate="1:1")
    short = (rows["demand"] - rows[column]).to_numpy()
    return np.maximum(level / (1 - level) * short, -short).mean(), (short <= 0).mean()


def peer_cost(python, sales, truth, start, level):
    """The better of its default and tuned runs, which flatters it a little."""
    with tempfile.TemporaryDirectory() as folder:
        sales.to_csv(f"{folder}/sales.csv", index=False)
        flags = ["--from", start, "--level", str(level), "--output", f"{folder}/orders.csv"]
        subprocess.run([python, PEER, f"{folder}/sales.csv", *flags], check=True)
        orders = pd.read_csv(f"{folder}/orders.csv", dtype={"store": str, "product": str})
    return min(score(truth, orders, run, level)[0] for run in ("default", "tuned"))


def as_one_product(sales):
    """Where each product has few rows, LightGBM needs one model for them all."""
    return sales.assign(store=sales["store"] + "/" + sales["product"], product="all")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of the chains' files")
    parser.add_argument("--peer", required=True, help="the Python of the peer's environment")
    parser.add_argument("--cases", choices=CASES, default="main")
    parser.add_argument("--level", type=float, default=0.9)
    parser.add_argument("--fused-only", action="store_true")
    arguments = parser.parse_args()
    level, methods = arguments.level, ["fused"] if arguments.fused_only else ["fused", "separate", "pooled"]
    print(
        f"| Case | LightGBM cost | {' | '.join(methods)} | Demand met |\n|---|{'---:|' * (len(methods) + 2)}"
    )
    ratios = []
    for case in CASES[arguments.cases]:
        sales = case.sales(arguments.data)
        truth = sales[(sales["date"] >= case.start) & (sales.get("open", 1) == 1)]
        given = as_one_product if arguments.cases == "kinds" else pd.DataFrame
        peer = peer_cost(arguments.peer, given(sales), given(truth), case.start, level)
        runs = (
            newsfuse.backtest(sales, start=case.start, service_level=level, method=m, jobs=1) for m in methods
        )
        costs, services = zip(*(score(truth, orders, "order", level) for orders in runs), strict=True)
        ratios.append(np.array(costs) / peer)
        print(f"| {case.name} | {peer:,.2f} | {_cells(ratios[-1])} | {services[0]:.1%} |", flush=True)
    print(f"| Geometric mean | | {_cells(np.exp(np.log(ratios).mean(axis=0)))} | |")


def _cells(ratios):
    return " | ".join(f"{ratio:.3f}" for ratio in ratios)


if __name__ == "__main__":
    main()
