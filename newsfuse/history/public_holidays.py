"""The public holidays of a country or region."""

import re

from newsfuse.errors import InputError
from newsfuse.notices import listing

_YEARS_AHEAD = 5  # a model takes newer sales without a refit


def holiday_dates(place: str, first_year: int, last_year: int) -> tuple[str, ...]:
    """ISO dates, for a code such as DE or DE-BY."""
    import holidays

    country, _, region = re.sub(r"[_/ ]", "-", place.strip().upper()).partition("-")
    regions = holidays.list_supported_countries().get(country)
    if regions is None:
        raise InputError(
            f"--holidays {place}: {country!r} is no known country code. Write it as in US or DE-BY."
        )
    spelled = {code.upper(): code for code in regions}
    if region and region not in spelled:
        choices = f"Its regions are {listing(regions, 60)}." if regions else "Give the country alone."
        raise InputError(f"--holidays {place}: {country} has no region {region!r}. {choices}")
    years = range(first_year, last_year + _YEARS_AHEAD + 1)
    calendar = holidays.country_holidays(country, subdiv=spelled.get(region), years=years)
    return tuple(day.isoformat() for day in sorted(calendar))
