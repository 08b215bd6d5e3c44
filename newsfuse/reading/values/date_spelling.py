"""One date as people spell it, read under a given order of its parts."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache

from newsfuse.reading.vocabulary import words

DAY_FIRST, MONTH_FIRST, YEAR_FIRST, YEAR_WEEK = ORDERS = (
    "day-first",
    "month-first",
    "year-first",
    "year-week",
)

# Weeks as spreadsheets and strftime number them: cut at New Year. The first weekday, and the first number.
CUT_WEEKS = {
    "weeks-from-sunday": (6, 1),
    "weeks-from-monday": (0, 1),
    "weeks-from-sunday-0": (6, 0),
    "weeks-from-monday-0": (0, 0),
}

TIME_OF_DAY = (
    r"(?i)(?:T|\s|^)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT|[A-Z]{1,2}[SDE]T|Uhr)?\s*(?:[+-]\d\d(?::?\d\d)?)?"
)
COUNTED = re.compile(r"(?i)(w|wk|kw|week|woche|semaine|semana|d|day|tag|m|month|p|period|t)?[ _.-]?(\d{1,4})")

_MONTHS = (
    "january januar janner janvier enero janeiro januari gennaio",
    "february februar fevrier febrero fevereiro februari febbraio",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio mei maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag"
    " samstag sonnabend sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles"
    " jueves viernes sabado domingo segunda terca quarta quinta sexta maandag dinsdag woensdag donderdag"
    " vrijdag zaterdag zondag lunedi martedi mercoledi giovedi venerdi sabato domenica"
)
_WEEK_WORDS = {"w", "wk", "kw", "cw", "week", "woche", "s", "sem", "semaine", "semana"}
_FILLERS = {"st", "nd", "rd", "th", "er", "o", "de", "del", "of", "at", "um", "den", "le", "feira", "m"}
_FILLERS |= set("年月日년월일") | set(words("년 월 일"))
_EXCEL_EPOCH, _UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)


def month_named(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if len(word) > 2 and f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else None


def is_weekday_name(word: str) -> bool:
    return len(word) > 1 and f" {word}" in f" {_WEEKDAYS}"


def is_spelled_date(text: str) -> bool:
    """Whether the text is a date on its own evidence, which a bare number never is."""
    if len(text) > 60 or re.fullmatch(r"[-+]?\d*[.,]?\d*|\d{1,3}([., ]\d{3})+([.,]\d+)?", text):
        return False
    return is_date(text)


def is_date(text: str) -> bool:
    bare = re.sub(TIME_OF_DAY, " ", text).strip()
    return any(parse_date(bare, order) for order in ORDERS)


def order_of(date_format: str) -> str | None:
    """The order meant by a --date-format such as DD/MM/YYYY; a format with % codes stands for itself."""
    if date_format in ORDERS or date_format in CUT_WEEKS or "%" in date_format:
        return date_format
    letters = "".join(dict.fromkeys(re.findall("[dmyw]", date_format.lower().split(" h")[0])))
    is_pattern = re.fullmatch(r"[dmywhs\W]+", date_format.lower())
    orders = {"dmy": DAY_FIRST, "mdy": MONTH_FIRST, "ymd": YEAR_FIRST, "ym": YEAR_FIRST, "yw": YEAR_WEEK}
    return orders.get(letters) if is_pattern else None


@lru_cache(maxsize=1 << 15)  # the files of a folder mostly share their dates
def parse_date(text: str, order: str) -> date | None:
    """`order` settles only what the text leaves open: 2024-01-31 reads the same under all."""
    try:
        if order in CUT_WEEKS:
            label = year_and_week(text)
            return week_start(*label, order) if label and days_in_week(*label, order) else None
        return _by_format(text, order) if "%" in order else _by_order(text, order)
    except (ValueError, OverflowError, re.error):
        return None


def year_and_week(text: str) -> tuple[int, int] | None:
    numbers, month, _ = _parts(text)
    found = re.fullmatch(r"((?:19|20)\d\d) ?(\d\d?)", " ".join(sorted(numbers, key=len, reverse=True)))
    return (int(found[1]), int(found[2])) if found and not month else None


def week_start(year: int, week: int, system: str) -> date:
    weekday, first_number = CUT_WEEKS[system]
    lead = (date(year, 1, 1).weekday() - weekday) % 7
    return date(year, 1, 1) + timedelta(7 * (week - (first_number if lead else 1)) - lead)


def days_in_week(year: int, week: int, system: str) -> int:
    start = week_start(year, week, system)
    return sum((start + timedelta(day)).year == year for day in range(7))


def _by_format(text: str, date_format: str) -> date:
    try:
        return datetime.strptime(text, date_format).date()
    except ValueError:
        pass
    bare = re.sub(TIME_OF_DAY, " ", text).strip()
    if re.fullmatch(r"\d{4}-\d\d-\d\d", bare) and not date_format.startswith("%Y-%d"):
        return date.fromisoformat(bare)
    return datetime.strptime(bare, re.sub(r"[ T]%[HI].*", "", date_format)).date()


def _by_order(text: str, order: str) -> date | None:
    numbers, month, is_week = _parts(text)
    if len(numbers) == 1 and not month:
        return _from_digits(numbers[0], order)
    if len(numbers) == 1 and month:
        lacks_year = len(numbers[0]) < 4 and text[0].isdigit()  # 15-Jan
        return None if lacks_year else date(_year(numbers[0]), month, 1)
    if len(numbers) == 2 and month:
        year, day = (
            numbers
            if len(numbers[0]) == 4 or (order == YEAR_FIRST and len(numbers[1]) < 4)
            else numbers[::-1]
        )
        return date(_year(year), month, int(day))
    if len(numbers) == 2:
        year, part = sorted(numbers, key=len, reverse=True)
        return _from_year_and(year, part, is_week or order == YEAR_WEEK)
    return _from_three(numbers, order, is_week) if len(numbers) == 3 else None


@lru_cache(maxsize=16)
def _parts(text: str) -> tuple[tuple[str, ...], int | None, bool]:
    """The numbers, the month if it is named, and whether a word marks a week."""
    tokens = re.findall(r"[0-9]+|[^0-9 ]+", " ".join(words(text.lower()))) if len(text) <= 60 else []
    names = [token for token in tokens if not token.isdigit() and token not in _FILLERS]
    if not all(month_named(name) or is_weekday_name(name) or name in _WEEK_WORDS for name in names):
        return (), None, False
    month = next(filter(None, map(month_named, reversed(names))), None)  # "mar." may be a Tuesday before it
    return tuple(filter(str.isdigit, tokens)), month, not _WEEK_WORDS.isdisjoint(names)


def _from_three(numbers: tuple[str, ...], order: str, is_week: bool) -> date | None:
    first, second, third = numbers
    if is_week:
        return date.fromisocalendar(_year(first), int(second), int(third))
    if len(first) == 4 or (order == YEAR_FIRST and len(third) < 4):
        return date(_year(first), int(second), int(third))
    if order == DAY_FIRST:
        return date(_year(third), int(second), int(first))
    return date(_year(third), int(first), int(second)) if order == MONTH_FIRST else None


def _from_year_and(year: str, part: str, is_week: bool) -> date | None:
    if len(year) != 4 or not year.startswith(("19", "2")):
        return None
    return date.fromisocalendar(int(year), int(part), 1) if is_week else date(int(year), int(part), 1)


def _from_digits(digits: str, order: str) -> date | None:
    if len(digits) == 5:
        return _EXCEL_EPOCH + timedelta(int(digits)) if 25_000 < int(digits) < 75_000 else None
    if len(digits) == 6 and order in (DAY_FIRST, YEAR_WEEK) and digits.startswith(("19", "20")):
        return _from_year_and(digits[:4], digits[4:], order == YEAR_WEEK)
    if len(digits) == 6:
        return (
            _from_three((digits[:2], digits[2:4], digits[4:]), order, False) if order == YEAR_FIRST else None
        )
    if len(digits) in (8, 12, 14) and digits.startswith(("19", "2")) and "01" <= digits[4:6] <= "12":
        return date(int(digits[:4]), int(digits[4:6]), int(digits[6:8]))
    if len(digits) in (7, 8):
        return _from_three((digits[:-6], digits[-6:-4], digits[-4:]), order, False)
    return _UNIX_EPOCH + timedelta(seconds=int(digits[:10])) if len(digits) in (10, 13) else None


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)
