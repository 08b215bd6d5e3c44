"""Sales as ERP systems and web shops export them."""

import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import assert_sold, csv, read, refusal, said, small, till_lines

SALES = small()
LINES = till_lines(SALES)


def warned(sales):
    return " ".join(notice.message for notice in sales.notices if notice.level == "warning")


@pytest.mark.parametrize(
    ("plant", "room"), [("Centro", "Almacén"), ("Werk", "Lagerort"), ("Zakład", "Magasin")]
)
def test_the_plant_is_the_store(plant, room):
    lines = LINES.assign(**{room: "L001", "store": "P" + LINES["store"]}).rename(columns={"store": plant})
    assert_sold(read(lines), SALES)


def with_transfers(name, issue, transfer):
    moved = LINES.iloc[::9].assign(**{name: transfer}, demand=40)
    return pd.concat([LINES.assign(**{name: issue}), moved]).assign(demand=lambda lines: -lines["demand"])


@pytest.mark.parametrize(
    "kinds",
    [
        ("Movement type", "601", "303"),
        ("Entry Type", "Sale", "Negative Adjmt."),
        ("Typ", "Verkauf", "Umlagerung"),
    ],
)
def test_transfers_are_no_demand_even_in_a_day_without_sales(kinds):
    lines = with_transfers(*kinds)
    sales = read(lines)
    assert_sold(sales, SALES)
    assert "as no demand" in refusal(lines.tail(3), sales.memory)


def test_unknown_types_of_movement_get_a_warning():
    assert "--keep 'Laji=M'" in warned(read(with_transfers("Laji", "M", "S")))


def test_totals_by_unit_are_left_out():
    totals = pd.DataFrame({"Unit": ["KG", "PC"], "demand": [1000, 2000]})
    assert_sold(
        read(pd.concat([SALES.assign(Unit=SALES["product"].map({"Rye": "KG", "Roll": "PC"})), totals])), SALES
    )


def test_receipts_without_a_location_are_a_store_of_their_own():
    lines = LINES.assign(store=np.where(LINES["store"] == "3", "Counter", ""))
    sales = read(lines)
    assert sales.table.groupby("store", observed=True)["demand"].sum().to_dict() == {
        "Counter": (LINES["store"] == "3").sum(),
        "no location": (LINES["store"] != "3").sum(),
    }
    assert set(read(lines[lines["store"] == ""].tail(9), sales.memory).table["store"]) == {"no location"}


def test_a_slow_web_shop_has_receipts_and_keeps_its_buyers_postcodes_out():
    days = pd.date_range("2024-01-01", periods=60).repeat(2)
    orders = pd.DataFrame({"Name": [f"#{1000 + k // 2}" for k in range(120)], "date": days, "demand": 1})
    orders["product"] = [f"hat {k % 22}" for k in range(119)] + ["hat 8"]
    orders["Zip"] = [f"{10000 + k // 2}{'-1234' * (k < 4)}" for k in range(120)]
    sales = read(orders)
    assert (sales.table["demand"].sum(), sales.memory["missing"], sales.covariates) == (120, "zero", ())
    assert "'Zip' as personal data" in said(sales)


def test_the_code_is_the_product_in_every_file_of_one_header(write, tmp_path):
    lines = LINES.rename(columns={"product": "Description"})
    lines["Item no"] = lines["Description"].map({"Rye": "R1", "Roll": "R2"})
    lines.loc[(lines.index % 3 == 0) & (lines["Item no"] == "R1"), "Description"] = "Rye, new"
    for day, part in lines.groupby("date"):
        write(csv(part), f"days/{day.date()}.csv")
    sales = read(tmp_path / "days")
    assert sales.memory["ids"]["product"] == ["R1", "R2"]
    assert sales.memory["titles"]["R2"] == "Roll"


@pytest.mark.parametrize("code", ["Référence", "Tunnus"])
def test_a_code_is_found_beside_its_titles(code):
    lines = LINES.rename(columns={"product": "Produit"})
    lines[code] = lines["Produit"].map({"Rye": "R1", "Roll": "R2"})
    lines["Produit"] = (lines["Produit"] + " bread").mask(
        (lines.index % 3 == 0) & (lines[code] == "R1"), "Rye bread, new"
    )
    assert read(lines).memory["ids"]["product"] == ["R1", "R2"]


def test_a_role_that_one_file_shows_holds_for_all_of_its_header(write, tmp_path):
    named = SALES.assign(store="S" + SALES["store"]).rename(columns={"store": "Haus"})
    late = named[(named["date"] == named["date"].max()) & (named["Haus"] == "S3")]
    write(csv(named[named["date"] < named["date"].max()]), "days/1.csv")
    write(csv(late), "days/2.csv")
    assert read(tmp_path / "days").memory["ids"]["store"] == ["S3", "S5", "S8"]


def test_purchase_orders_in_the_folder_are_not_taken_for_sales(write, tmp_path):
    write(csv(SALES), "exports/a.csv")
    write("Delivery Date,Supplier,Item,Store,Qty\n2024-01-22,Mill,Rye,3,500\n", "exports/b.csv")
    assert "like a file for --open-orders" in refusal(tmp_path / "exports")


@pytest.mark.parametrize("twin", ["Centre.", "Ｃｅｎｔｒｅ", "CENTRE"])
def test_near_twins_get_a_warning(twin):
    assert "count as different stores" in warned(read(small(("Centre", twin))))


def test_binary_ids_stay_apart(tmp_path):
    ids = {"3": b"\xff\x01", "5": b"\xfe\x01", "8": b"Hill"}
    SALES.assign(store=SALES["store"].map(ids)).to_parquet(tmp_path / "sales.parquet")
    assert read(tmp_path / "sales.parquet").memory["ids"]["store"] == ["Hill", "fe01", "ff01"]
