"""A month of ordinary nights, with weekly suppliers, gives cron nothing to mail."""

import json
from pathlib import Path

import pandas as pd

from tests.simulated import sales

ITEMS = """product,supplier,delivery_days,lead,pack,shelf_life,b,h
coffee,Roaster,Thu,4,12,,3,0.02
cheese,Dairy,Mon,2,6,21,2,0.05
"""
NIGHTS = 30


def test_quiet_prints_nothing(cli):
    table = pd.concat(
        sales(stores=3, days=120 + NIGHTS, products=[name], level=level, seed=seed, promo=0)
        for seed, (name, level) in enumerate({"coffee": 2, "cheese": 15}.items())
    ).drop(columns="promo")
    demand = table.set_index(["date", "store", "product"])["demand"]
    stock, on_order = 10 * demand.groupby(["store", "product"]).mean().round(), pd.DataFrame()
    Path("items.csv").write_text(ITEMS)
    for night, day in enumerate(table["date"].unique()[-NIGHTS:]):
        table[table["date"] < day].to_csv("sales.csv", index=False)
        stock.rename("on_hand").to_csv("stock.csv")
        files = "--stock stock.csv" + " --open-orders open.csv" * bool(len(on_order))
        for command in (
            f"fit sales.csv --items items.csv{' --reuse' * bool(night % 7)}",
            f"predict {files} -o o.csv",
        ):
            run = cli(f"{command} --quiet --log log.jsonl")
            assert run.out + run.err == "", (night, command)
        on_order = pd.concat([on_order, pd.read_csv("o.csv").query("order > 0")])
        is_due = on_order["date"] == f"{day:%Y-%m-%d}"
        arrived = on_order[is_due].groupby(["store", "product"])["order"].sum()
        stock, on_order = (stock.add(arrived, fill_value=0) - demand[day]).clip(lower=0), on_order[~is_due]
        on_order[["store", "product", "date", "order"]].to_csv("open.csv", index=False)
    log = [json.loads(line) for line in Path("log.jsonl").read_text().splitlines()]
    assert sum(entry.get("orders", 0) for entry in log) >= 4 * 6
