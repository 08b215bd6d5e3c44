"""A range that waits on disk gives what one in memory does."""

import pickle
import tempfile

import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.running import stash
from newsfuse.running.stash import Stash
from tests.simulated import sales


def test_only_the_first_items_stay_in_memory_and_all_come_back(monkeypatch):
    monkeypatch.setattr(stash, "MOST_HELD", 250_000)
    items = [(str(k), np.arange(3) + k, np.full(12_000, k / 7)) for k in range(9)]
    kept = Stash(items)
    assert [own is item for own, item in zip(kept, items, strict=True)] == [True] * 3 + [False] * 6
    np.testing.assert_equal([list(kept), list(kept[::-2]), kept[-1]], [items, items[::-2], items[-1]])
    np.testing.assert_equal(pickle.loads(pickle.dumps(kept)), items)
    assert Stash("ab").frozen() == ("a", "b")


def test_a_temporary_folder_that_cannot_be_written_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(stash, "MOST_HELD", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(newsfuse.InputError, match=r"gone.*set TMPDIR"):
        Stash("ab")


def run_every_command(folder):
    table = sales(stores=3, days=100, products=("bread", "cake", "pie")).assign(sent=90)
    earlier, options = table[table["date"] < table["date"].max()], {"b": 9, "h": 1, "orders_col": "sent"}
    stock = table[["store", "product"]].drop_duplicates().assign(on_hand=40)
    newsfuse.fit(earlier, **options, model=folder)
    newsfuse.predict(folder, sales=table, stock=stock, output=[folder / "orders.csv", folder / "orders.html"])
    newsfuse.fit(table, **options, model=folder, reuse=True)
    tables = [
        newsfuse.explain(folder, store="S1", stock=stock),
        newsfuse.backtest(table, **options, report=folder / "backtest"),
        newsfuse.forecast(table, ignore="sent"),
    ]
    files = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}
    return files, pd.concat(tables).to_csv()


def test_every_command_gives_the_same_with_nothing_held_in_memory(monkeypatch, tmp_path):
    in_memory = run_every_command(tmp_path / "a")
    monkeypatch.setattr(stash, "MOST_HELD", -1)
    assert run_every_command(tmp_path / "b") == in_memory
    assert isinstance(newsfuse.load_model(tmp_path / "b").rules, Stash)
