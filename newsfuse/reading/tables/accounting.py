"""Every column is used, known to change no order, or ignored by name. Any other gets a warning."""

from collections.abc import Container, Iterable

import numpy as np

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import count_distinct
from newsfuse.reading.sheets.cells import Column, matches, quoted
from newsfuse.reading.tables.assignment import Assignment
from newsfuse.reading.tables.kinds import KEYS
from newsfuse.reading.trace import UNKNOWN, ColumnReading, Trace
from newsfuse.reading.values.numbers import BLANK, Numerals
from newsfuse.reading.vocabulary.systems import any_system

_MANY_ROWS = 10  # in which the same word says nothing about any of them
_ZERO = r"^0+([.,]0*)?$"


def harmless(column: Column, columns: Assignment) -> str | None:
    """Why a column without a role can change no order, or None if it may."""
    name = column.name
    if name in columns.doubtful:
        return None
    if name in columns.labels:
        return columns.labels[name]
    if name in columns.export["other"]:
        return f"{columns.export.system} exports it, and it changes no order"
    if matches(column.texts, f"{BLANK}|{_ZERO}").all():
        return "empty" if column.empty.all() else "only zeros"
    if twin := next((c for role in columns.taken for c in columns[role] if _are_copies(column, c)), None):
        return f"a copy of {quoted(twin.name)}"
    if likely_role(column, columns):
        return None
    if about := _by_name(column, columns):
        return about
    is_constant = len(column.texts) == 1 and len(column.codes) >= _MANY_ROWS
    is_word = not matches(column.texts, r"\d").any() and name not in names.term("consequential")
    return "the same in every row" if is_constant and is_word else None


def likely_role(column: Column, columns: Assignment) -> str | None:
    """The role that its name speaks for."""
    systems = columns.export, any_system(columns.kind.name)
    for role, own in columns.kind.roles.items():
        usual: tuple[Container[str], ...] = (*own.usual, *(system[role] for system in systems))
        if columns.is_own_name(column.name, role) or any(column.name in each for each in usual):
            return role if own.fits(column) or not _by_name(column, columns) else None
    return None


def account(columns: Assignment, trace: Trace) -> list[ColumnReading]:
    """One reading for each column of the file. Warns of those that are `UNKNOWN`."""
    readings = {name: ColumnReading(name, "left out", "", why=why) for name, why in columns.aside.items()}
    for name, key in columns.tested.items():
        readings[name] = ColumnReading(name, "chooses rows", "", why=f"named by {key}")
    for name, role in columns.operands.items():
        readings[name] = ColumnReading(name, role, "", why=columns.why[role])
    for role, taken in columns.taken.items():
        readings |= {name: ColumnReading(name, role, "", why=columns.why[role]) for name in taken}
    rest = {column: harmless(column, columns) for column in columns.free if column.name not in readings}
    for column, why in rest.items():
        readings[column.name] = ColumnReading(column.name, "left out" if why else UNKNOWN, "", why=why or "")
    _report([column for column, why in rest.items() if not why], columns, trace)
    return [readings[name] for name in columns.header]


def described(columns: Iterable[Column]) -> str:
    """Their names, each with some of its cells."""

    def cells(column: Column) -> str:
        return ", ".join(map(quoted, column.sample(3)[:3])) + ", ..." * (len(column.sample(4)) > 3)

    return listing((f"{quoted(column.name)} ({cells(column)})" for column in columns), 30)


def _report(unknown: list[Column], columns: Assignment, trace: Trace) -> None:
    if not unknown:
        return
    mapping, first = columns.mapping, unknown[0]
    roles = [r for r in (*KEYS, *columns.kind.roles) if not columns.taken.get(r) or _takes_more(r, columns)]
    levels = [quoted(column.name) for column in unknown if column.name in names.term("min_or_max")]
    hint = f" {listing(levels)} may be a level of stock, as in most ERP systems." if levels else ""
    trace.warn(
        "unknown-column",
        f"{columns.sheet.name}: cannot tell what {described(unknown)} {'mean' if unknown[1:] else 'means'}, "
        f"so the orders may be wrong.{hint} Give a column its role with "
        f"{mapping.flag(likely_role(first, columns) or 'ROLE', first.name)}, or leave it out with "
        f"{mapping.flag('ignore', first.name)}. The free roles are {listing(roles, 30)}.",
    )


def _takes_more(role: str, columns: Assignment) -> bool:
    return role not in KEYS and columns.kind.roles[role].several


def _by_name(column: Column, columns: Assignment) -> str | None:
    name = column.name
    is_amount = name in names.COUNTS_UNITS and Numerals.of(column).is_numeric
    for kind in columns.kind.harmless:
        usual = names.term(kind)
        if name in usual and not (usual.words and is_amount and kind != "billing"):
            if kind == "comment" and name in names.term("consequential"):
                continue
            return None if kind == "attribute" and _varies_within_items(column, columns) else usual.about
    is_distinctive = len(names.words(name)) > 1 and name not in names.term("consequential")
    return "changes no order" if is_distinctive and name in any_system(columns.kind.name)["other"] else None


def _varies_within_items(column: Column, columns: Assignment) -> bool:
    keys = [key.codes for role in KEYS for key in columns[role]]
    return (
        bool(keys) and len(column.codes) > 1 and count_distinct([*keys, column.codes]) > count_distinct(keys)
    )


def _are_copies(one: Column, other: Column) -> bool:
    """Two amounts may agree by chance, but not over many different values."""
    return len(one.texts) >= 5 and one.texts.equals(other.texts) and np.array_equal(one.codes, other.codes)
