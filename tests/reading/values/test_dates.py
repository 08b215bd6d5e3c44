import pandas as pd
import pytest

from newsfuse.domain.calendar import Calendar
from tests.reading.samples import chain, dates_of, demand_of, lines, read, refusal, said


def dated(texts, name="date"):
    return lines(f"{name},sales", [f'"{text}"' for text in texts])


def days(start, count, spelling="%Y-%m-%d", freq="D"):
    return pd.date_range(start, periods=count, freq=freq).strftime(spelling).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "15/03/2024",
        "3/15/2024",
        "15.3.24",
        "20240315",
        "15032024",
        "45366",
        "45366.75",
        "15-Mar-24",
        "Friday, March 15th, 2024",
        "Fr, 15. März 2024",
        "15 mars 2024",
        "viernes, 15 de marzo de 2024",
        "sexta-feira, 15 de março de 2024",
        "15 mrt 2024",
        "2024年3月15日",
        "2024-03-15T23:30:00-08:00",
        "2024-03-15 00:30:00.000+02",
        "3/15/2024 11:30 PM",
        "Fri Mar 15 10:00:00 CET 2024",
    ],
)
def test_spellings(write, text):
    assert dates_of(read(write(dated([text])))) == ["2024-03-15"]


def test_a_frame_keeps_its_local_dates():
    frame = chain(days=2, stores=["A"], products=["x"])
    frame["date"] = frame["date"].dt.tz_localize("Asia/Tokyo")
    assert dates_of(read(frame)) == ["2024-01-01", "2024-01-02"]


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%y/%m/%d", "%d/%m/%y"])
@pytest.mark.parametrize(("start", "count", "freq"), [("2024-03-02", 9, "D"), ("2022-01-01", 30, "MS")])
def test_the_regular_reading_wins(write, spelling, start, count, freq):
    assert dates_of(read(write(dated(days(start, count, spelling, freq))))) == days(start, count, freq=freq)


def test_a_tie_is_refused_until_settled(write):
    path = write(dated(days("2024-01-01", 5, "%d/%m/%Y")))
    assert "line 3, column 'date': '02/01/2024' could be 2024-01-02 or 2024-02-01" in refusal(path)
    for date_format in ("day-first", "DD/MM/YYYY", "%d/%m/%Y"):
        assert dates_of(read(path, date_format=date_format))[1] == "2024-01-02"
    assert dates_of(read(path, date_format="month-first"))[1] == "2024-02-01"
    assert "does not fit" in refusal(path, date_format="%Y%m%d")
    assert "not understood" in refusal(path, date_format="european")


def test_daily_files_settle_their_order_together(write):
    paths = [write(f"date,store,sales\n0{day}/03/2024,A,5\n", f"{day}.csv") for day in (4, 5, 6)]
    assert dates_of(read(paths)) == days("2024-03-04", 3)


@pytest.mark.parametrize(("count", "freq"), [(40, "W-FRI"), (60, "D"), (366, "D")])
def test_dates_that_a_spreadsheet_half_swapped_are_refused(write, count, freq):
    dates = pd.date_range("2024-01-01", periods=count, freq=freq)
    texts = [date.strftime("%d-%m-%Y" if date.day <= 12 else "%m-%d-%Y") for date in dates]
    assert "day and month look mixed" in refusal(write(dated(texts)))


def test_both_orders_in_one_column_are_refused(write):
    assert "day and month look mixed" in refusal(write(dated(["13/01/2024", "14/01/2024", "01/15/2024"])))


@pytest.mark.parametrize("text", ["2024-02-30", "soon", ""])
def test_a_bad_date_is_named(write, text):
    refused = refusal(write(dated(["2024-02-27", "2024-02-28", text, "2024-03-01"])))
    assert f"line 4, column 'date': '{text}' is not a date" in refused


@pytest.mark.parametrize(
    ("texts", "following"),
    [
        (days("2024-01-05", 4, freq="W-FRI"), "2024-02-02"),
        (days("2023-10-01", 4, freq="MS"), "2024-02-01"),
        (days("2023-10-31", 4, freq="ME"), "2024-02-29"),
        (["Nov 2023", "Dec 2023", "Jan 2024"], "2024-02-01"),
        (["2023-11", "2023-12", "2024-01"], "2024-02-01"),
        (["2023-W51", "2023-W52", "2024-W01"], "2024-01-08"),
        (["202351", "202352", "202401"], "2024-01-08"),
    ],
)
def test_the_next_date_keeps_the_habit_of_the_file(write, texts, following):
    sales = read(write(dated(texts)))
    assert sales.calendar.label(sales.table["period"].max() + 1) == following


@pytest.mark.parametrize(("spelling", "message"), [("%d-%b", "is not a date"), ("%b-%d", "lack their year")])
def test_a_day_is_not_taken_for_a_year(write, spelling, message):
    assert message in refusal(write(dated(days("2024-01-01", 40, spelling))))


def test_numbered_weeks(write):
    sales = read(write(dated([40, 41, 43], "week")))
    assert (sales.calendar, dates_of(sales)) == (Calendar("week", numbered=True), ["40", "41", "43"])
    assert "year" in refusal(write(dated([51, 52, 1, 2], "week")))


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Jahr,Monat", ["2023,Dez", "2024,Januar"], ["2023-12-01", "2024-01-01"]),
        ("year,week", ["2023,52", "2024,1"], ["2023-12-25", "2024-01-01"]),
        ("day,month,year", ["31,12,2023", "1,1,2024"], ["2023-12-31", "2024-01-01"]),
    ],
)
def test_a_date_split_over_columns(write, header, cells, expected):
    path = write(lines(f"{header},sales", cells))
    assert dates_of(read(path)) == dates_of(read(path, read(path).memory)) == expected


def test_a_date_off_the_weekly_calendar_is_named(write):
    texts = days("2024-01-01", 10, freq="W-MON")
    texts[3] = "2024-01-23"
    assert "line 5: 2024-01-23 is off the calendar" in refusal(write(dated(texts)))
    assert dates_of(read(write(dated(texts)), period="week"))[3] == "2024-01-22"


@pytest.mark.parametrize(
    ("typo", "message"), [("2919-01-21", "limit of 50 years"), ("2042-01-21", "long after")]
)
def test_a_mistyped_year_is_named(write, typo, message):
    refused = refusal(write(dated([*days("2024-01-01", 20), typo])))
    assert f"line 22: {typo}" in refused
    assert message in refused


def test_days_are_summed_into_whole_weeks():
    frame = pd.DataFrame({"date": days("2024-01-05", 20), "sales": 10, "promo": [0, 1] * 10})
    sales = read(frame, period="week")
    assert dates_of(sales) == days("2024-01-01", 4, freq="W-MON")
    assert pd.Series(demand_of(sales)).fillna(-1).tolist() == [-1, 70, 70, -1]
    assert sales.values["promo"][1] == pytest.approx(4 / 7)
    assert "2 incomplete" in said(sales)
    assert demand_of(read(frame[3:10], sales.memory)) == [70]
