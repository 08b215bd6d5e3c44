import pandas as pd
import pytest

from newsfuse.reading import read_sales
from newsfuse.reading.tables.items import read_items
from newsfuse.reading.tables.open_orders import read_open_orders
from newsfuse.reading.tables.weekdays import weekdays_in
from tests.simulated import sales

MARCH_13 = 19795  # of 2024, in days since 1970


@pytest.fixture(scope="module")
def memory():
    return read_sales(sales(stores=2, days=30)).memory


def test_an_item_master_from_a_german_erp_system(tmp_path, memory):
    lines = [
        "Artikelstamm, Stand März",
        "Artikel;Lieferzeit;Liefertage;Haltbarkeit (Tage);VPE;Servicegrad;Gültig bis;Lieferant;Warengruppe",
        "007;2;Mo, Do;4;6;97,5 %;13.03.2024;Müller;Molkerei",
        "008;;;;0,5;95;;;",
    ]
    (tmp_path / "items.csv").write_text("\n".join(lines), encoding="cp1252")
    first, second = read_items(tmp_path / "items.csv", memory).table.to_dict("records")
    assert first == {
        **{"line": 3, "product": "007", "lead": 2, "delivery_days": (0, 3), "shelf_life": 4, "pack": 6},
        **{"service_level": 0.975, "end": MARCH_13, "supplier": "Müller"},
        "attributes": {"Warengruppe": "Molkerei"},
    }
    assert (second["pack"], second["service_level"], second["attributes"]) == (0.5, 0.95, {})


def test_waste_is_not_taken_for_the_holding_cost(memory):
    items = pd.DataFrame({"product": ["a", "b"], "h": [0, 0.25], "waste": [0.8, None]})
    assert read_items(items, memory).table["h"].tolist() == ["0", "0.25"]


def test_an_items_file_may_hold_nothing_but_attributes(memory):
    table = read_items(pd.DataFrame({"SKU": ["a"], "Colour": "red"}), memory).table
    assert table["attributes"].tolist() == [{"Colour": "red"}]


def test_a_price_that_is_no_number_stays_an_attribute(memory):
    items = pd.DataFrame({"product": ["a", "b"], "price": ["low", "high"], "Unit Cost": ["1.20", "0"]})
    read = read_items(items, memory)
    assert read.table["attributes"].tolist() == [{"price": "low"}, {"price": "high"}]
    assert read.table["unit_cost"].fillna(-1).tolist() == [1.2, -1]
    assert any("'low' is not a number" in notice.message for notice in read.notices)


def test_open_orders_are_what_is_still_to_come_on_the_day_of_delivery(memory):
    report = {
        "PO": [1],
        "Item": "a",
        "Date": "2024-03-01",
        "Due Date": "2024-03-13",
        "Qty": 10,
        "Open Qty": 4,
    }
    table = read_open_orders(pd.DataFrame(report), memory).table
    assert table[["period", "quantity"]].to_numpy().tolist() == [[MARCH_13, 4]]


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon Thu", (0, 3)),
        ("Tuesdays and Fridays", (1, 4)),
        ("Mo.-Fr.", (0, 1, 2, 3, 4)),
        ("Sat to Mon", (0, 5, 6)),
        ("Di/Do", (1, 3)),
        ("lun, mer, ven", (0, 2, 4)),
        ("miércoles y sábado", (2, 5)),
        ("segunda-feira e quinta-feira", (0, 3)),
        ("ma wo vr", (0, 2, 4)),
        ("1;4", (0, 3)),
        ("täglich", (0, 1, 2, 3, 4, 5, 6)),
        ("Do", ()),  # Thursday in Germany, and Sunday in Spain
        ("3", ()),  # perhaps the days that a delivery takes
        ("Mon or Thu", ()),
    ],
)
def test_delivery_days(text, days):
    assert weekdays_in(text) == days
