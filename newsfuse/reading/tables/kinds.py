"""How a kind of file is declared: its roles, the usual names of each, and what may stand beside them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from newsfuse.reading.columns.content import holds_dates
from newsfuse.reading.sheets.cells import Column, matches
from newsfuse.reading.values.numbers import BLANK, Numerals, with_answers
from newsfuse.reading.vocabulary import Term, terms

KEYS = ("store", "product")
LABELS = ("comment", "audit", "attribute", "reference")  # terms for columns that change no order
NO_DATE = rf"{BLANK}|^[0.\-/]+$|\b(0001|1753|9999)\b|^(99991231|2958465)$|^(1899-12-3\d|1900-01-01)"


def anything(column: Column) -> bool:
    return True


def is_blank(column: Column) -> bool:
    return bool(matches(column.texts, BLANK).all())


def has_numbers(column: Column) -> bool:
    return Numerals.of(column).is_numeric or is_blank(column)


def has_dates(column: Column) -> bool:
    """Or the numbers of periods."""
    return holds_dates(column) or bool(matches(column.texts, rf"{NO_DATE}|\d").mean() > 0.5)


def has_words(column: Column) -> bool:
    return not Numerals.of(column).is_numeric


def has_ticks(column: Column) -> bool:
    """Yes and no in any spelling, or a letter beside blanks."""
    values = with_answers(column, Numerals.of(column).under["."])
    is_mark = matches(column.texts, r"^[a-z]$") & column.empty.any()
    return bool(((values == 0) | (abs(values) == 1) | is_mark | matches(column.texts, BLANK)).all())


@dataclass(frozen=True)
class Role:
    """A column under one of the `usual` names, earlier ones first, gets the role if its content `fits`."""

    usual: tuple[Term, ...]
    fits: Callable[[Column], bool] = anything
    several: bool = False

    @classmethod
    def of(cls, *usual: str, fits: Callable[[Column], bool] = anything, several: bool = False) -> "Role":
        return cls(terms(*usual), fits, several)


@dataclass(frozen=True)
class FileKind:
    name: str  # its keyword, and its table in the config
    roles: Mapping[str, Role]  # beside store and product
    harmless: tuple[str, ...] = LABELS
    settings: tuple[str, ...] = ()  # further keys of its mapping
