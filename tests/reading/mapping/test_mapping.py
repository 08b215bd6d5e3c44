import tomllib
from pathlib import Path

import pandas as pd
import pytest

import newsfuse.reading.vocabulary
from newsfuse.errors import InputError
from newsfuse.reading import ReadOptions, read_plan, read_stock
from newsfuse.reading.tables.items import ITEMS
from newsfuse.reading.tables.open_orders import OPEN_ORDERS, read_open_orders
from newsfuse.reading.tables.stock import STOCK
from tests.reading.samples import assert_same, chain, read, said

MEMORY = read(chain()).memory
ODD = pd.DataFrame(
    {
        "product": ["Rye", "Roll"],
        "A": [10, 6],
        "B-1": [4, None],
        "C (x)": [2, 0],
        "A B": [99, 99],
        "Kind": ["k", "z"],
    }
)


def stock(table=ODD, **roles):
    return read_stock(table, MEMORY, ReadOptions(columns={"stock": roles}))


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("a", [10, 6]),
        ("A - B-1", [6, 6]),
        ("A-B-1", [6, 6]),
        ("(A - B-1) * C (x)", [12, 0]),
        ("A - B-1 * C (x)", [2, 6]),
        ("A / C (x) * 1.5", [7.5, -1]),
        ("-(B-1 - A)", [6, 6]),
        ("12", [12, 12]),
    ],
)
def test_formulas(formula, values):
    assert stock(on_hand=formula).table["on_hand"].fillna(-1).tolist() == values


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("A - B", "no column 'B'"),
        ("__import__('os').getcwd()", "no column"),
        ("A ** 2", "cannot read"),
        ("(A - 1", "cannot read"),
        ("A +", "cannot read"),
        ("(" * 500 + "A", "may have 100"),
        ("A + Kind", "'k' is not a number"),
    ],
)
def test_what_is_no_formula_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        stock(on_hand=formula)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("stock.onhand=A", "Did you mean on_hand"),
        ("stok.on_hand=A", "Did you mean stock"),
        ("on_hand=A", "FILE.ROLE=COLUMN"),
        (["stock.on_hand=A", "stock.on_hand=Kind"], "2 times"),
        (["stock.on_hand=A", "stock.drop=Kind"], "COLUMN=VALUE"),
        ({"stock": "A"}, "a table of roles"),
    ],
)
def test_a_faulty_mapping_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        read_stock(ODD, MEMORY, ReadOptions(columns=columns))


def test_rows_are_kept_dropped_or_marked():
    assert stock(on_hand="A", keep="Kind=K").table["product"].tolist() == ["Rye"]
    assert stock(on_hand="A", drop="Kind=k").table["product"].tolist() == ["Roll"]
    assert stock(on_hand="A", blocked="Kind=z").table["on_hand"].tolist() == [10, 0]


def test_a_mapped_amount_is_taken_as_it_is_unless_its_parts_are_mapped_too():
    table = pd.DataFrame({"product": ["Rye"], "Free": 20, "Reserved": 5})
    assert stock(table, on_hand="Free").table["on_hand"].tolist() == [20]
    assert "stock.reserved=Reserved" in said(stock(table, on_hand="Free"))
    orders = pd.DataFrame({"product": ["Rye"], "date": "2024-01-22", "X": 10, "Y": 7})
    options = ReadOptions(columns={"open_orders": {"quantity": "X", "received": "Y"}})
    assert read_open_orders(orders, MEMORY, options).table["quantity"].tolist() == [3]


def test_with_a_header_nothing_is_guessed_and_a_change_is_told():
    pinned = {"product": "product", "on_hand": "Qty", "header": ["product", "Qty", "Name"]}
    changed = stock(pd.DataFrame({"product": ["Rye"], "Qty": 9, "On order": 5}), **pinned)
    assert changed.table[["on_hand", "on_order"]].fillna(-1).to_numpy().tolist() == [[9, -1]]
    assert "has gained 'On order' and lost 'Name'" in said(changed)
    with pytest.raises(InputError, match="no column 'Qty'"):
        stock(pd.DataFrame({"product": ["Rye"], "Stock": 9}), **pinned)


def test_the_demand_may_be_a_formula_which_the_model_remembers():
    sales = chain()
    boxed = sales.drop(columns="demand").assign(Boxes=sales["demand"] // 10, Loose=sales["demand"] % 10)
    first = read(boxed, columns={"sales": {"demand": "Boxes * 10 + Loose"}})
    assert_same(first, read(sales))
    assert_same(read(boxed, first.memory), first)


def test_a_plan_has_a_mapping_of_its_own():
    plan = pd.DataFrame({"Pvm": "2024-01-21", "Cents": [250, 990], "Version": ["final", "draft"]})
    mapping = {"future": {"date": "Pvm", "price": "Cents / 100", "keep": "Version=final"}}
    assert read_plan(plan, MEMORY, ReadOptions(columns=mapping)).values["price"].tolist() == [2.5]


def test_the_planners_own_vocabulary(write):
    own = write('[stock]\non_hand = ["Varastossa"]\nreserved = ["Varattu"]\nother = ["Hylly"]\n', "own.toml")
    table = pd.DataFrame({"product": ["Rye"], "Varastossa": 9, "Varattu": 2, "Hylly": 4})
    file = read_stock(table, MEMORY, ReadOptions(vocabulary=own))
    assert (file.table["on_hand"].tolist(), {n.level for n in file.notices}) == ([7], {"notice"})


@pytest.mark.parametrize(
    "path", sorted((Path(newsfuse.reading.vocabulary.__file__).parent / "exports").glob("*.toml"))
)
def test_a_shipped_vocabulary_has_a_source_and_only_known_keys(path):
    content = tomllib.loads(path.read_text("utf-8"))
    known = {
        "sales": {"date", "demand", "movement", "issue", "no_demand"},
        "stock": {*STOCK.roles},
        "open_orders": {*OPEN_ORDERS.roles, "coming", "not_coming"},
        "items": {*ITEMS.roles, "in_days", "parent", "of_parent"},
    }
    assert content.pop("name") and content.pop("source")
    for kind, table in content.items():
        assert "marks" in table
        assert set(table) - {"marks", "other", "store", "product"} <= known[kind]
