"""Where workbooks, Parquet and code pages do not hold what they seem to."""

from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from newsfuse.errors import InputError
from newsfuse.reading import read_stock
from tests.reading.samples import assert_sold, csv, dates_of, demand_of, read, refusal, said, small

SALES = small()
ROWS = [["date", "store", "sales"], [45292, 7, 5], [45293, 7, 6]]


def workbook(path, rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(path := path / "sales.xlsx")
    return path


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
def test_an_error_is_no_blank(tmp_path, write, error):
    assert f"row 4, column 'sales': '{error}'" in refusal(workbook(tmp_path, [*ROWS, [45294, 7, error]]))
    assert error in refusal(write(f"date,sales\n2024-01-01,4\n2024-01-02,{error}\n"))


def test_a_formula_without_its_result(tmp_path):
    assert "save it" in refusal(workbook(tmp_path, [*ROWS, [45294, 7, "=C2+C3"]]))
    for result, name in ((0, "placeholder.xlsx"), (11, "computed.xlsx")):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate([*ROWS, [45294, 7]]):
                sheet.write_row(number, 0, row)
            sheet.write_formula("C4", "=C2+C3", None, result)
    assert "save it" in refusal(tmp_path / "placeholder.xlsx")
    assert demand_of(read(tmp_path / "computed.xlsx")) == [5, 6, 11]


def test_serials_count_from_the_workbooks_own_epoch(tmp_path):
    path = workbook(tmp_path, ROWS, lambda book: setattr(book, "epoch", openpyxl.utils.datetime.MAC_EPOCH))
    assert dates_of(read(path)) == ["2028-01-02", "2028-01-03"]


def test_a_hidden_sheet_is_named_and_can_be_read(tmp_path):
    def hide(book):
        sheet = book.create_sheet("Kiel")
        sheet.sheet_state = "hidden"
        for row in [ROWS[0], [45292, 8, 9]]:
            sheet.append(row)

    path = workbook(tmp_path, ROWS, hide)
    assert "hidden sheet 'Kiel'" in said(read(path))
    assert demand_of(read(path, sheet="kiel")) == [9]


def test_an_id_that_was_a_number_matches_its_text(tmp_path, write):
    stock = read_stock(write("store,on_hand\n0007,3\n", "stock.csv"), read(workbook(tmp_path, ROWS)).memory)
    assert stock.table["store"].tolist() == ["7"]
    assert "'0007' as '7'" in said(stock)
    memory = read(write("date,store,sales\n2024-01-01,0007,4\n")).memory
    assert read_stock(workbook(tmp_path, [["store", "on_hand"], [7, 3]]), memory).table["store"][0] == "0007"
    assert read_stock(write("store,on_hand\n7,3\n", "stock.csv"), memory).table["store"][0] == "7"


@pytest.mark.parametrize(
    ("ids", "spelled"),
    [
        (pa.array([2**53 + 1, 2**53 + 3, None]), [str(2**53 + 1), str(2**53 + 3)]),
        (pa.array([Decimal(17), Decimal(200), None], pa.decimal128(38, 10)), ["17", "200"]),
    ],
)
def test_parquet_ids_keep_their_digits(tmp_path, ids, spelled):
    pq.write_table(
        pa.table({"date": ["2024-01-01"] * 3, "sku": ids.take([2, 0, 1]), "qty": [1, 2, 3]}),
        path := tmp_path / "s",
    )
    assert read(path).table["product"].tolist() == spelled


def test_sparks_timestamps_are_in_utc(tmp_path):
    stamps = SALES["date"].dt.tz_localize("Europe/Berlin").dt.tz_convert(None)
    SALES.assign(date=stamps).to_parquet(path := tmp_path / "s", use_deprecated_int96_timestamps=True)
    assert_sold(read(path), SALES)
    assert_sold(read(path, timezone="Europe/Berlin"), SALES)


def test_partitions_of_text_files(write, tmp_path):
    for store, rows in SALES.groupby("store"):
        write(csv(rows.drop(columns="store")), f"sales/store=00{store}/data.csv")
    assert set(read(tmp_path / "sales").table["store"]) == {"003", "005", "008"}


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("quoted_lines", [1, 1000])
def test_lines_that_were_quoted_as_a_whole(write, separator, quoted_lines):
    lines = csv(SALES, sep=separator).splitlines()
    assert_sold(
        read(write("\n".join([*map('"{}"'.format, lines[:quoted_lines]), *lines[quoted_lines:]]))), SALES
    )


NAMES = {
    "cp932": "東京店 大阪店 名古屋店 食パン あんパン メロンパン クロワッサン",
    "euc_jp": "東京店 大阪店 名古屋店 食パン あんパン メロンパン クロワッサン",
    "gb18030": "北京店 上海店 广州店 深圳店 面包 蛋糕 牛奶 油条 豆浆",
    "cp949": "서울점 부산점 대구점 인천점 식빵 단팥빵 우유 케이크",
    "cp950": "台北店 高雄店 新竹店 台中店 麵包 蛋糕 牛奶 豆漿 吐司",
    "cp1251": "Москва Казань Самара Омск Новосибирск Пермь Хлеб Молоко",
}


@pytest.mark.parametrize("page", NAMES)
@pytest.mark.parametrize("count", [1, 2, 3, 9])
def test_other_scripts_are_read_rightly_or_refused(write, page, count):
    stores = NAMES[page].split()[: 9 if page == "cp1251" else count]
    path = write(csv(pd.DataFrame({"date": "2024-01-01", "store": stores, "qty": 5})).encode(page))
    assert set(read(path, encoding=page).table["store"]) == set(stores)
    try:
        assert set(read(path).table["store"]) == set(stores)
    except InputError as error:
        assert "--encoding" in str(error)
        assert count < 9 or page in ("euc_jp", "gb18030")  # which share their range of characters
