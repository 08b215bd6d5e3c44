import pandas as pd
import pytest

from tests.reading.samples import assert_same, chain, csv, demand_of, known_ahead, read, refusal, said

FRAME = chain().drop(columns=["price", "promo"])
CLEAN = read(FRAME)
ONE_PRODUCT = FRAME[FRAME["product"] == "Rye"].drop(columns="product")


@pytest.mark.parametrize(
    "header",
    [
        "TransDate,Store ID,SKU,Units Sold",
        "Datum,Filialnummer,Artikel-Nr.,Verkaufsmenge",
        "Jour,Magasin,Code article,Quantité vendue",
        "Fecha,Tienda,Producto,Ventas",
        "Data,Nombre del local,Ref producto,Ventas",
        "Data,Loja,Produto,Quantidade",
        "Dag,Winkel,Artikel,Aantal",
        "when,store,unique_id,y",
    ],
)
def test_usual_names(header):
    assert_same(read(FRAME.set_axis(header.split(","), axis=1)), CLEAN)


@pytest.mark.parametrize("header", ["ds,unique_id,y", "when,where,loaves"])
def test_short_and_unknown_names(header):
    assert_same(read(ONE_PRODUCT.set_axis(header.split(","), axis=1)), read(ONE_PRODUCT))


def test_two_possible_demands_or_dates_name_the_flag():
    both = FRAME.assign(quantity=FRAME["demand"] + 1)
    assert "'demand' and 'quantity' could each be the demand. Name one with --demand-col" in refusal(both)
    assert demand_of(read(both, demand_col=" DEMAND")) == demand_of(CLEAN)
    dated = FRAME.rename(columns={"date": "booked"}).assign(shipped=FRAME["date"] + pd.Timedelta(days=1))
    assert "--date-col" in refusal(dated)
    assert_same(read(dated.assign(shipped=FRAME["date"].dt.strftime("%d %B %Y"))), CLEAN)


def test_two_columns_of_one_name_are_not_told_apart_silently(write):
    assert "--demand-col" in refusal(write("date,sales,sales\n2024-01-01,5,7\n"))


def test_units_are_preferred_to_money_and_to_a_flag():
    frame = FRAME.assign(revenue=FRAME["demand"] * 2, sale=[0, 1] * 40)
    assert demand_of(read(frame)) == demand_of(CLEAN)


def test_a_number_and_a_name_for_the_store_are_no_conflict():
    sales = read(FRAME.assign(store_name="Shop " + FRAME["store"]))
    assert_same(sales, CLEAN)
    assert "'store_name' (fixed for each store" in said(sales)


def test_a_flag_that_names_no_column_lists_the_columns():
    assert "no column 'shop', which --store-col names. Its columns are 'date'" in refusal(
        FRAME, store_col="shop"
    )
    assert "--covariates names 'rain'" in refusal(FRAME, covariates=("rain",))


def test_an_unrecognised_product_is_not_summed_away():
    frame = chain(products=[f"flavour {n}" for n in range(9)]).rename(columns={"product": "Sorte"})
    assert "If 'Sorte' is the store or the product" in refusal(frame.sample(frac=0.4, random_state=0))


@pytest.mark.parametrize(
    ("name", "cells", "state", "expected"),
    [
        ("Geöffnet", ["ja", "nein", ""], "open", [True, False, True]),
        ("open", ["open", "Closed", "open"], "open", [True, False, True]),
        ("closed", [0, 1, 0], "open", [True, False, True]),
        ("Sold out", ["", "x", ""], "sold_out", [False, True, False]),
        ("in_stock", [True, False, True], "sold_out", [False, True, False]),
    ],
)
def test_open_and_sold_out_need_no_flag(name, cells, state, expected):
    sales = read(ONE_PRODUCT[::2][:3].assign(**{name: cells}))
    assert sales.table[state].tolist() == expected
    assert not sales.covariates


def test_named_states_and_orders():
    frame = ONE_PRODUCT[::2][:3].assign(hours=[0, 11, 0], sent=[700, 800, 900])
    sales = read(frame, sold_out_col="hours", orders_col="sent")
    assert sales.table[["sold_out", "ordered"]].to_numpy().tolist() == [
        [False, 700],
        [True, 800],
        [False, 900],
    ]
    assert "row 2, column 'hours': 'maybe'" in refusal(frame.assign(hours=[0, "maybe", 1]), open_col="hours")


def dates_across(frame, values="demand"):
    wide = frame.assign(date=frame["date"].dt.strftime("%d.%m.%Y"))
    return wide.pivot(index=["store", "product"], columns="date", values=values).reset_index()


def test_dates_across(write):
    wide = dates_across(FRAME)
    wide["Total"] = wide.iloc[:, 2:].sum(axis=1)
    wide.loc[len(wide)] = ["Total", "", *wide.iloc[:, 2:].sum()]
    assert_same(read(write(csv(wide))), CLEAN)


def test_a_fault_in_a_wide_table_is_named_by_its_own_column(write):
    text = csv(dates_across(FRAME))
    assert "line 2, column '01.01.2024': 'x'" in refusal(
        write(text.replace(f"Roll,{FRAME.demand[3]}", "Roll,x"))
    )
    assert "'32.01.2024'" in refusal(write(text.replace("05.01.2024", "32.01.2024")))


def test_merged_cells_repeat_the_one_above(write):
    wide = dates_across(FRAME)
    wide.loc[[1, 3], "store"] = ""
    assert_same(read(write(csv(wide))), CLEAN)


def test_stores_across():
    wide = ONE_PRODUCT.pivot(index="date", columns="store", values="demand").set_axis(
        ["Bonn", "Köln"], axis=1
    )
    assert "--store-columns" in refusal(wide)
    wide = wide.assign(Total=wide.sum(axis=1), promo_Bonn=[0, 1] * 10, promo_Köln=[1, 1, 0, 0] * 5)
    for sales in (read(wide), read(wide, store_columns=("Bonn", "Köln")), read(wide, read(wide).memory)):
        assert demand_of(sales) == [*wide["Bonn"], *wide["Köln"]]
        assert sales.values["promo"].tolist() == [*wide["promo_Bonn"], *wide["promo_Köln"]]
        assert known_ahead(sales) == {"Total": False, "promo": True}


@pytest.mark.parametrize("is_wide", [True, False])
def test_an_in_stock_table_marks_sold_out_periods(write, is_wide):
    stock = FRAME.assign(in_stock=FRAME["demand"] < 1400).drop(columns="demand")
    path = write(csv(dates_across(stock, "in_stock") if is_wide else stock[::-1]), "in-stock.csv")
    table = read(FRAME, in_stock=path).table
    assert table["sold_out"].equals(table["demand"] >= 1400)
    assert "No row of" in refusal(FRAME.assign(store=FRAME["store"] + "!"), in_stock=path)
