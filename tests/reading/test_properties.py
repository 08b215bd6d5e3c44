import gzip
import os

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from newsfuse.errors import InputError
from newsfuse.reading import diagnose, read_costs, read_plan, read_sales, read_stock, read_supply
from tests.reading.samples import assert_same, chain, csv, read

EXAMPLES = int(os.environ.get("NEWSFUSE_EXAMPLES", "40"))
seeded = settings(
    max_examples=EXAMPLES,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

MEMORY = read(chain()).memory
DATE_SPELLINGS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%Y%m%d",
    "%d %b %Y",
    "%A, %B %d, %Y",
    "%Y-%m-%dT23:00+05:00",
]
IDS = ["007", "7", "NA", "Köln", "a,b", "x;y", '12" pizza', "1.10", "São João", "=1+1"]
CELLS = [
    "",
    "1",
    "0",
    "-3",
    "1,5",
    "1.234",
    "x",
    "Total",
    "2024-01-01",
    "2024-01-08",
    "1/2/24",
    "45292",
    "2919-01-01",
    "9@",
    '"',
    "1e400",
]
NAMES = [
    "date",
    "store",
    "product",
    "sales",
    "open",
    "year",
    "month",
    "week",
    "2024-01-01",
    "2024-01-02",
    "",
    "Total",
]
NAMES += ["price", "on_hand", "pack", "b", "available", "Store 1", "Store 2", "ordered"]


@seeded
@given(
    stores=st.lists(st.sampled_from(IDS), min_size=1, max_size=3, unique=True),
    start=st.dates(pd.Timestamp("2001-01-01").date(), pd.Timestamp("2030-01-01").date()),
    freq=st.sampled_from(["D", "7D", "MS", "ME"]),
    date_spelling=st.sampled_from(DATE_SPELLINGS),
    marks=st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\xa0", ",")]),
    currency=st.sampled_from(["{}", "${}", "{} €"]),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Sales by day\n\n"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    order=st.permutations(range(6)),
)
def test_any_supported_spelling_reads_back_equal(
    write,
    stores,
    start,
    freq,
    date_spelling,
    marks,
    currency,
    separator,
    line_end,
    encoding,
    title,
    pack,
    order,
):
    frame = chain(days=35, stores=stores, start=start, freq=freq)
    local = str.maketrans({",": marks[0], ".": marks[1]})
    spelled = frame.assign(
        date=frame["date"].dt.strftime(date_spelling),
        demand=[f"{value:,}".translate(local) for value in frame["demand"]],
        price=[currency.format(f"{value:.2f}".translate(local)) for value in frame["price"]],
        promo=frame["promo"].map({0: "no", 1: "yes"}),
    )
    text = title + csv(spelled.sample(frac=1, random_state=0).iloc[:, order], sep=separator)
    sales = read(write(pack(text.replace("\n", line_end).encode(encoding))))
    assert_same(sales, read(frame))
    assert sales.table["demand"].sum() == frame["demand"].sum()
    assert set(sales.calendar.labels(sales.table["period"])) == set(frame["date"].astype(str))


@st.composite
def damaged_files(draw):
    data = bytearray(csv(chain(days=4)).encode())
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 30))] = draw(st.binary(max_size=4))
    return bytes(data)


@st.composite
def odd_tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4)) + draw(
        st.sampled_from([[], ["date", "sales"]])
    )
    usual = {"date": CELLS[8:10], "sales": CELLS[:4]}
    row = st.tuples(*(st.sampled_from(usual.get(name, CELLS)) for name in names))
    return "\n".join(map(";".join, [names, *draw(st.lists(row, max_size=5))])).encode()


MARKED = st.tuples(
    st.sampled_from([b"", b"PAR1", b"PK\x03\x04", b"\x1f\x8b", b"\xff\xfe", b"\xd0\xcf\x11\xe0"]), st.binary()
)


@settings(seeded, max_examples=2 * EXAMPLES)
@given(st.one_of(MARKED.map(b"".join), damaged_files(), odd_tables()))
def test_any_bytes_give_a_table_or_a_clear_error(write, data):
    path = write(data)
    for memory in (None, MEMORY):
        try:
            sales = read_sales(path, memory=memory)
        except InputError as error:
            assert str(error).endswith(".")
        else:
            assert not sales.table.duplicated(["product", "store", "period"]).any()
            assert not (sales.table["demand"] < 0).any() and not np.isinf(sales.table["demand"]).any()
            assert (
                len(sales.values) == len(sales.table) >= sum(store.rows for store in diagnose(sales).stores)
            )
    for reader in (read_plan, read_stock, read_costs, read_supply):
        try:
            assert len(reader(path, MEMORY).table)
        except InputError as error:
            assert str(error).endswith(".")
