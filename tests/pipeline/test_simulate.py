import json
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import newsfuse
from newsfuse.inventory.shelves import Shelves
from newsfuse.inventory.stock import Lot
from tests.simulated import sales, series

START, DAY = pd.Timestamp("2024-02-19"), pd.Timedelta(days=1)
MILK = pd.DataFrame([{"product": "bread", "lead": 2, "delivery_days": "Mon Wed Fri", "shelf_life": 3}])
OPTIONS = {"b": 2, "h": 0.1, "items": MILK.assign(waste=1), "fusion": 0.1, "past_only": "customers"}
STOCK = pd.DataFrame({"store": ["S0", "S1", "S2"], "on_hand": 9, "expires": START + DAY})


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 25)), min_size=1, max_size=15),
    st.sampled_from([1, 2, 5, np.inf]),
    st.sampled_from([1, 10]),
)
def test_shelves_agree_with_a_queue_of_single_units(days, life, scale):
    shelves, queue = Shelves(range(len(days)), 1), []
    for day, (arriving, demand) in enumerate(days):
        shelves.add(0, Lot(arriving / scale, day, day + life - 1))
        shelves.pass_period(np.array([demand / scale]))
        offered = queue + [day + life - 1] * arriving
        queue = [last for last in offered[demand:] if last > day]
        sold = min(demand, len(offered))
        units = [arriving, sold, demand - sold, len(offered) - sold - len(queue), len(queue)]
        assert [cells[day, 0] for cells in vars(shelves.outcome).values()] == [each / scale for each in units]
        held = sorted(lot.last_sale for lot in shelves.lots(0)[0] for _ in range(round(lot.units * scale)))
        assert held == queue


@pytest.fixture(scope="module")
def table():
    table = sales(stores=3, days=57, level=6)
    return table.assign(customers=np.random.default_rng(0).poisson(3 * table["demand"]))


@pytest.fixture(scope="module")
def simulated(table):
    return newsfuse.simulate(table, start=START, stock=STOCK, **OPTIONS)


def test_the_stock_balances_and_is_charged(simulated):
    before = simulated.groupby("store")["on_hand"].shift(fill_value=9)
    assert (before + simulated.eval("order - sold - expired")).equals(simulated["on_hand"])
    assert simulated.eval("sold + lost").equals(simulated["demand"])
    np.testing.assert_allclose(simulated["cost"], simulated.eval("2 * lost + expired + 0.1 * on_hand"))
    assert (simulated[["lost", "expired"]].sum() > 0).all()


def test_it_is_predict_night_after_night_on_what_the_shelves_sold(table, simulated):
    seen = table.assign(sold_out=False).set_index(["date", "store"])
    model = newsfuse.fit(seen.reset_index().query("date < @START"), **OPTIONS)
    units, due = {store: [START + DAY] * 9 for store in STOCK["store"]}, defaultdict(int)
    for day in pd.date_range(START, table["date"].max()):
        held = [(store, 1, last) for store, own in units.items() for last in own]
        stock = pd.DataFrame([*held, *((store, 0, day) for store in units)], columns=list(STOCK))
        coming = [(*key, count) for key, count in due.items() if key[1] >= day]
        known = seen.reset_index().query("date >= @START")
        known.loc[known["date"] >= day, ["demand", "customers"]] = np.nan
        open_orders = pd.DataFrame(coming, columns=["store", "date", "quantity"])
        for row in newsfuse.predict(model, sales=known, stock=stock, open_orders=open_orders).itertuples():
            due[row.store, pd.Timestamp(row.date)] = row.order
        for store, own in units.items():
            offered, demand = own + [day + 2 * DAY] * due[store, day], int(seen.loc[(day, store), "demand"])
            seen.loc[(day, store), ["demand", "sold_out"]] = min(demand, len(offered)), demand >= len(offered)
            units[store] = [last for last in offered[demand:] if last > day]
    assert simulated["order"].tolist() == [
        due[row.store, pd.Timestamp(row.date)] for row in simulated.itertuples()
    ]


@pytest.mark.parametrize("refit", ["never", 3])
def test_later_sales_change_no_earlier_order(table, refit):
    changed_from = START + DAY
    later = table["date"] >= changed_from
    changed = table.assign(
        demand=table["demand"].mask(later, table["demand"] // 3 + 1),
        customers=table["customers"].mask(later, 99),
    )
    before, after = (
        newsfuse.simulate(each, start=START, refit=refit, **OPTIONS) for each in (table, changed)
    )
    earlier = pd.to_datetime(before["date"]) - 2 * DAY < changed_from
    assert before["order"][earlier].equals(after["order"][earlier])
    assert not before["order"].equals(after["order"])


def test_demand_that_an_empty_shelf_hid_changes_no_order(table, simulated):
    lost = simulated.astype({"date": table["date"].dtype}).set_index(["date", "store"])["lost"]
    hidden = table.join(lost, on=["date", "store"])["lost"].fillna(0)
    again = newsfuse.simulate(
        table.assign(demand=table["demand"] + 9 * hidden), start=START, stock=STOCK, **OPTIONS
    )
    assert again["order"].equals(simulated["order"])


def test_the_command_reports_beside_min_max_and_the_planners_orders(cli, tmp_path):
    steady = series({"A": [10] * 40, "B": [20] * 40}).assign(ordered=15)
    pd.concat([steady.assign(product="<b>"), steady.assign(product="x")]).to_csv("sales.csv", index=False)
    run = cli("simulate sales.csv --b 9 --h 1 --lead 2 --cover 3 --from 2024-02-04")
    own = run.table().query("store == 'A' and product == 'x'")
    assert own["order"].tolist() == [30, 0, 0, 30, 0, 0]
    assert own["on_hand"].tolist() == [20, 10, 0, 20, 10, 0]
    assert own["cost"].tolist() == [0] * 6  # this h is paid once, on what the cover leaves
    report = json.loads((tmp_path / "newsfuse-simulation" / "report.json").read_text())
    costs = {name: each["cost"] for name, each in report["planner"]["policies"].items()}
    assert costs == {"newsfuse": 0, "min-max": 0, "planner": 2 * (15 + 30 + 9 * 5 * 6)}
    assert "min-max" in run.err
    assert "&lt;b&gt;" in (tmp_path / "newsfuse-simulation" / "report.html").read_text()


def test_an_item_that_comes_back_is_found_though_its_shelf_was_empty():
    rng = np.random.default_rng(0)
    demand = {f"S{k}": rng.poisson(20, 130) for k in range(3)}
    demand["S0"][40:85] = 0
    shelves = newsfuse.simulate(series(demand), b=9, h=1, start="2024-03-15").query("store == 'S0'")
    assert shelves["order"].tail(5).mean() > 10
