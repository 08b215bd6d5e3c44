import numpy as np
import pytest

from newsfuse.errors import InputError
from newsfuse.reading import ReadOptions, read_costs, read_plan, read_stock, read_supply
from newsfuse.reading.tables.open_orders import read_open_orders
from tests.reading.samples import chain, read, said

SALES = chain().rename(columns={"store": "Haus"}).assign(sky=np.resize(["sun", "rain", "rain"], 80))
MEMORY = read(SALES, store_col="Haus").memory
JANUARY_21 = 19743


def test_a_plan_is_matched_by_name_and_typed_as_the_sales(write):
    plan = read_plan(
        write("SKY;Preis;Price;haus;open;Date\nRain;1;1,5;007;no;21.01.2024\nhail;1;;7;;22.01.2024\n"), MEMORY
    )
    assert plan.table.fillna(-1).to_dict("list") == {
        "period": [JANUARY_21, JANUARY_21 + 1],
        "store": ["007", "7"],
        "open": [0, -1],
    }
    assert plan.values.fillna({"price": -1}).to_dict("list") == {"price": [1.5, -1], "sky": ["rain", "hail"]}
    assert "did not use 'Preis'" in said(plan)


def test_an_ambiguous_plan_date_follows_on_from_the_sales(write):
    plan = read_plan(write("date,promo\n01/02/2024,1\n"), MEMORY)
    assert plan.table["period"].tolist() == [JANUARY_21 + 11]
    assert "was read day-first" in said(plan)


@pytest.mark.parametrize("price", ["250", "2.5%"])
def test_a_plan_in_another_unit_is_pointed_out(write, price):
    plan = read_plan(write(f"date,price\n2024-01-21,2.5\n2024-01-22,{price}\n"), MEMORY)
    assert f"line 3, column 'price': '{price}'" in said(plan)


def test_repeats_in_a_plan_must_agree(write):
    assert len(read_plan(write("date,promo\n2024-01-21,1\n2024-01-21,1\n"), MEMORY).table) == 1
    path = write("date,promo\n2024-01-21,1\n2024-01-21,0\n")
    with pytest.raises(InputError, match="line 2 and line 3 differ"):
        read_plan(path, MEMORY)
    assert read_plan(path, MEMORY, ReadOptions(duplicates="last")).values["promo"].tolist() == [0]


def test_a_daily_plan_is_averaged_for_a_weekly_model(write):
    plan = read_plan(write("date,promo\n2024-01-22,1\n2024-01-23,0\n"), read(chain(), period="week").memory)
    assert plan.values["promo"].tolist() == [0.5]


def test_stock_by_usual_names(write):
    text = "Haus,SKU,Start Inventory,End Inventory,In Transit W+1,In Transit W+2,Case size\n"
    text += "007,,9,3,1,2,6\n7,Rye,9,,,,\n"
    stock = read_stock(write(text), MEMORY)
    assert stock.table.fillna(-1).to_dict("list") == {
        "line": [2, 3],
        "store": ["007", "7"],
        "product": ["", "Rye"],
        "on_hand": [3, -1],
        "on_order": [3, -1],
        "pack": [6, -1],
        "min_order": [-1, -1],
        "max_order": [-1, -1],
        "expires": [-1, -1],
        "negative": [0, 0],
    }
    assert "sum of 2 columns" in said(stock)
    assert "cannot tell what 'Start Inventory' ('9') means" in said(stock)


def test_stock_has_a_row_for_each_date_of_expiry(write):
    text = "Haus;Bestand;MHD;VPE\nA;3;22.01.2024;6\nA;4;;\nA;5;22.01.2024;\nB;-2;21.01.2024;\n"
    stock = read_stock(write(text), MEMORY)
    assert stock.table[["store", "on_hand", "expires", "pack", "negative"]].fillna(
        -1
    ).to_numpy().tolist() == [
        ["A", 8, JANUARY_21 + 1, 6, 0],
        ["A", 4, -1, 6, 0],
        ["B", 0, JANUARY_21, -1, -2],
    ]
    assert "line 5: negative stock" in said(stock)


@pytest.mark.parametrize("lot", ["Batch No", "Chargennummer", "Emplacement", "Lote"])
@pytest.mark.parametrize(("second", "on_order"), [(2, 8), (6, 6)])
def test_lots_are_added(write, lot, second, on_order):
    stock = read_stock(write(f"store,{lot},on_hand,on_order\nA,x,3,6\nA,y,4,{second}\nB,x,5,0\n"))
    assert stock.table[["on_hand", "on_order"]].to_numpy().tolist() == [[7, on_order], [5, 0]]


def test_stock_under_an_unknown_name_is_never_silently_empty(write):
    guessed = read_stock(write("store,Actual Qty,Ordered Qty\nA,9,1\n"))
    assert guessed.table["on_hand"].tolist() == [9]
    notices = read_stock(write("store,Varasto,pack\nA,9,1\n")).notices
    assert {n.code for n in notices if "'Varasto'" in n.message} == {"no-stock-column", "unknown-column"}
    assert not read_stock(write("store,pack\nA,6\n")).notices


def test_levels_of_stock_are_no_limits_on_an_order(write):
    stock = read_stock(write("store,on_hand,Mindestmenge,Max Qty,Max order qty\nA,1,30,40,12\n"))
    assert stock.table[["min_order", "max_order"]].fillna(-1).to_numpy().tolist() == [[-1, 12]]
    assert "'Max Qty' may be a level of stock" in said(stock)


def test_a_key_is_known_by_the_models_ids(write):
    assert read_supply(write("Ziel,available\nKöln,5\n"), MEMORY).table["store"].tolist() == ["Köln"]
    assert read_plan(write("date,Sorte,promo\n2024-01-21,Rye,1\n"), MEMORY).table["product"][0] == "Rye"


def test_a_cancelled_order_is_not_on_its_way(write):
    text = "Haus,Datum,Menge,Status\nA,22.01.2024,5,offen\nA,23.01.2024,7,storniert\n"
    assert read_open_orders(write(text), MEMORY).table["quantity"].tolist() == [5]


def test_costs_come_in_the_spelling_of_the_flags(write):
    costs = read_costs(write('Artikel;b;h\nRye;9,15@10;0,50 €\nRoll;"0,9;1,5@10";\nBun;1.200;2\n'), None)
    assert costs.table[["b", "h"]].to_dict("list") == {
        "b": ["9,15@10", "0.9,1.5@10", "1200"],
        "h": ["0.5", "", "2"],
    }


@pytest.mark.parametrize("dates", ["Pvm\n2024-01-21", "year,month,day\n2024,1,21"])
def test_the_date_of_a_supply_is_found_as_in_the_sales(write, dates):
    header, cells = dates.split()
    supply = read_supply(write(f"{header},product,available\n{cells},Rye,5\n"), MEMORY)
    assert supply.table[["period", "available"]].to_numpy().tolist() == [[JANUARY_21, 5]]


def test_supply_may_have_dates_and_a_total(write):
    supply = read_supply(
        write("date,product,available\n2024-01-21,Rye,5\n2024-01-22,Rye,7\nTotal,,12\n"), MEMORY
    )
    assert supply.table[["period", "available"]].to_numpy().tolist() == [[JANUARY_21, 5], [JANUARY_21 + 1, 7]]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_stock, "store,on_order\nA,1\nB,-2", "line 3, column 'on_order': '-2' is negative"),
        (read_stock, "store,lot,pack\nA,1,6\nA,2,8", "lines 2 and 3 are for one item but differ in pack"),
        (read_stock, "sku,lot,UoM,on_hand\nA,1,EA,5\nA,2,CS,1", "'EA' and 'CS'"),
        (read_stock, "sku,on_hand\n4.0063E+12,5", "was rounded"),
        (read_stock, "store,on_hand\nA,lots", "line 2, column 'on_hand': 'lots' is not a number"),
        (read_stock, "store,pack\nA,0", "line 2, column 'pack': '0'"),
        (read_stock, "store,min_order,max_order\nA,9,6", "line 2, column 'min_order': '9' is more"),
        (
            read_stock,
            "store,pack,min_order,max_order\nA,6,7,11",
            "line 2, column 'pack': '6' is a pack of which no",
        ),
        (read_stock, "store,on_hand\nA,1\nB,1\nA,2", "line 2 and line 4 are both for store 'A'"),
        (read_stock, 'store,on_hand\nA,1\n"A\u00a0",2', "both for store 'A'"),
        (read_stock, "store,stock,inventory\nA,1,2", "could each be on_hand"),
        (read_stock, "store,pack,pack\nA,1,2", "could each be pack"),
        (read_stock, "store,colour\nA,red", "none of the columns on_hand"),
        (read_stock, "store;on_hand\nA;1.250", "--decimal"),
        (read_costs, "product,b,h\nRye,9,0", "line 2, column 'h': '0' is not a positive cost"),
        (read_costs, "product,b,h\nRye,-9,1", "line 2, column 'b': '-9' is negative"),
        (read_costs, "product,b,h\nRye,9@,1", "line 2, column 'b': '9@' is not a cost"),
        (read_costs, "thing,b,h\nRye,9,1\nBun,8,1", "no store or product"),
        (read_supply, "product,available\nRye,5\nBun,", "line 3, column 'available': '' is blank"),
        (read_plan, "date,colour\n2024-01-21,red", "none of the model's covariates"),
        (
            read_plan,
            "date,store,promo\n2024-01-21,A,1\n2024-01-21,A,1\n2024-01-21,,1",
            "line 4, column 'store'",
        ),
    ],
)
def test_faults_are_named(write, reader, text, message):
    with pytest.raises(InputError, match=r"terms\.csv") as error:
        reader(write(text, "terms.csv"), MEMORY)
    assert message in str(error.value)
