"""From a folder of an ERP's exports to a pinned config, and to the orders that clean files give."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import newsfuse
from tests.simulated import sales

PINNED = Path(__file__).parents[1] / "fixtures" / "newsfuse.toml"
SALES = sales(stores=2, days=30, products=("bread", "milk")).drop(columns="promo")
DUE = str((SALES["date"].max() + pd.Timedelta(days=2)).date())
ITEMS = pd.DataFrame(
    {"product": ["bread", "milk"], "lead": 3, "supplier": ["Mill", "Dairy"], "aisle": ["a", "b"]}
)
EXPORTS = {
    "Item.csv": "Item Code,Item Name,Disabled,Lead Time in days,Shelf Life In Days,Default Supplier\n"
    "bread,Loaf,0,3,0,Mill\nmilk,Milk,0,3,0,Dairy\n",
    "Projected.csv": "Item Code,Warehouse,Actual Qty,Reserved Qty,Projected Qty,Z9\n"
    + "".join(f"{product},S{k},90,30,60,{k}5\n" for product in ("bread", "milk") for k in (0, 1)),
    "Analysis.csv": "Date,Required By,Status,Item Code,Warehouse,Qty,Received Qty\n"
    f"2024-01-20,{DUE},To Receive,milk,S0,100,70\n2024-01-20,{DUE},Draft,bread,S0,50,0\n",
}


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(SALES, b=9, h=1, cover=3, items=ITEMS, jobs=1)


@pytest.fixture
def exports(cli):
    Path("exports").mkdir()
    SALES.to_csv("exports/Register.csv", index=False)
    for name, text in EXPORTS.items():
        Path("exports", name).write_text(text)


def test_check_sorts_the_files_and_writes_the_config_that_is_kept_as_a_fixture(cli, exports):
    first = cli("check exports --b 9 --h 1 --cover 3 --write newsfuse.toml")
    assert "--columns 'stock.ignore=Z9'" in first.err
    assert 'TO DO: give "Z9"' in Path("newsfuse.toml").read_text()
    assert "Warning" not in cli("check --columns stock.ignore=Z9 --write newsfuse.toml").err
    assert tomllib.loads(Path("newsfuse.toml").read_text()) == tomllib.loads(PINNED.read_text())


def test_a_pinned_night_is_quiet_and_right_until_an_export_changes(cli, exports):
    shutil.copy(PINNED, "newsfuse.toml")
    cli("fit --jobs 1")
    night = cli("predict --quiet")
    stock = SALES[["store", "product"]].drop_duplicates().assign(on_hand=60)
    coming = pd.DataFrame({"store": ["S0"], "product": "milk", "date": DUE, "quantity": 30})
    clean = newsfuse.predict("newsfuse-model", items=ITEMS, stock=stock, open_orders=coming)
    assert (night.table()["order"].tolist(), night.err) == (clean["order"].tolist(), "")
    pd.read_csv("exports/Projected.csv").assign(Incoming=500).to_csv("exports/Projected.csv", index=False)
    changed = cli("predict --quiet")
    assert (changed.out, "has gained 'Incoming'" in changed.err) == (night.out, True)
    mapped = cli("predict --quiet --columns stock.on_order=Incoming")
    assert mapped.table()["order"].sum() < 0.2 * clean["order"].sum()


def test_a_disabled_item_says_so_until_it_is_enabled_again(model):
    stock = SALES[["store", "product"]].drop_duplicates().assign(on_hand=5)

    def bread(**columns):
        items = pd.DataFrame({"product": ["bread", "milk"], **columns})
        orders = newsfuse.predict(model, items=items, stock=stock).query("product == 'bread'")
        return set(orders["note"]), orders["order"].sum()

    assert bread(Disabled=[1, 0]) == ({"disabled in the items file; 5 of the stock is left"}, 0)
    assert bread(Disabled=[0, 1])[1] > 0
    (ended,), _ = bread(Disabled=[0, 1], end=["2024-01-10", None])
    assert ended.startswith("not on sale after 2024-01-10")


def test_a_new_config_keeps_the_settings_of_the_old(cli, exports):
    old = 'model = "m"\nb = 9\n[predict]\noutput = "o.csv"\nstock = "exports/Projected.csv"\n'
    Path("newsfuse.toml").write_text(old)
    cli("check exports/Register.csv --h 1 --write newsfuse.toml")
    new = tomllib.loads(Path("newsfuse.toml").read_text())
    assert tomllib.loads(old).items() <= new.items()
    assert (new["columns"]["stock"]["on_hand"], Path("newsfuse.toml.bak").read_text()) == ("Actual Qty", old)


def test_check_names_the_faults_of_all_files_and_writes_nothing(cli, exports):
    Path("bad.csv").write_text("product,colour\nbread,red\n")
    error = cli("check exports/Register.csv --stock bad.csv --supply bad.csv --write c.toml", code=2).err
    assert ("stock.on_hand" in error, "supply.available" in error, Path("c.toml").exists()) == (
        True,
        True,
        False,
    )


def orders(model, **files):
    table = newsfuse.predict(model, **{name: pd.DataFrame(rows) for name, rows in files.items()})
    return table.set_index(["product", "store"])["order"].to_dict()


@pytest.mark.parametrize("key", [{"supplier": "Mill"}, {"Lieferant": "MILL"}, {"Aisle": "a"}, {"Gang": "a"}])
def test_an_adjustment_for_a_supplier_or_an_attribute_is_for_those_items(model, key):
    stopped = {("bread", "S0"): 0, ("bread", "S1"): 0}
    assert orders(model, adjust=[key | {"order": 0}]) == orders(model) | stopped


def test_a_products_row_wins_over_its_suppliers_and_that_over_a_stores(model):
    rows = [{"store": "S0", "order": 1}, {"supplier": "Mill", "order": 2}]
    rows += [{"store": "S1", "product": "bread", "order": 3}]
    fixed = {("milk", "S0"): 1, ("bread", "S0"): 2, ("bread", "S1"): 3}
    assert orders(model, adjust=rows) == orders(model) | fixed


def test_a_suppliers_supply_is_for_its_items_together(model):
    cut, free = orders(model, supply=[{"supplier": "Mill", "available": 20}]), orders(model)
    assert cut["bread", "S0"] + cut["bread", "S1"] == 20
    assert cut["milk", "S0"] == free["milk", "S0"]


@pytest.mark.parametrize("key", [{"Region": "North"}, {"Alue": "x"}, {"store": "S0", "category": "x"}])
def test_an_unknown_key_stops_the_run(model, key):
    with pytest.raises(newsfuse.InputError, match="may say which items the row is for"):
        orders(model, adjust=[key | {"order": 0}])
