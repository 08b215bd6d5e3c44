"""Days of the week as a delivery schedule spells them: `Mon Thu`, `Mo-Fr`, `lun/mer/ven`, `1,4`."""

import re

from newsfuse.reading.vocabulary import folded

_LANGUAGES = tuple(
    names.split()
    for names in (
        "monday tuesday wednesday thursday friday saturday sunday",
        "montag dienstag mittwoch donnerstag freitag samstag sonntag",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "lunes martes miercoles jueves viernes sabado domingo",
        "segunda terca quarta quinta sexta sabado domingo",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "1 2 3 4 5 6 7",
    )
)
_DAILY = ("daily", "everyday", "all", "taglich", "taeglich", "quotidien", "diario", "dagelijks", "ognigiorno")
_JOINING = re.compile(r"-feiras?\b|\b(and|und|et|y|e|en)\b")
_SPAN = re.compile(r"(\w+)\.?(?:\s*(?:[-–]|\b(?:to|bis|au?|t/m)\b)\s*(\w+))?")


def weekdays_in(text: str) -> tuple[int, ...]:
    """Monday is 0. Nothing unless the whole text names days, and the same ones in any language it fits."""
    if folded(text) in _DAILY:
        return tuple(range(7))
    if text.isdigit():  # perhaps the days that a delivery takes
        return ()
    spans = _SPAN.findall(_JOINING.sub(" ", text.casefold()))
    readings = {days for names in _LANGUAGES if (days := _read(spans, names))}
    return readings.pop() if len(readings) == 1 else ()


def _read(spans: list[tuple[str, str]], names: list[str]) -> tuple[int, ...]:
    days: set[int] = set()
    for span in spans:
        ends = [[day for day in range(7) if _abbreviates(folded(word), names[day])] for word in span if word]
        if any(len(end) != 1 for end in ends):
            return ()
        first, last = ends[0][0], ends[-1][0]
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return tuple(sorted(days))


def _abbreviates(word: str, name: str) -> bool:
    return word == name or (len(word) > 1 and f"{name}s".startswith(word))
