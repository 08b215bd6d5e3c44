import gzip
import io
import zipfile

import pandas as pd
import pytest

from newsfuse.reading.sheets import header, packing
from tests.reading.samples import assert_same, chain, csv, demand_of, lines, read, refusal, said

FRAME = chain()
TEXT = csv(FRAME)
HEADER, BODY = TEXT.split("\n", 1)
CLEAN = read(FRAME)


def workbook(startrow=0, **sheets):
    saved = io.BytesIO()
    with pd.ExcelWriter(saved, engine="xlsxwriter") as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=False, startrow=startrow, startcol=startrow)
    return saved.getvalue()


def zipped(text):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("export.csv", text)
    return saved.getvalue()


SAVED = {
    "utf-8 mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "cp1252": TEXT.encode("cp1252"),
    "one cp1252 letter": TEXT.encode().replace("ö".encode(), b"\xf6", 1),
    "split accents": TEXT.replace("ö", "o\u0308", 3),
    "cr": TEXT.replace("\n", "\r"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "tabs": csv(FRAME, sep="\t"),
    "bars": csv(FRAME, sep="|"),
    "declared semicolons": "sep=;\n" + csv(FRAME, sep=";", decimal=","),
    "titles": f"Sales report\nStore:,all\nDate,2024-02-01\n\n{TEXT}",
    "group names": f"Key,,,Values,,\n{TEXT}",
    "units": f"{HEADER}\n,,,pcs,€,-\n{BODY}",
    "empty rows and columns": "," + TEXT.replace("\n", ",\n,,,,,,,\n\n,"),
    "padded": TEXT.replace(",", " , "),
    "padded quotes": csv(FRAME, quoting=1).replace('","', '", "'),
    "upper case": f"{HEADER.upper()}\n{BODY}",
    "repeated header": TEXT.replace("\n2024-01-09,Köln,Rye", f"\n{HEADER}\n2024-01-09,Köln,Rye"),
    "total and note": f"{TEXT}Total,,,{FRAME.demand.sum()},,\nPrinted by the till\n",
    "unlabelled total": f"{TEXT},,,{FRAME.demand.sum()},,\n",
    "guarded ids": TEXT.replace("007", '"=""007"""'),
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped(TEXT),
    "parquet": FRAME.to_parquet(),
    "workbook": workbook(startrow=2, Notes=pd.DataFrame({"read me": ["hello"]}), Data=FRAME),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_is_read_by_its_content(write, form):
    assert_same(read(write(SAVED[form])), CLEAN)


def test_the_table_holds_the_values_of_the_file_in_order(write):
    sales = read(write(TEXT))
    expected = FRAME.sort_values(["product", "store", "date"])
    assert sales.table["store"].tolist() == expected["store"].tolist()
    assert demand_of(sales) == expected["demand"].tolist()
    assert sales.values["price"].tolist() == expected["price"].tolist()
    assert sales.table["period"].iloc[0] == 19723
    assert not sales.notices


def test_ids_stay_text(write):
    ids = ["007", "7", "Köln", "NA"]
    assert read(write(csv(chain(stores=ids)))).table["store"].cat.categories.tolist() == ids


@pytest.mark.parametrize(
    ("encoding", "stores"),
    [
        ("cp1251", ("Москва Центр", "Новосибирск")),
        ("cp932", ("東京駅前店", "おおさか支店")),
        ("cp1252", ("São João", "Köln")),
        ("cp1250", ("Łódź", "Wrocław")),
        ("cp850", ("Köln", "München")),
    ],
)
def test_code_pages_are_recognised_and_named(write, encoding, stores):
    sales = read(write(csv(chain(stores=stores)).encode(encoding)))
    assert set(sales.table["store"]) == set(stores)
    assert encoding in said(sales)


def test_a_stated_encoding_is_used_and_remembered(write):
    path = write(csv(chain(stores=("Plzeň", "Brno"))).encode("cp1250"))
    assert "Plzeň" in set(read(path, read(path, encoding="cp1250").memory).table["store"])
    assert "--encoding" in refusal(path, encoding="klingon")


def test_a_frame_is_not_changed_and_may_keep_its_keys_in_the_index():
    frame = FRAME.set_index(["date", "store"])
    before = frame.copy()
    assert_same(read(frame), CLEAN)
    pd.testing.assert_frame_equal(frame, before)


def test_in_a_folder_each_file_is_a_store(write, tmp_path):
    for store, rows in FRAME.groupby("store"):
        write(csv(rows.drop(columns="store")), f"{store}.csv")
    for name in ("~$007.xlsx", ".hidden.csv", "newsfuse.toml", "newsfuse-model/rules.csv"):
        write("not sales", name)
    write("date,store,product,order,target,note\n2024-01-21,007,Rye,5,5,\n", "orders.csv")
    sales = read(tmp_path)
    assert_same(sales, CLEAN)
    assert set(read(tmp_path / "007.csv", sales.memory).table["store"]) == {"007"}


def test_files_that_follow_on_in_time_are_one_store(write):
    paths = [
        write(lines("date,sales", [f"{year}-12-30", f"{year}-12-31"]), f"{year}.csv") for year in (2023, 2024)
    ]
    assert read(paths).table["store"].nunique() == 1


def test_each_worksheet_may_be_a_store(write):
    sheets = {store: rows.drop(columns="store") for store, rows in FRAME.groupby("store")}
    path = write(workbook(**sheets), "sales.xlsx")
    assert_same(read(path), CLEAN)
    assert len(read(path, sheet="köln").table) == 40
    assert "007" in refusal(path, sheet="Bonn")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (BODY, "starts with a row of data"),
        (TEXT.replace("Köln", '"Köln', 1), "line 2: a quotation mark"),
        (f"{TEXT}2024-01-21,Köln,Rye,5,1,25,0\n", "line 82: 7 cells"),
        (SAVED["gzip"][:-30], "cut off or damaged"),
        (SAVED["workbook"][:-30], "cut off or damaged"),
        (SAVED["parquet"][:-30], "damaged Parquet"),
        ("<html><table></table></html>", "web page"),
        (bytes(range(256)) * 4, "not text"),
        ("date,sales," + ",".join(map(str, range(6000))) + "\n2024-01-01,1", "limit of 5,000"),
        (TEXT.replace("Rye", "x" * 20_000, 1), "limit of 10,000"),
        (TEXT.replace("Rye", "x" * 200_000, 1), "limit of 10,000"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "file",
)
def test_a_broken_file_is_refused_by_name(write, content, message):
    refused = refusal(write(content))
    assert "sales.csv" in refused
    assert message in refused


def test_a_missing_file_or_empty_folder_is_named(tmp_path):
    assert "There is no file" in refusal(tmp_path / "nothing.csv")
    assert "holds no" in refusal(tmp_path)


def test_limits_on_bytes_and_rows_hold_also_inside_gzip(write, monkeypatch):
    monkeypatch.setattr(header, "MAX_ROWS", 50)
    assert "limit of 50" in refusal(write(TEXT))
    monkeypatch.setattr(packing, "MAX_BYTES", 2000)
    assert "limit of 2,000" in refusal(write(SAVED["gzip"]))


def test_a_cut_off_line_is_named(write):
    assert "fewer cells than the header (81)" in said(read(write(TEXT[:-10])))


def test_line_numbers_count_breaks_inside_cells(write):
    text = 'date,sales,note\n2024-01-01,5,"two\nlines"\n\n2024-01-02,many,\n'
    assert "line 5, column 'sales': 'many'" in refusal(write(text))
