"""The public holidays of a country or region, given by a code such as DE, DE-BY or DE-Bayern."""

import datetime
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from newsfuse.errors import InputError
from newsfuse.notices import Notice, listing, warning
from newsfuse.reading.vocabulary import spelled_alike

if TYPE_CHECKING:
    from holidays import HolidayBase

_YEARS_AHEAD = 5  # a model takes newer sales without a refit
_REMARK = re.compile(r" ?\([^()]*(observed|estimated|substituted)[^()]*\)")
_NEAR = datetime.timedelta(7)


class Holiday(NamedTuple):
    day: np.datetime64
    name: str  # the same in every year and locale
    observed: bool  # a day off in place of a holiday that fell on a day of rest


def holiday_dates(place: str, first_year: int, last_year: int) -> tuple[str, ...]:
    """ISO dates, reaching some years past the last."""
    calendar = _calendar(*_resolved(place), range(first_year, last_year + _YEARS_AHEAD + 1))
    return tuple(day.isoformat() for day in sorted(calendar))


def named_holidays(code: str, first_year: int, last_year: int) -> list[Holiday]:
    """In order of date. A day on which two holidays fall is listed under each."""
    place, years = _resolved(code), range(first_year - 1, last_year + 2)
    listed, proper = (_named_days(_calendar(*place, years, observed)) for observed in (True, False))
    found = {
        _holiday(day, label, listed, proper) for day, label in listed if first_year <= day.year <= last_year
    }
    return sorted(found)


def rest_days(code: str) -> set[int]:
    """The weekend of that place, with Monday as 0."""
    return set(_calendar(*_resolved(code), range(_this_year(), _this_year() + 1)).weekend)


def holiday_notices(code: str) -> list[Notice]:
    """Warnings where the code gives fewer holidays than a planner would expect."""
    (country, region), years = _resolved(code), range(_this_year() - 1, _this_year() + 1)
    calendar = _calendar(country, region, years)
    if not calendar:
        message = f"--holidays {code} lists no holiday at present. Mark them in a column of the sales."
        return [warning("holidays", message)]
    regions = [] if region else calendar.subdivisions
    if richer := [each for each in regions if set(_calendar(country, each, years)) - set(calendar)]:
        message = (
            f"--holidays {code} has only the days that all its regions share. {listing(richer, 60)} "
            f"have more: give yours, as in {country}-{richer[0]}."
        )
        return [warning("holidays", message)]
    return []


def _this_year() -> int:
    return datetime.date.today().year


def _resolved(place: str) -> tuple[str, str | None]:
    """The country and the region as the library spells them."""
    import holidays

    country, region = [*re.split(r"[-_/ ]", place.strip(), maxsplit=1), ""][:2]
    country = country.upper()
    if country not in holidays.list_supported_countries():
        raise InputError(
            f"--holidays {place}: {country!r} is no known country code. Write it as in US or DE-BY."
        )
    if not region:
        return country, None
    calendar = holidays.country_holidays(country)
    if spelled := spelled_alike(region, {*calendar.subdivisions, *calendar.subdivisions_aliases}):
        return country, spelled
    regions = calendar.subdivisions
    choices = f"Its regions are {listing(regions, 60)}." if regions else "Give the country alone."
    raise InputError(f"--holidays {place}: {country} has no region {region.upper()!r}. {choices}")


def _calendar(country: str, region: str | None, years: range, observed: bool = True) -> "HolidayBase":
    """In English, since the library would otherwise follow the locale."""
    import holidays

    return holidays.country_holidays(country, region, years, observed=observed, language="en_US")


def _named_days(calendar: "HolidayBase") -> set[tuple[datetime.date, str]]:
    return {(day, label) for day in calendar for label in calendar.get_list(day)}


def _holiday(
    day: datetime.date,
    label: str,
    listed: set[tuple[datetime.date, str]],
    proper: set[tuple[datetime.date, str]],
) -> Holiday:
    name, date = _REMARK.sub("", label), np.datetime64(day, "D")
    if (day, label) in proper:
        return Holiday(date, name, "substituted" in label)
    near = [(other, text) for other, text in proper if abs(other - day) <= _NEAR]
    if not near:
        return Holiday(date, name, True)
    origin = min(near, key=lambda each: (_REMARK.sub("", each[1]) not in name, abs(each[0] - day), each))
    # Where a holiday is moved outright, the new day is the holiday itself.
    return Holiday(date, _REMARK.sub("", origin[1]), origin in listed)
