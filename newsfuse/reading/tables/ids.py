"""The store and the product of a file beside the sales: the columns that hold the sales' own ids."""

import re
from collections import Counter
from collections.abc import Container

import pyarrow as pa

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import count_distinct
from newsfuse.reading.columns.keys import check_ids
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column, quoted
from newsfuse.reading.tables.assignment import Assignment
from newsfuse.reading.tables.kinds import KEYS
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import Numerals
from newsfuse.reading.vocabulary.systems import any_system

_USUAL = {"store": names.STORE, "product": names.PRODUCT}
_CODE_AND_TITLE = re.compile(r"\[([^]]+)\] \S.*")  # as Odoo shows a product
_GLANCE = 2_000  # distinct cells


def find_keys(columns: Assignment, habits: Habits, trace: Trace) -> None:
    """Takes both keys, and spells their ids as the sales do."""
    for key in ("product", "store"):
        if columns.may_guess(key):
            _find(columns, key, habits, trace)
        for taken in columns[key]:
            others = (column for tier in _named(columns, key, habits) for column in tier)
            columns.labels |= {c.name: f"another name for the {key}" for c in others if _follows(c, taken)}
    found = {key: columns.taken[key][0] for key in KEYS if columns.taken.get(key)}
    roles = Roles(columns.sheet, ReadOptions(), habits, trace, found)
    check_ids(roles)
    columns.sheet = roles.sheet
    for key in found:
        respelled = _as_in_sales(columns[key][0], key, habits, columns.sheet.name, trace)
        columns.sheet = columns.sheet.with_columns(respelled)


def _find(columns: Assignment, key: str, habits: Habits, trace: Trace) -> None:
    known, tiers = set(habits.ids.get(key, ())), _named(columns, key, habits)
    named = list(dict.fromkeys(column for tier in tiers for column in tier))
    own = [column for column in named if columns.is_own_name(column.name, key)]
    best = max(named, key=lambda column: _count_known(column, known), default=None)
    if own:
        columns.assign(key, own[:1], "by its name")
    elif best and _count_known(best, known):
        columns.assign(key, [best], f"holds the {key}s of the sales")
    elif unnamed := _holding(columns, known):
        columns.assign(key, unnamed[:1], f"holds the {key}s of the sales")
        trace.notice(
            "role", f"{columns.sheet.name}: {quoted(unnamed[0].name)} holds the {key}s of the sales."
        )
    elif named and key == "store" and _has_no_stores(habits) and len(named[0].texts) == 1:
        columns.set_aside([named[0].name], "one place, and the sales name no store")
    elif named:
        columns.assign(key, [max(tiers[0], key=lambda column: len(column.texts))], "by its name")


def _named(columns: Assignment, key: str, habits: Habits) -> list[list[Column]]:
    free = [
        column for column in columns.free if not column.empty.all() or columns.is_own_name(column.name, key)
    ]
    as_in_sales = columns.sheet.find(habits.roles.get(key, "")) or ""
    usual = _USUAL[key]
    if key == "store" and any(column.name in names.PLANT for column in free):
        usual = (names.PLANT, *usual) if any(column.name in names.ROOM for column in free) else usual
    tiers: list[Container[str]] = [
        (as_in_sales,),
        columns.export[key],
        *usual,
        any_system(columns.kind.name)[key],
    ]
    return list(filter(None, ([column for column in free if column.name in tier] for tier in tiers)))


def _count_known(column: Column, known: set[str]) -> int:
    return sum(map(known.__contains__, column.sample(_GLANCE)))


def _holding(columns: Assignment, known: set[str]) -> list[Column]:
    """Those without another meaning whose cells are mostly known ids. An amount may match by chance."""

    def holds_ids(column: Column) -> bool:
        ids = column.sample()
        if not ids or sum(map(known.__contains__, ids)) < 0.8 * len(ids):
            return False
        roles = columns.kind.roles.items()
        has_role = any(
            columns.is_own_name(column.name, r) or column.name in u for r, o in roles for u in o.usual
        )
        is_amount = len(known) < 2 or column.name in names.COUNTS_UNITS or columns.export.knows(column.name)
        return not has_role and not (is_amount and Numerals.of(column).is_numeric)

    return list(filter(holds_ids, columns.free))


def _has_no_stores(habits: Habits) -> bool:
    return habits.only_store is not None and "store" not in habits.roles and not habits.store_columns


def _follows(column: Column, key: Column) -> bool:
    return len(column.texts) > len(key.texts) / 2 and count_distinct([key.codes, column.codes]) == len(
        key.texts
    )


def _as_in_sales(column: Column, key: str, habits: Habits, where: str, trace: Trace) -> Column:
    """An id may differ in case. A product may go by its title, or by its code and title together."""
    known, texts = set(habits.ids.get(key, ())), column.texts.to_pylist()
    strangers = [text for text in texts if text and text not in known]
    if not known or not strangers:
        return column
    pairs = [(names.plain(name), name) for name in known.difference(texts)]
    if key == "product":
        pairs += [(names.plain(title), code) for code, title in habits.titles.items()]
        pairs += [(names.plain(both[1]), name) for name in known if (both := _CODE_AND_TITLE.fullmatch(name))]
    uses = Counter(alias for alias, _ in set(pairs))
    aliases = {alias: name for alias, name in pairs if uses[alias] == 1}
    bare = {text: both[1] if (both := _CODE_AND_TITLE.fullmatch(text)) else text for text in strangers}
    changes = {text: aliases[names.plain(own)] for text, own in bare.items() if names.plain(own) in aliases}
    if not changes:
        return column
    examples = listing((f"{quoted(text)} as {quoted(name)}" for text, name in changes.items()), 3)
    trace.notice("aliases", f"{where}: read the {key} {examples}, as in the sales.")
    return column.rewritten(pa.array([changes.get(text, text) for text in texts], pa.string()))
