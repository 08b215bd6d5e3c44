"""What the columns of ERP exports mean, and that none is dropped quietly."""

import numpy as np
import pandas as pd
import pytest

from newsfuse.errors import InputError
from newsfuse.reading import ReadOptions, read_plan, read_stock
from newsfuse.reading.tables.items import read_items
from newsfuse.reading.tables.open_orders import read_open_orders
from tests.reading.samples import chain, read

MEMORY = read(chain(stores=("A", "B"))).memory
WEEKLY = read(chain(stores=("A", "B"), freq="7D")).memory
LAST_SALES = 19742  # 20 January 2024
DUE = "2024-01-23"


def rows(**columns):
    return pd.DataFrame({"product": ["Rye"] * max(map(np.size, columns.values())), **columns})


def warnings(file):
    return " ".join(notice.message for notice in file.notices if notice.level == "warning")


@pytest.mark.parametrize(
    ("columns", "coming"),
    [
        ({"Qty": 100, "Received Qty": 70, "Pending Qty": 30}, 30),
        ({"quantity": 100, "Delivered": 70}, 30),
        ({"Bestellmenge": 100, "Geliefert": 130}, 0),
        ({"Cantidad de pedido": 100, "Por entregar (cantidad)": 30}, 30),
        ({"Qty": 10, "UOM": "Box", "Conversion Factor": 12, "Received Qty": 4}, 72),
        ({"Qty": 10, "UOM": "Box", "Stock Qty": 120}, 120),
        ({"Quantity": 10, "Qty. per Unit of Measure": 12, "Outstanding Qty. (Base)": 24}, 24),
        ({"Qty": 10, "UOM": "Box", "Stock UOM": "Box"}, 10),
        ({"Qty": [5, 7, 9], "Status": ["Draft", "Open", "Completed"]}, 7),
        ({"Qty": [5, 7], "Phase": ["Entwurf", "Bestellt"]}, 7),
        ({"Qty": [5, 7], "Closed": ["X", ""]}, 7),
        ({"Qty": [5, 7], "Received": ["2024-01-19", ""]}, 7),
        ({"Qty": 5, "Status": "Closed"}, 0),
        ({"Qty": 5, "Invoice Status": "Fully Billed", "Unit Price": 2.5, "PO Number": 4711}, 5),
    ],
)
def test_what_is_still_to_come(columns, coming):
    file = read_open_orders(rows(date=DUE, **columns), MEMORY)
    assert (file.table["quantity"].sum(), warnings(file)) == (coming, "")


def test_an_order_arrives_on_its_confirmed_date_or_else_on_the_one_asked_for():
    dates = {"Date": "2024-01-10", "Required By": DUE, "Confirmed Date": ["2024-01-25", ""]}
    assert read_open_orders(rows(Qty=5, **dates), MEMORY).table["period"].tolist() == [19747, 19745]


def test_a_systems_own_statuses_come_first():
    odoo = {"Expected Arrival": DUE, "Quantity": [5, 7], "Received Qty": 0, "Status": ["sent", "done"]}
    assert read_open_orders(rows(**odoo), MEMORY).table["quantity"].tolist() == [7]


@pytest.mark.parametrize(
    ("columns", "sellable", "on_order"),
    [
        ({"On Hand": 100, "Committed": 80}, 20, 0),
        ({"On Hand": 100, "Committed": 80, "Available": 20}, 20, 0),
        ({"Available Stock": 20, "Reserved": 80}, 20, 0),
        ({"Stock": 100, "Committed": 80, "Ordered": 50, "Available": 70}, 20, 50),
        ({"Bestand": 100, "Reserviert": 30, "Gesperrt": 50}, 20, 0),
        ({"Frei verwendbar": 20, "Gesperrt": 5}, 20, 0),
        ({"on_hand": 10, "Reserved": 15}, 0, 0),
        ({"On hand (current)": 20, "Incoming (not editable)": 80}, 20, 80),
        ({"on_hand": [20, 80], "Status": ["OK", "Quarantined"]}, 20, 0),
        ({"on_hand": [20, 80], "Batch": ["a", "b"], "Blocked": ["no", "yes"]}, 20, 0),
        ({"on_hand": [30, 50, 9], "Centro": "A", "Almacén": ["L1", "L2", "Cuarentena"]}, 80, 0),
    ],
)
def test_what_can_be_sold(columns, sellable, on_order):
    file = read_stock(rows(**columns), MEMORY)
    assert file.table[["on_hand", "on_order"]].sum().tolist() == [sellable, on_order]
    assert warnings(file) == ""


def test_stock_with_a_column_for_each_store(write):
    text = "Token,SKU,Item Name,Current Quantity A,New Quantity A,Current Quantity B,New Quantity B\n"
    table = read_stock(write(text + "x,Rye,Loaf,3,,not stocked,\ny,Roll,Roll,5,,6,\n"), MEMORY).table
    assert table[["store", "product", "on_hand"]].fillna(-1).to_numpy().tolist() == [
        *(["A", "Rye", 3], ["A", "Roll", 5], ["B", "Rye", -1], ["B", "Roll", 6])
    ]


def test_not_stocked_is_blank_in_every_column(write):
    text = "SKU,On hand,Committed,Incoming\nRye,9,2,1\nRoll,not stocked,not stocked,not stocked\n"
    table = read_stock(write(text), MEMORY).table
    assert table[["on_hand", "on_order"]].fillna(-1).to_numpy().tolist() == [[7, 1], [-1, -1]]


def test_a_web_shops_variants_share_their_products_vendor_and_status(write):
    text = "Handle,Title,Vendor,Variant SKU,Status\nloaf,Loaf,Mill,Rye,archived\nloaf,,,Roll,\nloaf,,,,\n"
    table = read_items(write(text), MEMORY).table[["product", "supplier", "end"]]
    assert table.to_numpy().tolist() == [["Rye", "Mill", LAST_SALES], ["Roll", "Mill", LAST_SALES]]


def test_a_blank_product_does_not_switch_every_item_off():
    with pytest.raises(InputError, match="every item would be switched off"):
        read_items(pd.DataFrame({"SKU": ["Rye", ""], "Active": ["yes", "no"]}), MEMORY)


def test_an_unlabelled_total_is_no_stock(write):
    assert len(read_stock(write("product,on_hand\nRye,3\nRoll,5\n,8\n"), MEMORY).table) == 2


def test_a_product_may_go_by_its_title_or_in_another_case():
    sales = chain().rename(columns={"product": "Item Name"})
    memory = read(sales.assign(SKU=sales["Item Name"].map({"Rye": "R1", "Roll": "R2"}))).memory
    for names in (["Rye", "Roll"], ["r1", "R2"], ["[R1] Rye", "[R2] Roll"]):
        stock = pd.DataFrame({"Item": names, "on_hand": 1})
        assert read_stock(stock, memory).table["product"].tolist() == ["R1", "R2"]


@pytest.mark.parametrize(
    "columns",
    [
        {"Disabled": [1, 0]},
        {"Active": [False, True]},
        {"Discontinued": ["Yes", "No"]},
        {"Gesperrt": ["X", ""]},
        {"Status": ["Discontinued", "Active"]},
        {"Phase": ["Ausgelistet", ""]},
        {"End of Life": ["2024-01-20", "9999-12-31"]},
    ],
)
def test_an_item_that_is_switched_off_ends_with_the_last_sales(columns):
    file = read_items(pd.DataFrame({"product": ["Rye", "Roll"], **columns}), MEMORY)
    assert (file.table["end"].fillna(-1).tolist(), warnings(file)) == ([LAST_SALES, -1], "")


def test_a_category_called_draft_switches_nothing_off_but_is_pointed_out():
    items = pd.DataFrame({"product": ["Rye", "Roll"], "Category": ["Draft", "New"]})
    file = read_items(items, MEMORY)
    assert ("end" in file.table, "'Category' ('Draft', 'New')" in warnings(file)) == (False, True)


@pytest.mark.parametrize(
    ("memory", "name", "cell", "role", "periods"),
    [
        (WEEKLY, "Lead Time (days)", 15, "lead", 3),
        (WEEKLY, "Lead Time (working days)", 10, "lead", 2),
        (WEEKLY, "Haltbarkeit in Tagen", 20, "shelf_life", 2),
        (WEEKLY, "Planned Deliv. Time", 14, "lead", 2),
        (MEMORY, "Lead Time Calculation", "2W", "lead", 14),
        (MEMORY, "Shelf Life In Days", 0, "shelf_life", -1),
        (MEMORY, "Maximum Order Quantity", 0, "max_order", -1),
        (MEMORY, "max_order", 0, "max_order", 0),
    ],
)
def test_spans_are_converted_and_an_erp_zero_is_blank(memory, name, cell, role, periods):
    assert read_items(rows(**{name: cell}), memory).table[role].fillna(-1).tolist() == [periods]


@pytest.mark.parametrize(
    ("reader", "columns", "named"),
    [
        (read_stock, {"on_hand": 100, "Varattu": 80}, "'Varattu' ('80')"),
        (read_stock, {"on_hand": 100, "Hold code": "Q"}, "'Hold code'"),
        (read_stock, {"on_hand": 100, "Open PO total": 5}, "'Open PO total'"),
        (read_stock, {"on_hand": 100, "Stock category": "S"}, "'Stock category'"),
        (read_open_orders, {"date": DUE, "Qty": 10, "Ship by": "2024-06-26"}, "'Ship by'"),
        (read_items, {"No. of days to ship": 10}, "'No. of days to ship'"),
        (read_stock, {"on_hand": 100, "Status": "Z3"}, "'Z3'"),
        (read_stock, {"on_hand": 100, "UOM": "Case"}, "'UOM' is 'Case'"),
        (read_stock, {"on_hand": 100, "As of": "2023-08-20"}, "'2023-08-20' is the latest count"),
        (read_open_orders, {"date": DUE, "Qty": 10, "Saapuu": "2024-06-26"}, "'Saapuu'"),
        (read_open_orders, {"date": DUE, "Qty": 10, "Unit": "Laatikko"}, "'Unit' is 'Laatikko'"),
        (read_open_orders, {"date": DUE, "Qty": 10, "Tila": "Luonnos"}, "'Tila' ('Luonnos')"),
        (read_items, {"Toimitusaika": 10}, "'Toimitusaika'"),
        (read_items, {"Lead Time (working days)": 10}, "five a week"),
        (read_plan, {"date": DUE, "promo": 1, "Kampanja": 1}, "'Kampanja'"),
    ],
)
def test_a_column_that_may_change_an_order_gets_a_warning_until_it_is_ignored(reader, columns, named):
    assert named in warnings(reader(rows(**columns), MEMORY))
    kind = {read_stock: "stock", read_open_orders: "open_orders", read_items: "items", read_plan: "future"}
    ignoring = ReadOptions(columns={kind[reader]: {"ignore": list(columns)[-1]}})
    assert warnings(reader(rows(**columns), MEMORY, ignoring)) == ""


def test_a_lead_without_a_unit_is_pointed_out_on_weekly_sales():
    assert "items.lead_unit=days" in warnings(read_items(rows(Lieferzeit=14), WEEKLY))
    in_days = ReadOptions(columns=["items.lead_unit=days"])
    assert read_items(rows(Lieferzeit=14), WEEKLY, in_days).table["lead"].tolist() == [2]


def test_rows_of_one_item_name_the_column_that_tells_them_apart():
    with pytest.raises(InputError, match="lot=Hylly"):
        read_stock(rows(store="A", Hylly=["x", "y"], on_hand=3), MEMORY)
