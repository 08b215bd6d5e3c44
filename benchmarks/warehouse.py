"""Real sales through one warehouse with a weekly supplier, beside min-max levels at every place.

    python -m benchmarks.warehouse SALES.parquet [--days 91] [--holding-rate 25%]

The file has daily `date`, `store`, `product`, `demand` and `price`. Goods cost 70% of their mean price. The
warehouse delivers every day, in two days; its supplier delivers on Mondays, in seven. Every place opens with
the stock of its lead and a week, at the pace of the eight weeks before.
"""

import argparse
import json
import tempfile
from pathlib import Path

import pandas as pd

import newsfuse
from benchmarks.figures import print_table

WAREHOUSE = "Warehouse"
STORE_LEAD, SUPPLIER_LEAD = 2, 7
COST_SHARE = 0.7
POLICIES = ("newsfuse", "min-max")


def network(sales, start):
    """The keywords of `simulate`, from what was known before `start`."""
    past = sales[sales["date"] < start]
    prices = past.groupby("product", observed=True)["price"].mean().reset_index()
    prices["unit_cost"] = COST_SHARE * prices["price"]
    stores = prices.assign(supplied_by=WAREHOUSE, lead=STORE_LEAD)
    buying = prices.assign(store=WAREHOUSE, supplier="Supplier", lead=SUPPLIER_LEAD, delivery_days="Mon")
    recent = past[past["date"] >= start - pd.Timedelta(weeks=8)]
    pace = recent.groupby(["store", "product"], observed=True)["demand"].mean()
    central = (pace.groupby("product", observed=True).sum() * (SUPPLIER_LEAD + 7)).reset_index()
    stock = pd.concat([(pace * (STORE_LEAD + 7)).reset_index(), central.assign(store=WAREHOUSE)])
    return {"items": pd.concat([stores, buying]), "stock": stock.assign(on_hand=stock.pop("demand").round())}


def row(name, policies):
    ours, theirs = (policies[each] for each in POLICIES)
    fill_rates = (f"{each['fill_rate']:.1%}" if each["sold"] else "" for each in (ours, theirs))
    amounts = (f"{each[key]:,.0f}" for key in ("stock_value", "cost") for each in (ours, theirs))
    return name, *fill_rates, *amounts, f"{ours['cost'] / theirs['cost']:.2f}"


def main():
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("sales", type=Path)
    options.add_argument("--days", type=int, default=91, help="the last so many are simulated")
    options.add_argument("--holding-rate", default="25%")
    options.add_argument("--jobs", type=int)
    asked = options.parse_args()
    sales = pd.read_parquet(asked.sales)
    start = sales["date"].max() - pd.Timedelta(days=asked.days - 1)
    with tempfile.TemporaryDirectory() as folder:
        given = {"holding_rate": asked.holding_rate, "jobs": asked.jobs, **network(sales, start)}
        newsfuse.simulate(sales, start=start, report=folder, **given)
        report = json.loads(Path(folder, "report.json").read_text(encoding="utf-8"))
    header = [
        "Place",
        "Fill rate",
        "Min-max",
        "Stock value",
        "Min-max",
        "Cost",
        "Min-max",
        "Cost over min-max's",
    ]
    places = [row(each["store"], each["policies"]) for each in report["stores"]]
    print_table(header, [*places, row("All", report["policies"])])


if __name__ == "__main__":
    main()
