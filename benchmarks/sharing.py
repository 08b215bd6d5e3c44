"""Short supply: sharing it out by expected cost, beside cutting every store in proportion.

    python -m benchmarks.sharing DATA [--days 120]

Each of the bakery's last 120 days is ordered for in turn, with 85% of the summed targets available.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import newsfuse
from benchmarks.chains import read_chain
from benchmarks.figures import mean_and_interval, print_table

START, SHARE, B = pd.Timestamp("2019-01-01"), 0.85, 9


def in_proportion(targets, available):
    """Whole units, with the largest remainders rounded up, so that it uses as much as the sharing does."""
    exact = targets * available / max(targets.sum(), 1)
    whole = np.floor(exact)
    return whole + ((whole - exact).rank(method="first") <= available - whole.sum())


def day_costs(model, sales, day):
    known = sales[sales["date"].between(START - pd.Timedelta(days=1), day)]
    known = known.assign(demand=known["demand"].where(known["date"] < day))
    targets = newsfuse.predict(model, sales=known, listener=newsfuse.Listener())
    available = np.floor(SHARE * targets.groupby("product")["target"].sum())
    supply = available.rename("available").reset_index()
    orders = newsfuse.predict(model, sales=known, supply=supply, listener=newsfuse.Listener())
    cut = orders.groupby("product")["target"].transform(lambda own: in_proportion(own, available[own.name]))
    demand = orders.merge(sales[sales["date"] == day], on=["store", "product"])["demand"]
    return [np.maximum(B * (demand - q), q - demand).mean() for q in (orders["target"], cut, orders["order"])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of bakery.csv")
    parser.add_argument("--days", type=int, default=120)
    arguments = parser.parse_args()
    sales = read_chain(arguments.data, "bakery")
    sales = sales[sales["date"] >= START - pd.Timedelta(days=365)]
    model = newsfuse.fit(sales[sales["date"] < START], b=B, h=1)
    full, cut, shared = np.transpose(
        [day_costs(model, sales, day) for day in pd.date_range(START, periods=arguments.days)]
    )
    rows = {"Full supply": full, "Cut in proportion": cut, "Shared by expected cost": shared}
    print_table(["Orders", "Cost per order"], [(name, f"{costs.mean():.2f}") for name, costs in rows.items()])
    print(f"Sharing saves {mean_and_interval(cut - shared, 2)} an order: {1 - shared.sum() / cut.sum():.1%}.")


if __name__ == "__main__":
    main()
