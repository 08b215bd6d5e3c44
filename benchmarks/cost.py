"""Order cost on real chains, beside one tuned LightGBM over the whole range, and what borrowing earns.

    python -m benchmarks.cost DATA [--cases held-out|trades|ranges|short|kinds] [--level 0.97] [--cache DIR]

Both tools are fitted at the start of each quarter of the test, and an order may use all earlier sales.
"""

import argparse
import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory

import newsfuse
from benchmarks import lightgbm_peer
from benchmarks.chains import CASES
from benchmarks.figures import print_table
from benchmarks.lightgbm_peer import KEYS, calendar_of, covered, peer_orders

FITS = 4


def score(truth, orders, column, level):
    """Mean cost with a unit left over costing 1, and the share of orders that met demand."""
    placed = orders.assign(date=pd.to_datetime(orders["date"]))[[*KEYS, column]]
    rows = truth.merge(placed, on=KEYS, how="left", validate="1:1")
    short = (rows["demand"] - rows[column].fillna(0)).to_numpy()
    return np.maximum(level / (1 - level) * short, -short).mean(), (short <= 0).mean()


def peer_cost(sales, truth, fits, level, cover, source):
    """The cheaper of its two runs, with hindsight. `source` is its code, so that a cache knows a change."""
    orders = peer_orders(sales, fits, level, cover)
    return min(score(truth, orders, run, level)[0] for run in ("boosted", "recent"))


def backtest(sales, start, refit, level, cover):
    with tempfile.TemporaryDirectory() as folder:
        settings = {"refit": refit, "reuse": True, "report": folder, "listener": newsfuse.Listener()}
        orders = newsfuse.backtest(sales, start=start, service_level=level, cover=cover, **settings)
        return orders, json.loads(Path(folder, "report.json").read_bytes())


def measure(sales, start, level, cover, peer):
    """The peer's cost, the service, and the ratios of the two tables."""
    truth = sales.assign(demand=covered(sales, cover)).dropna(subset="demand")
    truth = truth[(truth["date"] >= start) & (truth.get("open", 1) == 1)]
    dates = calendar_of(sales)[0]
    tested = dates[dates >= start]
    refit = math.ceil(len(tested) / FITS)
    theirs = peer(sales, truth, tested[::refit], level, cover, Path(lightgbm_peer.__file__).read_bytes())
    orders, report = backtest(sales, start, refit, level, cover)
    ours, service = score(truth, orders, "order", level)
    methods, steps = (
        {name: each["cost"] for name, each in report[key].items()} for key in ("methods", "borrowing")
    )
    against = [ours / theirs, *(methods["fused"] / methods[name] for name in ("separate", "pooled"))]
    alone = steps.pop("alone")
    return theirs, service, against, {name: cost / alone for name, cost in steps.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", help="the folder of the chains' files")
    parser.add_argument("--cases", choices=CASES, default="ranges")
    parser.add_argument("--only", nargs="+", metavar="CHAIN")
    parser.add_argument("--level", type=float, default=0.9)
    parser.add_argument("--cache", metavar="DIR", help="keep the peer's costs here from run to run")
    arguments = parser.parse_args()
    cases = [case for case in CASES[arguments.cases] if case.chain in (arguments.only or [case.chain])]
    if not cases:
        parser.error(
            f"--only takes {', '.join(dict.fromkeys(case.chain for case in CASES[arguments.cases]))}"
        )
    peer, ratios, ladders = Memory(arguments.cache, verbose=0).cache(peer_cost), [], {}

    def rows():
        for case in cases:
            theirs, service, against, ladders[case.name] = measure(
                case.sales(arguments.data), case.start, arguments.level, case.cover, peer
            )
            ratios.append(against)
            yield case.name, f"{theirs:,.5g}", *_cells(against), f"{service:.1%}"
        yield "Geometric mean", "", *_cells(_geometric_mean(ratios)), ""

    rivals = (f"Fused / {name}" for name in ("LightGBM", "separate", "pooled"))
    print_table(["Case", "LightGBM cost", *rivals, "Demand met"], rows())
    print("\nThe cost after each step of borrowing, as a ratio to each product alone:\n")
    table = pd.DataFrame(ladders).T
    table.loc["Geometric mean"] = _geometric_mean(table)
    print_table(["Case", *table], ([name, *_cells(row)] for name, row in table.iterrows()))


def _geometric_mean(rows):
    return np.exp(np.log(rows).mean(axis=0))


def _cells(ratios):
    return [f"{ratio:.3f}" for ratio in ratios]


if __name__ == "__main__":
    main()
