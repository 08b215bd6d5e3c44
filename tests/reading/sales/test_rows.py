import numpy as np
import pandas as pd

from tests.reading.samples import assert_same, chain, csv, dates_of, demand_of, read, refusal, said

FRAME = chain()


def slow_movers():
    frame = chain(days=90).drop(columns=["price", "promo"])
    frame["demand"] = np.random.default_rng(1).poisson(1.5, len(frame)) + (frame.index < 4)
    return frame.assign(rain=frame["date"].dt.day % 4 * 0.5)


def receipts(frame):
    sold = frame.loc[frame.index.repeat(frame["demand"])].assign(demand=1).reset_index(drop=True)
    return sold.assign(paid=np.random.default_rng(2).choice(["cash", "card"], len(sold)))


def test_repeated_rows_name_both_lines(write):
    path = write(csv(pd.concat([FRAME, FRAME[5:6].assign(demand=1)])))
    refused = refusal(path)
    assert "line 7 and line 82 are both for store 'Köln', product 'Roll' on 2024-01-02" in refused
    assert "--duplicates" in refused
    total = FRAME["demand"].sum()
    assert sum(demand_of(read(path, duplicates="sum"))) == total + 1
    assert sum(demand_of(read(path, duplicates="last"))) == total + 1 - FRAME["demand"][5]


def test_an_export_pasted_twice_is_not_taken_for_receipts():
    assert "--duplicates" in refusal(pd.concat([FRAME, FRAME]))
    assert "--duplicates" in refusal(pd.concat([FRAME, FRAME[40:], FRAME[70:]]))


def test_the_later_file_wins_but_not_with_a_blank(write):
    earlier = FRAME[:60].assign(demand=FRAME["demand"].where(FRAME.index < 40, 999))
    paths = [write(csv(rows), f"export-{n}.csv") for n, rows in ((9, earlier), (10, FRAME[40:]))]
    write(csv(FRAME[76:].assign(demand=None)), "export-11.csv")
    sales = read(paths[0].parent)
    assert_same(sales, read(FRAME))
    assert "24 rows" in said(sales)


def test_receipts_are_summed_and_days_without_one_are_zero():
    frame = slow_movers()
    sales = read(receipts(frame))
    pd.testing.assert_frame_equal(sales.table, read(frame).table)
    assert list(sales.values) == ["rain"]
    assert "'paid' (a field of the receipt)" in said(sales)


def test_hourly_rows_are_summed():
    frame = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=48, freq="h"), "qty": 2})
    assert demand_of(read(frame)) == [48, 48]


def test_omitted_zeros_come_back_with_the_covariates_of_their_date():
    frame = slow_movers()
    sales = read(frame[frame["demand"] > 0])
    whole = read(frame)
    pd.testing.assert_frame_equal(sales.table, whole.table)
    has_rows = whole.table.groupby("period")["demand"].transform("sum") > 0
    assert sales.values["rain"].equals(whole.values["rain"].where(has_rows))
    assert "--missing unknown" in said(sales)
    assert 0 not in demand_of(read(frame[frame["demand"] > 0], missing="unknown"))


def test_a_blank_in_a_pivot_table_without_zeros_is_zero():
    frame = slow_movers().drop(columns="rain")
    wide = frame[frame["demand"] > 0].pivot(index=["store", "product"], columns="date", values="demand")
    assert_same(read(wide), read(frame))


def test_what_stopped_long_ago_gets_no_zeros():
    frame = slow_movers()
    stopped = (frame["store"] == "007") & (frame["date"] > "2024-01-31")
    table = read(frame[(frame["demand"] > 0) & ~stopped]).table
    last = table.groupby("store", observed=True)["period"].max()
    assert last["Köln"] - last["007"] >= 59


def test_gaps_among_large_sales_or_beside_zeros_are_unknown():
    for frame in (FRAME, slow_movers()):
        sales = read(frame.drop(index=range(20, 30)))
        assert len(sales.table) == len(frame) - 10
        assert "10 days in all. Those sales count as unknown" in said(sales)
    assert demand_of(read(FRAME.drop(index=range(20, 30)), missing="zero")).count(0) == 10


def test_returns_are_netted_and_floored(write):
    sales = read(write("date,sales\n2024-01-01,9\n2024-01-01,-2\n2024-01-02,-3\n2024-01-03,5\n"))
    assert demand_of(sales) == [7, 0, 5]
    assert "Negative sales in 2 rows" in said(sales)


def test_rows_without_demand_at_the_end_are_the_plan(write):
    sales = read(write("date,sales,promo\n2024-01-01,9,0\n2024-01-02,7,1\n2024-01-03,,1\n"))
    np.testing.assert_equal(demand_of(sales), [9, 7, np.nan])
    assert sales.values["promo"].tolist() == [0, 1, 1]


def test_blank_ids_are_left_out_and_reported():
    sales = read(FRAME.assign(product=FRAME["product"].mask(FRAME.index == 6)))
    assert len(sales.table) == 79
    assert f"1 row with a blank product and sales of {FRAME['demand'][6]:,}" in said(sales)


def test_total_rows_go_only_if_they_add_up():
    totals = FRAME.groupby(["date", "product"], as_index=False)["demand"].sum().assign(store="Total")
    assert_same(read(pd.concat([FRAME, totals])), read(FRAME))
    assert "Total" in set(read(chain(stores=("Total", "Shell", "Esso"))).table["store"])


def test_ids_that_differ_only_in_case_are_pointed_out():
    assert "'KÖLN' and 'Köln' count as different stores" in said(read(chain(stores=("Köln", "KÖLN"))))


def test_a_short_export_is_read_as_the_fit_was(write):
    frame = FRAME.rename(columns={"demand": "loaves"}).assign(weather=["sun", "rain", "0"] * 26 + ["sun"] * 2)
    fit = read(write(csv(frame, date_format="%m/%d/%Y")), demand_col="loaves")
    for date in ("02/03/2024", "2024-02-03"):
        newer = read(write(f"weather,LOAVES,product,store,date,promo\n0,5,Rye,007,{date},1\n"), fit.memory)
        assert dates_of(newer) == ["2024-02-03"]
        assert newer.covariates == fit.covariates
        assert newer.values.fillna({"price": -1}).iloc[0].tolist() == [-1, 1, "0"]
    path = write("date,store,product,loaves\n02/03/2024,007,Rye,5\n")
    assert dates_of(read(path, fit.memory, date_format="day-first")) == ["2024-03-02"]


def test_a_short_export_that_does_not_fit_the_model_is_refused(write):
    fit = read(write(csv(FRAME, date_format="%m/%d/%Y")))
    swapped = csv(chain(days=3, start="2024-02-04"), date_format="%d/%m/%Y")
    assert "looks day-first, but the model's sales were month-first" in refusal(write(swapped), fit.memory)
    assert "has no store column" in refusal(FRAME[::4].drop(columns="store"), fit.memory)
    assert "off the calendar" in refusal(FRAME, read(chain(freq="W-MON")).memory)
    assert "no column 'sold'" in refusal(FRAME, fit.memory, demand_col="sold")
    assert "damaged" in refusal(FRAME, {"calendar": 3})


def test_in_a_short_export_of_receipts_what_did_not_sell_is_zero():
    fit = read(receipts(slow_movers()))
    newer = pd.DataFrame(
        {"date": ["2024-03-31", "2024-04-01"], "store": ["007", "Köln"], "product": "Rye", "demand": 1}
    )
    assert demand_of(read(newer, fit.memory)) == [0, 0, 0, 0, 1, 0, 0, 1]


def test_slow_movers_sold_in_sixes_omit_their_zeros():
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 3, 11, 12, 20, 27, 33], unit="D")
    table = read(pd.DataFrame({"date": days, "demand": [6, 12, 6, 6, 18, 6, 12]})).table
    assert (len(table), table["demand"].sum()) == (34, 66)


def test_weekly_stores_on_different_weekdays_need_the_period():
    dates = [
        *pd.date_range("2024-01-01", periods=9, freq="7D"),
        *pd.date_range("2024-01-07", periods=9, freq="7D"),
    ]
    frame = pd.DataFrame({"date": dates, "store": ["A"] * 9 + ["B"] * 9, "demand": range(100, 118)})
    assert "--period week" in refusal(frame)
    assert read(frame, period="week").table["demand"].tolist() == list(range(100, 118))


def test_one_row_months_after_the_rest_is_refused():
    days = list(pd.date_range("2024-05-01", "2024-06-12").strftime("%Y-%m-%d"))
    dates = [*days, *days, *days[:-1], "2024-12-06"]
    frame = pd.DataFrame({"date": dates, "store": sorted("ABC" * len(days)), "demand": 50})
    assert "2024-12-06 is long after" in refusal(frame)
