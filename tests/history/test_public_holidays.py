import pytest

from newsfuse.errors import InputError
from newsfuse.history.public_holidays import holiday_dates, holiday_notices, named_holidays, rest_days


def on(code, day):
    year = int(day[:4])
    return [(each.name, each.observed) for each in named_holidays(code, year, year) if str(each.day) == day]


def test_an_observed_day_has_the_name_of_its_holiday(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "th")
    assert on("US", "2021-07-04") == [("Independence Day", False)]
    assert on("US", "2021-07-05") == [("Independence Day", True)]
    assert on("US", "2021-12-31") == [("New Year's Day", True)]
    assert on("JP", "2021-08-09") == [("Mountain Day", True)]


def test_a_moved_holiday_is_the_holiday_itself():
    assert on("CO", "2024-01-08") == [("Epiphany", False)]


def test_sundays_are_no_holidays_in_sweden():
    assert len(named_holidays("SE", 2024, 2024)) < 20


def test_days_of_rest():
    assert (rest_days("DE-BY"), rest_days("IL")) == ({5, 6}, {4, 5})


def test_a_region_may_be_named():
    assert holiday_dates("de-bayern", 2024, 2024) == holiday_dates("DE_BY", 2024, 2024)
    assert "2024-09-23" in holiday_dates("NZ-South Canterbury", 2024, 2024)
    with pytest.raises(InputError, match="has no region 'XX'"):
        holiday_dates("DE-XX", 2024, 2024)


def test_a_thin_calendar_is_pointed_out(monkeypatch):
    monkeypatch.setattr("newsfuse.history.public_holidays._this_year", lambda: 2024)
    assert "ENG" in holiday_notices("GB")[0].message
    assert "no holiday" in holiday_notices("UA")[0].message
    assert holiday_notices("GB-ENG") == holiday_notices("NL") == []
