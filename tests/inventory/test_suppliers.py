"""Prices and suppliers' terms, from their files to each item's terms and costs."""

import functools
from datetime import date
from pathlib import Path

import msgspec
import pandas as pd
import pytest

import newsfuse
from newsfuse.api.item_inputs import items_of
from newsfuse.domain.costs import CostTable, flag_costs
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FitOptions
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.history.ledger import Ledger
from newsfuse.model.formats import items as schema
from newsfuse.model.migration import converted
from newsfuse.reading import read_sales
from tests.steady import steady_sales, table

ITEMS = """product,supplier,lead,pack,unit_cost,price,unit_load
    bread,Mill,,5,2,5,1 milk,Dairy,,,1,1.5,1 tea,Mill,4,,8,12,0.5"""
BREAD, TEA = Series("A", "bread"), Series("A", "tea")


@functools.cache
def ledger(freq="D"):
    return Ledger.of([read_sales(steady_sales(freq=freq))])


def read(items=ITEMS, suppliers=None, freq="D", holding_rate=None, b=None, h=None, service_level=None):
    """The items, their costs and the notices' messages."""
    files = {"items": items, "suppliers": suppliers}
    keywords = {name: table(each) if isinstance(each, str) else each for name, each in files.items()}
    flags = CostTable((flag_costs(b, h, service_level),))
    costs = flags if holding_rate or b or service_level else None
    found, notices = items_of(keywords | {"holding_rate": holding_rate}, ledger(freq), FitOptions(), costs)
    return found, found.priced(flags, FitOptions()), {notice.code: notice.message for notice in notices}


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


def closed(text, freq="D"):
    items, *_ = read(suppliers=pd.DataFrame({"supplier": ["Mill"], "closed": [text]}), freq=freq)
    return items.terms(BREAD, FitOptions()).delivery.closed


def test_an_items_cell_wins_over_its_stores_row_and_that_over_its_suppliers():
    suppliers = """supplier,store,lead,order_cost,min_value,closed
        Mill,,2,20,100,2024-03-01 Mill,B,3,0,,2024-02-20"""
    items, *_ = read(suppliers=suppliers)
    a, b, tea, milk = items.terms_of(
        [BREAD, Series("B", "bread"), TEA, Series("A", "milk")], FitOptions(lead=9)
    )
    assert (a.lead, b.lead, tea.lead, milk.lead) == (2, 3, 4, 9)
    march, february = (day("2024-03-01"),) * 2, (day("2024-02-20"),) * 2
    assert a.delivery == DeliveryTerms(order_cost=20, min_value=100, closed=(march,))
    assert b.delivery == DeliveryTerms(min_value=100, closed=(february, march))


@pytest.mark.parametrize(
    "text",
    [
        "2024-12-21..2025-01-06;2025-05-01",
        "2025-05-01; 2024-12-21 .. 2024-12-31; 2024-12-30 to 2025-01-06;",
        "21.12.2024..06.01.2025; 01.05.2025",
        "12/21/2024 - 1/6/2025; 5/1/2025",
        "21 Dec 2024–6 Jan 2025; 1 May 2025",
    ],
)
def test_closed_dates_as_people_write_them(text):
    assert closed(text) == ((day("2024-12-21"), day("2025-01-06")), (day("2025-05-01"),) * 2)


def test_a_week_is_closed_if_most_of_its_days_are():
    week = int(ledger("W-MON").calendar.periods("2024-12-23"))
    assert closed("2024-12-21..2025-01-06; 2025-04-21", "W-MON") == ((week, week + 1),)


@pytest.mark.parametrize(
    ("suppliers", "message"),
    [
        (
            "supplier,min_load,max_load Dairy,, Mill,50,40",
            "row 2, for Mill: the min_load, 50, is above the max_load",
        ),
        ("supplier,min_value,max_load Mill,200,10", "min_value is 200, but .* allow at most 160"),
        ("supplier,max_load Mill,4", "smallest order of bread, 5 units, has a load of 5"),
        ("supplier,store,max_load Mill,,40 Mill,B,4", "row 1 and 2, for Mill: the smallest order"),
        ("supplier,max_load Mill,0", "row 1, .* would allow no delivery"),
        ("supplier,order_cost Mill,-3", "row 1, .* is negative"),
        ("supplier,lead Mill,2 Mill,3", "row 1 and 2 are both for Mill"),
        ("supplier,lead Mill,2 ,3", "row 2, .* Name the supplier"),
        ("supplier,lead Mill,400", "The limit is 180"),
        ("supplier,product,lead Mill,tea,2", "names products"),
        ("supplier,lead Mil,2", "No row .* matches the items: Mil .* Their suppliers are Mill and Dairy"),
        ("supplier,closed Mill,2024-03-05..2024-03-01", "row 1, .* ends before it starts"),
        ("supplier,closed Mill,Sundays", "row 1, .* is not a list of dates"),
        ("supplier,closed Mill,2024-03-01..", "row 1, .* is not a list of dates"),
        ("supplier,closed Mill,2024-02-30", "row 1, .* is not a date"),
        ("supplier,closed Mill,2024-03-01..2025-03-01", "closed until 2025-03-01"),
    ],
)
def test_terms_that_cannot_be_met_name_their_line(suppliers, message):
    with pytest.raises(newsfuse.InputError, match=message):
        read(suppliers=suppliers)


def test_an_item_does_not_escape_its_suppliers_terms_unnoticed():
    *_, told = read("product,supplier bread,Mill tea,MILL. milk,Dairy", "supplier,lead Mill,2")
    assert "'Mill' and 'MILL.' count as different" in told["supplier-spelling"]
    assert told["no-terms"].endswith("no row for Dairy and MILL..")


def test_a_minimum_needs_the_costs_that_it_is_measured_in():
    suppliers = "supplier,min_value Mill,50"
    with pytest.raises(newsfuse.InputError, match="min_value needs a unit_cost for bread and tea"):
        read("product,supplier bread,Mill tea,Mill", suppliers)
    *_, told = read("product,supplier,unit_cost bread,Mill,2 tea,Mill,", suppliers)
    assert told["supplier-terms"].startswith("Mill: tea will count as 0")


@pytest.mark.parametrize(("freq", "rate", "h"), [("D", "25%", 0.5 / 365), ("W-MON", 0.25, 3.5 / 365)])
def test_costs_follow_from_prices(freq, rate, h):
    _, costs, _ = read(holding_rate=rate, freq=freq)
    (bread,) = costs.of([BREAD])
    assert (bread.shortage.slopes, bread.shelf.waste, bread.shelf.is_nightly) == ((3,), 2, True)
    assert bread.shelf.holding.slopes == pytest.approx((h,), rel=1e-5)


def test_costs_in_the_items_win_over_prices_and_those_over_the_flags():
    items = "product,unit_cost,price,b,h,waste bread,2,5,7,,0.5 tea,73,80,,0.3, milk,,,,,"
    _, costs, _ = read(items, holding_rate="73%", b=9, h=1)
    found = [
        (each.shortage.slopes[0], each.shelf.holding.slopes[0], each.shelf.waste)
        for each in costs.of([BREAD, TEA, Series("A", "milk")])
    ]
    assert found == [(7, 0.004, 0.5), (7, 0.3, 73), (9, 1, 1)]


def test_a_promise_is_kept_and_weighed_against_a_fee_in_money():
    fee = "supplier,order_cost Mill,20"
    _, costs, told = read(suppliers=fee, holding_rate="73%", service_level=0.9)
    (bread,) = costs.of([BREAD])
    assert (bread.shelf.promise, bread.shelf.holding.slopes) == (0.9, (0.004,))
    assert bread.shortage.slopes == pytest.approx((0.036,))
    assert "fee-without-costs" not in told
    assert "holding bread and tea" in read(suppliers=fee, service_level=0.9)[2]["fee-without-costs"]


def test_a_price_below_the_cost_needs_another_cost_of_a_lost_sale():
    items = "product,unit_cost,price bread,2,5 milk,1,0.9 tea,8,12"
    with pytest.raises(newsfuse.InputError, match=r"row 2: the price, 0\.9, is not above the unit_cost, 1"):
        read(items, holding_rate="25%")
    assert "milk" in read(items, holding_rate="25%", b=9)[2]["no-margin"]


@pytest.mark.parametrize("rate", ["25", "-5%", "lots", "nan"])
def test_a_holding_rate_is_a_share(rate):
    with pytest.raises(newsfuse.InputError, match="such as 25%"):
        read(holding_rate=rate)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, suppliers = (
        tmp_path_factory.mktemp("model"),
        table("supplier,lead,closed Mill,2,2024-02-14..2024-02-16"),
    )
    items = table("product,supplier,unit_cost,price bread,Mill,2,5 milk,Dairy,1.1,1.5 tea,Mill,,")
    newsfuse.fit(steady_sales(), items=items, suppliers=suppliers, holding_rate="25%", b=9, h=1, model=folder)
    return folder


def test_saved_suppliers_and_delays_open_whole():
    saved = (Path(__file__).parents[1] / "fixtures" / "items-with-suppliers.json").read_bytes()
    items = converted(msgspec.json.decode(saved, type=schema.ItemTable), ItemTable)
    delivery = DeliveryTerms(25, 500, 100, 10, 800, ((20078, 20094),))
    naming = {"supplier": "Mill", "supplier_item": "M-1", "description": "Loaf"}
    money = {"unit_cost": 2, "price": 5, "unit_load": 0.75, "delivery": delivery}
    assert items.terms(BREAD, FitOptions()) == Terms(2, 1, (0, 3), **naming, **money, delays=(0.625, 0.375))
    assert items.terms(Series("B", "bread"), FitOptions()).supplied_by == "A"
    assert items.holding_rate == 0.001


def test_a_model_remembers_its_suppliers_and_buys_ahead_of_a_closure(folder):
    orders = newsfuse.predict(folder).query("store == 'A'").fillna({"value": -1})
    assert orders[["date", "product", "order", "value"]].to_numpy().tolist() == [
        ["2024-02-12", "milk", 4, 4.4],
        ["2024-02-13", "bread", 40, 80],
        ["2024-02-13", "tea", 8, -1],
    ]
    assert orders.columns[-1] == "value"
    assert ["closed, and next delivers 2024-02-17" in note for note in orders["note"]] == [False, True, True]


def test_newer_suppliers_replace_only_the_columns_that_they_have(folder):
    def bread(suppliers):
        orders = newsfuse.predict(folder, suppliers=table(suppliers)).query(
            "store == 'A' and product == 'bread'"
        )
        return dict(zip(orders["date"], orders["order"], strict=True))

    assert bread("supplier,closed Mill,") == {"2024-02-13": 10}
    assert bread("supplier,lead Mill,3") == {}


@pytest.mark.parametrize(("price", "is_told"), [(5.2, False), (9, True)])
def test_only_a_large_change_of_price_calls_for_a_refit(folder, heard, price, is_told):
    newsfuse.predict(folder, items=table(f"product,price bread,{price}"), listener=heard)
    assert ("costs-changed" in heard.messages) == is_told


def test_a_cost_that_is_no_number_stops_a_model_that_depends_on_it(folder):
    with pytest.raises(newsfuse.InputError, match="'tbd' is not a number"):
        newsfuse.predict(folder, items=table("product,unit_cost bread,tbd"))


def test_a_minimum_calls_for_the_stock(folder, heard):
    suppliers = table("supplier,min_value Dairy,20")
    newsfuse.predict(
        folder, suppliers=suppliers, stock=table("store,product,on_hand A,milk,0"), listener=heard
    )
    assert "terms-without-stock" not in heard.messages
    newsfuse.predict(folder, suppliers=suppliers, listener=heard)
    assert "terms of Dairy" in heard.messages["terms-without-stock"]


def test_a_budget_is_an_amount_and_names_what_it_cannot_limit(folder, heard):
    with pytest.raises(newsfuse.InputError, match="--budget must be"):
        newsfuse.predict(folder, budget=-1)
    newsfuse.predict(folder, budget=1000, listener=heard)
    assert "does not limit tea" in heard.messages["no-unit-cost"]
