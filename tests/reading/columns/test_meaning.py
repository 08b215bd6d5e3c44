"""Which column is the demand, the store, or nobody's business."""

import json

import numpy as np
import pandas as pd
import pytest

from newsfuse.reading import diagnose, read_plan
from tests.reading.samples import assert_sold, csv, known_ahead, read, refusal, said, small, till_lines

SALES, ONE_STORE = small(), small(["3"])
LINES = till_lines(SALES)


@pytest.mark.parametrize(
    ("units", "money", "form", "price"),
    [
        ("Qty Ordered", "Sales", "${:.2f}", 3.49),
        ("Menge", "Verkauf", "{:.2f}", 3.49),
        ("Nb articles", "Ventes", "{:.2f} €", 1.1),
        ("Piezas", "Ventas", "{:.0f}", 25),
        ("Broden", "Omzet", "{:.2f}", 2.2),
        ("Vendite", "Importo", "{:.2f}", 2.2),
        ("a", "b", "{:.2f}", 0.45),
    ],
)
def test_units_beside_takings(units, money, form, price):
    takings = (SALES["demand"] * np.where(SALES["product"] == "Rye", price, 2 * price)).map(form.format)
    assert_sold(read(SALES.assign(**{money: takings}).rename(columns={"demand": units})), SALES)


def test_sales_beside_own_orders_and_cases_stay_the_demand():
    frame = SALES.rename(columns={"demand": "Sales"})
    assert_sold(read(frame.assign(ordered=frame["Sales"] * 2, cases=frame["Sales"] / 2)), SALES)


@pytest.mark.parametrize(
    "names", ["Date Time Transaction Item", "Datum Uhrzeit Vorgang Artikel", "Fecha Hora Venta Producto"]
)
@pytest.mark.parametrize("extra", [{}, {"Amount": 2.5}, {"Kasse": 2}])
def test_a_line_without_a_quantity_is_one_unit(names, extra):
    lines = till_lines(ONE_STORE)[["date", "time", "receipt", "product"]].set_axis(names.split(), axis=1)
    sales = read(lines.assign(**extra))
    assert_sold(sales, ONE_STORE)
    assert read(lines.tail(1), sales.memory).table["demand"].sum() == 1


@pytest.mark.parametrize("name", ["sales_outlet_id", "Werk", "Haus", "x7"])
def test_the_store_of_receipts_is_found_under_any_name(name):
    lines = LINES.rename(columns={"store": name}).assign(paid=np.where(LINES["receipt"] % 3, "Bar", "EC"))
    assert_sold(read(lines), SALES)
    assert_sold(read(SALES.rename(columns={"store": name})), SALES)


@pytest.mark.parametrize("name", ["Items", "StockCode", "Référence produit", "coffee_name"])
def test_the_product_of_receipts_is_not_summed_away(name):
    assert_sold(read(LINES.rename(columns={"product": name})), SALES)


def test_receipt_numbers_that_start_again_each_day_are_no_demand():
    lines = till_lines(ONE_STORE).drop(columns="demand")
    number = lines.pop("receipt")
    assert_sold(read(lines.assign(x=number - number.groupby(lines["date"]).transform("min") + 1)), ONE_STORE)


def test_receipts_of_possible_stores_are_not_added_unasked():
    lines = LINES.rename(columns={"store": "Haus"}).sort_values(["date", "time"])
    assert "'Haus' may be the store" in refusal(lines)
    assert_sold(read(lines, store_col="Haus"), SALES)
    assert sum(read(lines, duplicates="sum").table["demand"]) == len(lines)
    assert_sold(
        read(till_lines(ONE_STORE).drop(columns="store").assign(till=lambda t: t["receipt"] % 2)), ONE_STORE
    )


def test_an_order_is_carried_down_to_its_other_lines():
    lines = till_lines(SALES)
    void = lines.sample(frac=0.3, random_state=0).assign(
        receipt=lambda t: t["receipt"] + 9000, Status="Storniert"
    )
    lines = pd.concat([lines.assign(Status="Bezahlt"), void]).sort_values("receipt", ignore_index=True)
    head = lines[["date", "store", "Status"]].mask(lines["receipt"].duplicated())
    assert_sold(read(lines.assign(**head).drop(columns="time")), SALES)
    assert_sold(read(lines.assign(Status=head["Status"])), SALES)


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("x", "secret{}@example.com"),
        ("note", "call secret{}@example.com"),
        ("x", "+49 221 765432{}"),
        ("x", "**** **** **** 765{}"),
        ("x", "Secretstraße {}"),
        ("Kundenname", "Secret {} Müller"),
        ("Nom du client", "Secret {}"),
        ("Dirección", "Secret {}"),
        ("Klantnummer", "765432{}"),
        ("Telefono", "765432{}"),
        ("Name", "Secret {}"),
    ],
)
def test_personal_data_goes_nowhere(write, name, form):
    frame = SALES.assign(**{name: [form.format(row % 7) for row in range(len(SALES))]})
    sales = read(write((csv(frame) + "Total,,,9," + form.format(1) * (name != "Name")).encode("cp1252")))
    everything = json.dumps([sales.memory, repr(diagnose(sales)), sales.attributes.to_json()]).lower()
    assert f"'{name}'" in said(sales)
    assert "secret" not in everything
    assert "765" not in everything
    assert not sales.covariates


def test_what_only_sounds_personal_is_kept():
    rng = np.random.default_rng(0)
    columns = {"Customers": 300, "Number of customers": 300, "email_campaign": 2, "Kundenrabatt": 9}
    frame = SALES.assign(**{name: rng.integers(0, most, len(SALES)) for name, most in columns.items()})
    assert list(known_ahead(read(frame))) == list(columns)


def test_customers_are_stores_only_when_named():
    frame = SALES.rename(columns={"store": "Customer"})
    assert "If 'Customer' is the store" in refusal(frame)
    assert_sold(read(frame, read(frame, store_col="Customer").memory), SALES)


@pytest.mark.parametrize(
    ("name", "on", "read_as"),
    [
        ("promotion", "BOGO", ["(none)", "BOGO"]),
        ("x", "Flyer", ["(none)", "Flyer"]),
        ("Remise", "20%", [0, 0.2]),
    ],
)
def test_a_blank_is_no_offer(name, on, read_as):
    sales = read(SALES.assign(**{name: np.where(SALES["date"].dt.day.isin([4, 5, 17]), on, "")}))
    plan = read_plan(pd.DataFrame({"date": ["2024-01-22", "2024-01-23"], name: ["", on]}), sales.memory)
    assert plan.values[name].tolist() == sales.values[name][2:4].tolist() == read_as


def test_a_blank_measurement_stays_unknown():
    heat = pd.Series(np.arange(len(SALES)) % 31 + 0.5).mask(SALES.index % 2 == 0)
    assert read(SALES.assign(x=heat)).values["x"].isna().sum() == len(SALES) / 2


@pytest.mark.parametrize("before", [np.nan, 0])
def test_a_giveaway_that_starts_late(before):
    frame = small(["3"], days=600)
    kpi = (frame["demand"] * 7.3).where(frame["date"] > "2025-04-01", before)
    assert known_ahead(read(frame.assign(kpi=kpi))) == {"kpi": False}


@pytest.mark.parametrize("subtotal", ["{} Total", "{} Ergebnis", "Total {}", "Totaal {}", "{} Totale"])
@pytest.mark.parametrize("is_compact", [False, True])
def test_a_pivot_table(subtotal, is_compact):
    frame = small(["Bonn", "Kiel"])
    wide = frame.astype({"date": str}).pivot(index=["store", "product"], columns="date", values="demand")
    rows = []
    for store, part in wide.groupby("store"):
        own = [[store * (k == 0), product, *sold] for k, ((_, product), sold) in enumerate(part.iterrows())]
        if is_compact:
            rows += [["", store, *part.sum()], *own]
        else:
            rows += [*own, [subtotal.format(store), "", *part.sum()]]
    table = pd.DataFrame(
        [*rows, ["Total", "Total" * is_compact, *wide.sum()]], columns=["Filiale", "Artikel", *wide]
    )
    table = table.drop(columns="Filiale").rename(columns={"Artikel": "Row Labels"}) if is_compact else table
    assert_sold(read(table.assign(Total=table[list(wide)].sum(axis=1))), frame)


@pytest.mark.parametrize("short", ["4.00638E+12", "4,00638E+12", "4006380000000"])
def test_rounded_ids_are_refused(short):
    assert f"'{short}' is an id that was rounded" in refusal(LINES.assign(product=short))
