"""Columns about people. They are found before anything else looks at a sheet, and their values are erased."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import holds_dates, is_yes_no
from newsfuse.reading.mapping.entries import FileMapping
from newsfuse.reading.mapping.headers import is_named
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import FLAGGED_ROLES, ReadOptions
from newsfuse.reading.sheets.cells import EMAIL, Column, Sheet, matches, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import Numerals

_PHONE = (
    r"(\+|00)[1-9]\d{0,2}[ (-][\d ()./-]{7,}|\+\d{9,14}"
    r"|\(?\d{3}\)?[ .-]\d{3}[ .-]\d{4}|0\d{1,4}[ /]\d[\d ]{5,}"
)
_CARD = r"(\d{4}[ -]){3}\d{4}|[\d -]*[*x•]{4}[*x• -]*\d{4}"
_IBAN = r"[a-z]{2}\d\d ?([a-z0-9]{4} ?)(\d{4} ?){2,5}\d{0,3}"
_STREET = (
    r"\d+,? ([a-zà-ÿ]+ )+(street|st|road|rd|avenue|ave|lane)\b.*"
    r"|\d+,? rue .*|[a-zà-ÿ]+(stra(ß|ss)e|str\.|straat) \d+.*"
)
CONTACT_DATA = rf"{EMAIL}|^({_PHONE}|{_CARD}|{_IBAN})$"
_GLANCE = 200  # distinct cells


def without_people(
    sheet: Sheet, options: ReadOptions, habits: Habits, mapping: FileMapping, trace: Trace
) -> Sheet:
    """A flag that names a column overrules its name. Only a role overrules addresses and numbers in it."""

    def found(given: Iterable[str | None]) -> set[str | None]:
        return {sheet.find(name) for name in given if name}

    stated = (getattr(options, f"{role}_col") for role in FLAGGED_ROLES)
    roles = found([*stated, *options.store_columns, *habits.roles.values()])
    named = found([*(options.covariates or ()), *options.past_only, *(c.name for c in habits.covariates)])
    named |= {name for name in sheet.columns if is_named(name, mapping, (*mapping.roles, "keep", "drop"))}
    personal = [
        column
        for name, column in sheet.columns.items()
        if name not in roles and (_holds_contacts(column) or (name not in named and _is_about_people(column)))
    ]
    if not personal:
        return sheet
    trace.notice(
        "personal-data", f"Left out {listing((quoted(c.name) for c in personal), 20)} as personal data."
    )
    filtered = found(
        rule.partition("=")[0] for rule in (*options.keep, *options.drop, *habits.keep, *habits.drop)
    )
    erased = (_erased(column) for column in personal if column.name not in filtered)
    return replace(sheet.with_columns(*erased), withheld=frozenset(column.name for column in personal))


def may_be_about_people(name: str) -> bool:
    return name in names.PERSON or name in names.CONTACT or name in names.BARE_NAME


def _erased(column: Column) -> Column:
    """Which rows are blank, and which alike, still tells where an order begins."""
    return Column(column.name, column.codes, pa.array(np.where(column.empty, "", "*"), pa.string()))


def _holds_contacts(column: Column) -> bool:
    if any(column.name in kind for kind in (*names.STORE, *names.PRODUCT, *names.DEMAND, names.DATE)):
        return False
    if pc.any(pc.match_substring(column.texts, "@")).as_py() and matches(column.texts, EMAIL).any():
        return not holds_dates(column)
    sample = pa.array(column.sample(_GLANCE), pa.string())
    if not len(sample) or column.name in names.OF_THE_TRADE or column.name in names.RECEIPT:
        return False
    is_contact = matches(sample, f"{CONTACT_DATA}|^({_STREET})$").mean() > 0.5
    return (
        bool(is_contact)
        or (column.name not in names.CODE and _are_postcodes(sample))
        or (len(sample) > 3 and all(map(_is_card_number, sample.to_pylist())))
    )


def _are_postcodes(sample: pa.Array) -> bool:
    """Under a name that says nothing, the long form of a few gives the others away."""
    is_long = matches(sample, r"^\d{5}-\d{3,4}$")
    return bool(is_long.any() and (is_long | matches(sample, r"^\d{5}$")).all())


def _is_card_number(text: str) -> bool:
    """Luhn's check."""
    if not (len(text) in (15, 16) and text.isascii() and text.isdigit() and text[0] in "3456"):
        return False
    return sum(sum(divmod(int(digit) * (1 + k % 2), 10)) for k, digit in enumerate(text[::-1])) % 10 == 0


def _is_about_people(column: Column) -> bool:
    """`Customer no` is; a count of `Customers`, a `Billing date` and an `Email offer` are not."""
    name = column.name
    if (name not in names.PERSON and name not in names.CONTACT) or column.empty.all():
        return False
    if name in names.BIRTH:
        return not is_yes_no(column)
    if name in names.OF_THE_TRADE or name in names.OFFER or is_yes_no(column) or holds_dates(column):
        return False
    if not Numerals.of(column).is_numeric:
        return True
    sample = pa.array(column.sample(_GLANCE), pa.string())
    if name in names.CONTACT:
        return name in names.PERSON or bool(matches(sample, r"^'?\+?\d[\d -]{2,}\d$").mean() > 0.5)
    is_singular = names.folded(name) in ("customer", "client", "cliente", "kunde", "klant", "buyer", "member")
    is_count = names.words(name)[0] in ("no", "nr", "num", "number", "numero") and name.lower().endswith(
        ("s", "n")
    )
    return is_singular or (name in names.IDENTIFIES and not is_count)
