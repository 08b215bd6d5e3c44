"""The order book and the suppliers' files, night after night."""

import errno
import shutil
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

import newsfuse
from newsfuse.domain.calendar import Calendar
from newsfuse.reading import ReadOptions
from newsfuse.report.orders import outputs
from newsfuse.report.orders.book import Book
from newsfuse.report.orders.purchase_orders import order_date
from tests.steady import DEMAND, steady_sales, table

ITEMS = """product,supplier,lead,pack,unit_cost,supplier_item,description
    bread,Mill,3,5,2,M-1,Loaf tea,Mill,3,,8.25,M-2,Assam milk,Dairy,1,,,,"""
STORES = ("007", "=B")
SUNDAY, MONDAY = Path("book/2024-02-11.csv"), Path("book/2024-02-12.csv")


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(steady_sales(stores=STORES), items=table(ITEMS), b=9, h=1, horizon=2, jobs=1)


@pytest.fixture
def night(model, tmp_path, monkeypatch, heard):
    """The bread that each store orders for its first delivery, so many nights after Sunday's."""
    monkeypatch.chdir(tmp_path)

    def night(later=0, bread=20, **options):
        rows = [(store, name, bread if name == "bread" else 0) for store in STORES for name in DEMAND]
        options = {
            "book": "book",
            "stock": pd.DataFrame(rows, columns=["store", "product", "on_hand"]),
        } | options
        if later:
            options["sales"] = steady_sales(later, STORES, start="2024-02-12")
        orders = newsfuse.predict(model, listener=heard, **options)
        return orders.query("product == 'bread'")["order"].tolist()[:2]

    return night


def snapshot():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_suppliers_file_is_a_purchase_order_for_what_cannot_wait(night, heard):
    night(book=None, by_supplier="send")
    mill, dairy = (pd.read_csv(f"send/orders-{name}.csv", dtype=str) for name in ("mill", "dairy"))
    assert mill.drop(columns="order_number")[:2].to_csv(index=False).split() == [
        "date,store,product,order,pack,packs,supplier,order_date,delivery_date,supplier_item,description,"
        "unit_cost,total,order_total",
        "2024-02-14,007,bread,10,5,2,Mill,2024-02-11,2024-02-14,M-1,Loaf,2,20,36.5",
        "2024-02-14,007,tea,2,,,Mill,2024-02-11,2024-02-14,M-2,Assam,8.25,16.5,36.5",
    ]
    assert pd.factorize(pd.concat([mill, dairy])["order_number"])[0].tolist() == [0, 0, 1, 1, 2, 3]
    assert dairy.columns[-1] == "delivery_date"
    assert "4 deliveries are worth 73.00" in heard.messages["purchases"]
    assert heard.messages["can-wait"].startswith("6 orders")


def test_a_later_next_run_sends_and_books_more_of_the_horizon(night):
    night(next_run=2, by_supplier="send")
    for path in (SUNDAY, "send/orders-mill.csv"):
        assert set(pd.read_csv(path).query("product == 'tea'")["date"]) == {"2024-02-14", "2024-02-15"}
    with pytest.raises(newsfuse.InputError, match="--horizon 3"):
        night(next_run=3)


def test_earlier_nights_count_as_open_until_their_dates(night):
    assert night(bread=50) == [0, 0]
    assert night(adjust=table("product,order bread,40")) == [40, 40]
    assert night(1, bread=10) == night(2, bread=0) == [0, 0]
    assert night(3, bread=0) == [10, 10]  # they were due that day


@pytest.mark.parametrize(("next_run", "is_missed"), [(1, True), (2, False)])
def test_a_delivery_day_whose_night_was_missed_is_named(night, heard, next_run, is_missed):
    items = table("product,delivery_days tea,Thu")  # to be ordered after Monday's sales
    night(items=items, next_run=next_run), night(2, items=items)
    assert ("ordered for 2024-02-15 from Mill." in heard.messages.get("book-missed-night", "")) == is_missed


def test_open_orders_take_the_books_place(night):
    night(adjust=table("product,order bread,40"))
    assert night(1, open_orders=table("store,product,date,quantity 007,bread,2024-02-14,40")) == [0, 10]
    assert MONDAY.exists()


def test_a_rerun_orders_nothing_twice_and_keeps_the_numbers(night, heard):
    night()
    assert night(1, bread=10, by_supplier="send") == [10, 10]
    before, first = snapshot(), pd.read_csv(MONDAY)
    night(1, bread=10, by_supplier="send")
    assert (snapshot(), "book-replaced" in heard.messages) == (before, False)
    night(1, bread=90)
    assert SUNDAY.read_bytes() == before[str(SUNDAY)]
    assert pd.read_csv(MONDAY).equals(first.query("product != 'bread'").reset_index(drop=True))
    assert "book-replaced" in heard.messages


def test_the_planners_changes_count_and_are_never_replaced(night):
    night()
    booked = pd.read_csv(SUNDAY, dtype=str).assign(remark="phoned")
    booked.loc[(booked["product"] == "bread") & (booked["store"] == "007"), "order"] = "40,0"
    booked["store"] = booked["store"].str.lstrip("0")
    booked["date"] = pd.to_datetime(booked["date"]).dt.strftime("%d.%m.%Y")
    booked.to_csv(SUNDAY, sep=";", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    before = snapshot()
    with pytest.raises(newsfuse.InputError, match="has been changed"):
        night(by_supplier="send", output="orders.csv")
    assert snapshot() == before
    assert night(1, bread=10) == [0, 10]


def test_an_older_night_cannot_rewrite_what_later_ones_counted_on(night, heard):
    night(), night(1)
    before = snapshot()
    assert night() == [10, 10]
    assert "2024-02-12.csv" in heard.messages["book-older-night"]
    with pytest.raises(newsfuse.InputError, match="already has 2024-02-12"):
        night(bread=90)
    assert snapshot() == before


def test_orders_that_could_not_be_sent_are_not_booked(night):
    night()
    Path("send").mkdir()
    Path("send/orders-mill.csv").write_text("my own")
    before = snapshot()
    for later in (0, 1):
        with pytest.raises(newsfuse.InputError, match="not a supplier's orders"):
            night(later, bread=90, by_supplier="send")
        assert snapshot() == before


def test_a_run_that_was_cut_off_is_named_until_it_is_run_again(night, heard, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(outputs, "write_by_supplier", mock.Mock(side_effect=KeyboardInterrupt))
        night(by_supplier="send")
    night(1)
    assert "2024-02-11.csv was cut off" in heard.messages.pop("book-cut-off")
    night(), night(1)
    assert "book-cut-off" not in heard.messages


def test_a_full_disk_leaves_the_book_as_it_was(night, monkeypatch):
    night()
    before = snapshot()

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(newsfuse.InputError, match="No space"):
        night(bread=90)
    assert snapshot() == before


def test_a_night_saved_under_another_name_is_named(night, heard):
    night()
    SUNDAY.rename(SUNDAY.with_suffix(".xlsx"))
    night(1)
    assert "2024-02-11.xlsx did not count" in heard.messages["book-other-files"]


@pytest.mark.parametrize("index", [None, "", "[1]", '{"2024-02-11.csv": {}}'])
def test_a_released_book_opens_with_or_without_its_index(model, tmp_path, index):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures" / "book", tmp_path / "book")
    if index is not None:
        (folder / ".index.json").write_text(index)
    coming, _ = Book(folder, model.calendar, model.end + 2).open_orders(model.memory, ReadOptions())
    rows = coming.table.query("product == 'bread'").eval(f"period = period - {model.end}")
    assert rows[["store", "period", "quantity"]].to_numpy().tolist() == [
        [store, period, 10] for period in (3, 4) for store in STORES
    ]


@pytest.mark.parametrize(
    ("calendar", "last_sales", "day"),
    [(Calendar("week", 4), "2024-02-05", "2024-02-11"), (Calendar("month", 14), "2024-02-15", "2024-02-29")],
)
def test_an_order_is_dated_by_the_end_of_the_last_period(calendar, last_sales, day):
    assert order_date(calendar, int(calendar.periods(last_sales))) == day
