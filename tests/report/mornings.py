"""A night of the made-up chain, as the page gets it."""

from dataclasses import replace
from unittest import mock

import pandas as pd

import newsfuse
from newsfuse.report.orders.page import render_orders
from newsfuse.running.workers import Workers
from tests.report.chains import COVARIATE, PRODUCTS, STORES

SUPPLIERS = ["../../x;=y", "=SUM(A1)"]


def night():
    """One count is negative, one delivery is overdue, and the planner has adjusted one line."""
    stock = pd.DataFrame(
        [(s, p, 30) for s in STORES for p in PRODUCTS], columns=["store", "product", "on_hand"]
    )
    stock.loc[len(stock) - 1, "on_hand"] = -5
    return {
        "stock": stock,
        "items": pd.DataFrame({"product": PRODUCTS, "supplier": SUPPLIERS, "pack": [6, None]}),
        "open_orders": pd.DataFrame(
            {
                "store": ["2", "10"],
                "product": PRODUCTS[0],
                "date": ["2024-03-20", "2024-03-25"],
                "quantity": [6, 12],
            }
        ),
        "adjust": pd.DataFrame([{"store": "10", "product": PRODUCTS[1], "factor": 1.2}]),
        "future": pd.DataFrame([{"date": "2024-03-25", COVARIATE: 0}]),
    }


def morning_of(model, **options):
    with mock.patch("newsfuse.api.ordering.write_outputs") as write:
        newsfuse.predict(model, **options)
    return write.call_args.args[0]


def repeated(morning, times):
    """Only the first copy keeps its exceptions."""
    orders = pd.concat([morning.orders] * times, ignore_index=True)
    copy = orders.index // len(morning.orders)
    orders["product"] += " copy-" + copy.astype(str)
    facts = pd.concat([morning.facts] * times, ignore_index=True)
    facts.loc[copy > 0, ["reasons", "stake"]] = 0
    return replace(morning, orders=orders, facts=facts)


def page_of(morning):
    return render_orders(morning, Workers())
