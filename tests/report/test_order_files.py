import errno
import json
import re
from pathlib import Path

import pandas as pd
import pytest

import newsfuse
from newsfuse.report.orders import details
from newsfuse.report.orders.by_supplier import COLUMNS, file_names, write_by_supplier
from tests.report.mornings import morning_of, page_of, repeated


def lines(**suppliers):
    rows = [("2024-01-01", "A", "tea", order, 6.0, order / 6, name) for name, order in suppliers.items()]
    return pd.DataFrame(rows, columns=COLUMNS).assign(supplied_by="")


def snapshot(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_each_supplier_gets_units_and_packs_and_no_old_file_stays(tmp_path):
    (tmp_path / "orders-mine.csv").write_text("my own")
    write_by_supplier(lines(Old=6, Acme=6), tmp_path)
    write_by_supplier(lines(Acme=18, Idle=0), tmp_path)
    header = "date,store,product,order,pack,packs,supplier\n"
    assert snapshot(tmp_path) == {
        "orders-acme.csv": f"{header}2024-01-01,A,tea,18,6,3,Acme\n",
        "orders-idle.csv": header,
        "orders-mine.csv": "my own",
    }


def test_a_name_never_decides_where_a_file_goes():
    names = [
        "../up",
        "/etc/up",
        "up",
        "UP",
        "C:\\up",
        "..",
        "*",
        "CON",
        "",
        "no supplier",
        "é" * 300,
        "é" * 301,
    ]
    files = list(file_names(names).values())
    assert len({name.casefold() for name in files}) == len(names)
    assert all(re.fullmatch(r"orders-[\w-]+\.csv", name) and len(name.encode()) < 255 for name in files)


def test_a_file_of_the_planners_is_not_replaced(tmp_path):
    (tmp_path / "orders-b.csv").write_text("my own")
    with pytest.raises(newsfuse.InputError, match=r"orders-b\.csv"):
        write_by_supplier(lines(A=6, B=6), tmp_path)
    assert snapshot(tmp_path) == {"orders-b.csv": "my own"}


def test_a_full_disk_leaves_last_nights_files(tmp_path, monkeypatch):
    write_by_supplier(lines(A=6, Old=6), tmp_path)
    before, written = snapshot(tmp_path), []

    def fills_up(descriptor):
        written.append(descriptor)
        if len(written) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fills_up)
    with pytest.raises(newsfuse.InputError, match="No space"):
        write_by_supplier(lines(A=12, B=12), tmp_path)
    assert snapshot(tmp_path) == before


def test_several_outputs_come_from_flags_or_the_config(cli, model):
    newsfuse.save_model(model)
    assert cli("predict -o a.csv -o a.html").out == ""
    Path("newsfuse.toml").write_text("[predict]\noutput = ['b.csv', 'b.html']\nby-supplier = 'send'\n")
    cli("predict")
    assert all(Path(f"a.{kind}").read_bytes() == Path(f"b.{kind}").read_bytes() for kind in ("csv", "html"))
    assert len(pd.read_csv("send/orders-no-supplier.csv")) == 12
    for bad in ("-o c.txt", "-o a.csv/c.csv", "--by-supplier a.csv"):
        cli(f"predict -o c.csv {bad}", code=2)
        assert not Path("c.csv").exists()


def test_a_night_without_a_delivery_empties_the_folder(model, tmp_path):
    newsfuse.predict(model, by_supplier=tmp_path / "send")
    items = pd.DataFrame({"product": model.rules[0].products[:1], "delivery_days": "Tue"}).assign(product="")
    orders = newsfuse.predict(model, items=items, output=tmp_path / "o.html", by_supplier=tmp_path / "send")
    assert (len(orders), orders.columns[-1], snapshot(tmp_path / "send")) == (0, "review", {})
    assert "No item has a delivery" in (tmp_path / "o.html").read_text("utf-8")


def detailed(morning):
    content = re.search(r'id="orders">(.*?)</script>', page_of(morning))[1]
    return [int(row) for row in json.loads(content)["details"]]


def test_a_large_page_keeps_the_details_of_its_exceptions(morning, monkeypatch):
    marked = morning.orders.index[morning.orders["review"] != ""].tolist()
    assert len(detailed(morning)) == len(morning.orders)
    monkeypatch.setattr(details, "EVERY_LINE_UP_TO", 20)
    assert sorted(detailed(repeated(morning, 2))) == marked
    monkeypatch.setattr(details, "PAGE_BYTES", 1)
    assert detailed(morning) == [morning.facts["stake"].argmax()]


def test_the_page_tells_of_the_nights_warnings(model):
    assert "&lt;i&gt;promo&lt;/i&gt; in the coming periods" in page_of(morning_of(model))
