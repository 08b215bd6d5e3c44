import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import chain, csv, demand_of, read, refusal, said


def column(cells, name="sales", separator=";"):
    rows = (f'2024-01-{day:02}{separator}"{cell}"' for day, cell in enumerate(cells, 1))
    return "\n".join([f"date{separator}{name}", *rows])


def covariate(write, cells):
    frame = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=len(cells)), "sales": 50, "x": cells})
    return read(write(csv(frame)))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.50", 1234.5),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
        (" $1,493,660 ", 1493660),
        ("R$ 3,20", 3.2),
        ("3,20 €", 3.2),
        ("12,-", 12),
        (" $ -   ", 0),
        ("0,125", 0.125),
        ("1,5E+03", 1500),
        ("１２", 12),
        ("12 pcs", 12),
    ],
)
def test_spellings(write, cell, value):
    assert demand_of(read(write(column([cell, "7"])))) == [value, 7]


def test_signs_per_cent_and_blanks(write):
    sales = covariate(write, ["(1.5)", "2.5-", "−3.5", "-$4", "12.5%", "NA", "-", "n/a"])
    np.testing.assert_equal(sales.values["x"].to_numpy(), [-1.5, -2.5, -3.5, -4, 0.125, *[np.nan] * 3])
    assert [notice.code for notice in sales.notices] == ["odd-value"]  # per cent beside plain numbers


@pytest.mark.parametrize(
    "cells", [["yes", "No", "no"], ["WAHR", "FALSCH", "0"], ["x", "", ""], ["1", "", ""]]
)
def test_yes_and_no(write, cells):
    assert covariate(write, cells).values["x"].tolist() == [1, 0, 0]


@pytest.mark.parametrize("separator", [";", ","])
def test_an_ambiguous_demand_is_refused_until_the_mark_is_given(write, separator):
    path = write(column(["987", "1.214"], separator=separator))
    assert "line 3, column 'sales': '1.214'" in refusal(path)
    assert "--decimal" in refusal(path)
    assert demand_of(read(path, decimal=",")) == [987, 1214]
    assert demand_of(read(path, decimal=".")) == [987, 1.214]


def test_between_commas_the_point_is_decimal(write):
    assert demand_of(read(write(column(["1.214", "2"], separator=",")))) == [1.214, 2]
    assert demand_of(read(write(column(["1,214", "2"], separator=",")))) == [1214, 2]


def test_another_column_or_the_memory_settles_the_mark(write):
    sales = read(write("date;sales;price\n2024-01-01;1.214;1,5\n2024-01-02;987;2\n"))
    assert demand_of(sales) == [1214, 987]
    assert demand_of(read(write("date;sales;price\n2024-01-03;1.300;2\n"), sales.memory)) == [1300]
    assert demand_of(read(write("date,sales,price\n2024-01-03,1.300,2\n"), sales.memory)) == [1.3]


def test_stored_numbers_have_no_mark():
    frame = pd.DataFrame({"date": ["2024-01-01", "2024-01-02"], "sales": [1.214, "2,5"]})
    assert demand_of(read(frame, decimal=",")) == [1.214, 2.5]


def test_a_stray_word_blanks_a_covariate(write):
    frame = chain().astype({"price": object})
    frame.loc[4, "price"] = "/2.06"
    sales = read(write(csv(frame)))
    assert sales.values["price"].isna().sum() == 1
    assert "line 6, column 'price': '/2.06'" in said(sales)


@pytest.mark.parametrize("word", ["closed", "yes", "inf", "1e99", "1.2k", "12 34", "1,2,3", "#DIV/0!"])
def test_a_stray_word_in_the_demand_stops_the_run(write, word):
    assert f"line 3, column 'sales': '{word}' is not a number" in refusal(write(column(["5", word, "7"])))
