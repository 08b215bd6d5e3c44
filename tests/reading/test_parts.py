"""Reading in parts gives what reading at once does."""

import gzip
import tempfile

import numpy as np
import pandas as pd
import pytest

from newsfuse.errors import InputError
from newsfuse.reading import ReadOptions, read_sales, read_sales_in_parts
from newsfuse.reading.parts import spill
from newsfuse.reading.sales import read as reading
from tests.reading.samples import chain, csv

PRODUCTS = [f"P{n}" for n in range(8)]


def a_range():
    """With an offer on one product, a late and a stopped product, a chain-wide total and attributes."""
    frame, rng = chain(40, ("A", "B", "007"), PRODUCTS).drop(columns="promo"), np.random.default_rng(1)
    day, product = (frame["date"] - frame["date"].min()).dt.days, frame["product"]
    frame = frame.assign(
        demand=rng.poisson(1.2, len(frame)),
        offer=np.select(
            [(product == "P6") & (day == 33), (product == "P7") & (day == 9)], ["BOGO", "2 for 1"], ""
        ),
        rain=day % 5 / 2,
        brand="B" + (product > "P3").astype(str),
        region=frame["store"] + " land",
    )
    frame = frame[((product != "P0") | (day > 20)) & ((product != "P1") | (day < 8))]
    return frame.assign(kpi=frame.groupby("date")["demand"].transform("sum"))


RANGE = a_range()
SOLD = RANGE[RANGE["demand"] > 0]


@pytest.fixture(autouse=True)
def small_sample(monkeypatch, tmp_path):
    monkeypatch.setattr(spill, "_FIRST_ROWS", 0)
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))


@pytest.fixture
def streamed(monkeypatch):
    """Fails if the files are read whole after all."""

    def in_parts(*arguments):
        with monkeypatch.context() as patch:
            patch.delattr(reading, "_drafted_whole")
            return list(read_sales_in_parts(*arguments, rows=250))

    return in_parts


def assert_alike(parts, whole):
    assert len(parts) == parts[0].extent.parts > 2
    products = [product for part in parts for product in part.table["product"].unique()]
    assert len(products) == len(set(products)) == parts[0].extent.products
    for part in parts:
        assert part.memory == whole.memory
        assert set(part.notices) == set(whole.notices)
        assert part.values.dtypes.equals(whole.values.dtypes)
        assert (part.extent.first, part.extent.last_known) == (whole.extent.first, whole.extent.last_known)

    def joined(sales):
        ids = {"product": str, "store": str}
        rows = pd.concat(s.table.astype(ids).join(s.values).merge(s.attributes) for s in sales)
        return rows.sort_values(["product", "store", "period"], ignore_index=True)

    pd.testing.assert_frame_equal(joined(parts), joined([whole]))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (RANGE, {}),
        (SOLD, {}),
        (SOLD, {"period": "week", "through": "2024-02-06"}),
        (SOLD.loc[SOLD.index.repeat(SOLD["demand"])].assign(demand=-1, receipt=lambda t: range(len(t))), {}),
        (RANGE, {"drop": ("product=P2", "product=P3", "product=P4")}),
    ],
    ids=["all rows", "no zeros", "weeks", "goods issues", "filtered"],
)
def test_parquet(tmp_path, streamed, frame, options):
    frame.to_parquet(path := tmp_path / "sales.parquet", index=False)
    assert_alike(streamed(path, ReadOptions(**options)), read_sales(path, ReadOptions(**options)))
    assert not list((tmp_path / "temp").iterdir())


def test_a_partitioned_folder(tmp_path, streamed):
    RANGE.to_parquet(folder := tmp_path / "sales", index=False, partition_cols=["store"])
    whole = read_sales(folder)
    assert whole.table.equals(read_sales(RANGE).table)
    assert whole.table.equals(read_sales(sorted(folder.glob("*/*"))).table)
    assert_alike(streamed(folder), whole)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_text_with_a_total_row(write, streamed, pack):
    totals = RANGE.groupby(["date", "store"], as_index=False)["demand"].sum().assign(product="All Total")
    frame = pd.concat([totals, RANGE.drop(columns="kpi")])
    path = write(pack(("Sales\n" + csv(frame, sep=";", decimal=",", date_format="%m/%d/%Y")).encode()))
    assert_alike(streamed(path), read_sales(path))


def test_a_file_for_each_store_and_newer_sales(write, streamed):
    paths = [write(csv(rows.drop(columns="store")), f"{store}.csv") for store, rows in SOLD.groupby("store")]
    assert_alike(streamed(paths), read_sales(paths))
    memory = read_sales(paths, ReadOptions(through="2024-01-05", missing="zero")).memory
    assert_alike(streamed(paths, ReadOptions(), memory), read_sales(paths, memory=memory))


def test_what_cannot_be_streamed_is_still_cut():
    assert_alike(list(read_sales_in_parts(SOLD, rows=250)), read_sales(SOLD))
    assert len(list(read_sales_in_parts(SOLD))) == 1


def test_a_fault_comes_before_any_part_and_names_its_line(write):
    text = csv(RANGE) + "2024-02-10,A,P7,many,1,,0,BTrue,A land,1\n"
    with pytest.raises(InputError, match=f"line {len(RANGE) + 2}, column 'demand': 'many'"):
        next(read_sales_in_parts(write(text), rows=250))
