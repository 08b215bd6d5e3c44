import numpy as np
import pandas as pd
import pytest

import newsfuse
from tests.simulated import chain

COSTS = {"b": 9, "h": 1}


def service_when_orders_cap_sales(flagged):
    """Thirty weekly rounds in which each week sells no more than was ordered for it."""
    truth = chain(stores=8, days=28 + 30 * 7, promo=0).drop(columns=["mean", "promo"])
    seen, met = truth[truth["date"] < "2024-01-29"].assign(sold_out=False), []
    for week in range(30):
        table = seen if flagged else seen.drop(columns="sold_out")
        if week % 10 == 0:
            model = newsfuse.fit(table, b=3, h=1, horizon=7)
        orders = newsfuse.predict(model, sales=table)
        rows = truth.merge(orders.assign(date=pd.to_datetime(orders["date"])))
        met.append((rows["order"] >= rows["demand"]).mean())
        sold = rows.assign(
            demand=rows[["demand", "order"]].min(axis=1), sold_out=rows["demand"] >= rows["order"]
        )
        seen = pd.concat([seen, sold[seen.columns]])
    return np.mean(met[-12:])


def test_the_flag_keeps_service_from_spiralling_down():
    assert service_when_orders_cap_sales(flagged=True) == pytest.approx(0.75, abs=0.06)
    assert service_when_orders_cap_sales(flagged=False) < 0.6


def test_hidden_demand_is_recovered_and_the_doubt_is_named(heard):
    truth = chain(stores=8, days=220, level=200)
    stock = np.round(truth["mean"] + 0.3 * np.sqrt(truth["mean"]))
    truth = truth.drop(columns="mean")
    capped = truth.assign(demand=np.minimum(truth["demand"], stock), sold_out=truth["demand"] >= stock)

    def true_cost(table):
        orders = newsfuse.backtest(table, **COSTS, start="2024-05-01", listener=heard)
        rows = truth.merge(orders[["store", "order"]].assign(date=pd.to_datetime(orders["date"])))
        return np.maximum(9 * (rows["demand"] - rows["order"]), rows["order"] - rows["demand"]).mean()

    ideal, aware, blind = map(true_cost, (truth, capped, capped.drop(columns="sold_out")))
    assert (blind - aware) / (blind - ideal) > 0.7
    assert "upper tail" in heard.messages["hidden-tail"]


def test_an_empty_shelf_is_not_taken_for_no_demand():
    table = chain(promo=0).drop(columns="mean")
    empty = (table["store"] == "S0") & (table["date"] > "2024-03-08")
    out = table.assign(demand=table["demand"].mask(empty, 0), sold_out=empty)
    usual, after = (newsfuse.predict(newsfuse.fit(each, **COSTS))["order"][0] for each in (table, out))
    assert after == pytest.approx(usual, rel=0.15)
