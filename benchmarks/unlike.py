"""What a product that is unlike its range costs when fitted with it, over what it costs alone.

    python -m benchmarks.unlike [--seeds 3 4 5]

Needs no data. Each trial backtests one simulated product among twelve of another kind.
"""

import argparse
from itertools import permutations, product

import numpy as np
import pandas as pd

import newsfuse
from benchmarks.figures import print_table

STORES, DAYS, NEIGHBOURS = 8, 420, 12
WEEK = np.resize([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8], DAYS)[:, None]
SHAPE = DAYS, STORES
# Each kind's mean demand, given a random generator and the days of promotion.
KINDS = {
    "steady": lambda rng, promo: 30 * WEEK * 2.0**promo,
    "contrary": lambda rng, promo: 40 / WEEK * 0.9**promo,
    "slow": lambda rng, promo: 0.4 * WEEK,
    "spiky": lambda rng, promo: 20 * WEEK * np.where(rng.random(SHAPE) < 0.12, 4, 1),
    "dipping": lambda rng, promo: np.where(rng.random(SHAPE) < 0.15, 30, 100),
    "wandering": lambda rng, promo: 30 * WEEK * np.exp(rng.normal(0, 0.05, (DAYS, 1)).cumsum(axis=0)),
}


def simulated(kind, name, rng):
    promo = (rng.random(DAYS) < 0.12)[np.arange(DAYS) // 7, None]
    demand = rng.poisson(KINDS[kind](rng, promo) * rng.lognormal(0, 0.3, STORES))
    day, store = np.indices(SHAPE).reshape(2, -1)
    keys = {"date": pd.date_range("2024-01-01", periods=DAYS)[day], "store": store, "product": name}
    return pd.DataFrame(keys | {"demand": demand.ravel(), "promo": promo[day, 0].astype(int)})


def cost_of_odd(*products):
    orders = newsfuse.backtest(pd.concat(products), b=9, h=1, listener=newsfuse.Listener())
    return orders.loc[orders["product"] == "odd", "cost"].mean()


def trial(kind, among, seed):
    rng = np.random.default_rng([seed, *map(list(KINDS).index, (kind, among))])
    odd, others = simulated(kind, "odd", rng), [simulated(among, f"P{k}", rng) for k in range(NEIGHBOURS)]
    return kind, among, cost_of_odd(*others, odd) / cost_of_odd(odd)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[3])
    trials = product(permutations(KINDS, 2), parser.parse_args().seeds)
    found = pd.DataFrame([trial(*pair, seed) for pair, seed in trials], columns=["kind", "among", "ratio"])
    rows = (
        (kind, len(ratios), f"{ratios.mean():.3f}", f"{ratios.max():.3f}", (ratios > 1.02).sum())
        for kind, ratios in [*found.groupby("kind", sort=False)["ratio"], ("All", found["ratio"])]
    )
    print_table(["The odd product", "Trials", "Mean", "Worst", "Over 1.02"], rows)


if __name__ == "__main__":
    main()
