"""Times given in UTC, and the local day on which they fall."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.reading.sheets.cells import Column, Integers, Mask, Sheet, matches, quoted
from newsfuse.reading.trace import Trace

MIDNIGHTS = "local midnights"  # in place of a zone that is unknown, but in which every time is 0:00

_DAY = 86_400  # seconds
_UTC = r"[\d\sm](z|(utc|gmt)( ?[+-]0?0(:?00)?)?)$|:\d\d([.,]\d+)? ?[+-]00(:?00)?$"
_UNIX_TIME = r"^\d{10}(\d{3})?(\.\d+)?$"
_OTHER_OFFSET = r":\d\d.*[+-](0[1-9]|1\d)(:?\d\d)?$"
_CLOCK = (
    r"(?i)(?:T|\s)(?P<h>\d\d?):?(?P<m>\d\d)(?::?\d\d(?:[.,]\d+)?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:[zug+-].*)?$"
)


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone {name} is not known. Write it as in Europe/Berlin.") from None


def evident_zone(column: Column, sheet: Sheet, trace: Trace) -> str | None:
    """East of Greenwich, a date that is stored in UTC becomes an hour of the evening before."""
    if len(column.texts) < 5 or not _in_utc(column).all():
        return None
    seconds = np.unique(_seconds(column))
    if seconds[0] <= _DAY // 2 or (seconds % 1800).any() or list(np.diff(seconds)) not in ([], [3600]):
        return None
    trace.warn(
        "timezone",
        f"{sheet.name}: {quoted(column.text(0))} and the like were read as local midnights in UTC, and so "
        "as the day after. Give the stores' zone, as in --timezone Europe/Berlin, or --timezone UTC.",
    )
    return MIDNIGHTS


def local_days(column: Column, days: Integers, zone: str | None, sheet: Sheet, trace: Trace) -> Integers:
    """`days` are the dates as written, beside the column's texts."""
    in_utc = _in_utc(column)
    # Local midnights that lost their zone on the way show as one or two full hours.
    is_unmarked = not in_utc.any() and bool(matches(column.texts, r"[ T](0[3-8]|2[1-3]):00(:00)?$").all())
    if not in_utc.any() and not is_unmarked:
        return days
    seconds = _seconds(column)
    if not seconds.any():  # plain dates, whatever their zone
        return days
    if zone is None:
        _warn(column, seconds, in_utc, sheet, trace)
        return days
    if zone == MIDNIGHTS:
        return days + (in_utc & (seconds > _DAY // 2))
    moments = pd.DatetimeIndex((days * _DAY + seconds).astype("datetime64[s]"), tz="UTC")
    local = moments.tz_convert(time_zone(zone)).tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
    return np.where(in_utc | (is_unmarked and not (local % _DAY).any()), local // _DAY, days)


def _in_utc(column: Column) -> Mask:
    return matches(column.texts, f"{_UTC}|{_UNIX_TIME}") | bool(re.search("utc|gmt", column.name, re.I))


def _seconds(column: Column) -> Integers:
    """Since midnight, to the minute."""
    clock, is_unix = pc.extract_regex(column.texts, _CLOCK), matches(column.texts, _UNIX_TIME)
    hour, minute = (pc.struct_field(clock, part).cast("int64").fill_null(0).to_numpy() for part in "hm")
    half = pc.struct_field(clock, "half").fill_null("")
    hour = np.where(matches(half, "."), hour % 12 + 12 * matches(half, "p"), hour)
    seconds = np.where(matches(column.texts, r":|\dT\d"), 3600 * hour + 60 * minute, 0)
    seconds[is_unix] = (
        pc.utf8_slice_codeunits(column.texts.filter(is_unix), 0, 10).cast("int64").to_numpy() % _DAY
    )
    return seconds


def _warn(column: Column, seconds: Integers, in_utc: Mask, sheet: Sheet, trace: Trace) -> None:
    """Only around noon is it the same day everywhere. Beside summer time, an offset of 0 is local."""
    hours = seconds / 3600
    if in_utc.any():
        could_move = ((hours < 10) | (hours > 12))[in_utc].any() and not matches(
            column.texts, _OTHER_OFFSET
        ).any()
    else:
        could_move = np.ptp(hours) == 1
    if could_move:
        trace.warn(
            "timezone",
            f"{sheet.name}: the times in {quoted(column.name)} seem to be in UTC, so a sale may count for "
            "the wrong day. Give the stores' zone, as in --timezone Europe/Berlin, or --timezone UTC.",
        )
