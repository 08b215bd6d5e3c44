"""What each store can sell, and what is on its way to it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import holds_dates
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, Floats, matches, quoted
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables import order_terms
from newsfuse.reading.tables.accounting import harmless
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import LABELS, FileKind, Role, anything, has_dates, has_numbers, has_ticks
from newsfuse.reading.tables.lots import LIMITS, add_lots, floor_stock
from newsfuse.reading.tables.statuses import STATUS, Statuses
from newsfuse.reading.tables.units import UNIT, check_units
from newsfuse.reading.values.numbers import Numerals, strays

_STATUSES = Statuses("usable", "unusable", "blocked", "the stock cannot be sold")
_OLDEST_COUNT = 2  # periods before the last sales
_HELD = ("reserved", "blocked")


def _is_lot(column: Column) -> bool:
    """`Lot size`, `Shelf life` and a tick under `Batch released` name no place."""
    is_tick = (
        len(column.texts) <= 2
        and not has_numbers(column)
        and matches(column.texts, "..").any()
        and has_ticks(column)
    )
    return not is_tick and {"size", "life", "qty", "quantity", "min"}.isdisjoint(names.words(column.name))


STOCK = FileKind(
    "stock",
    {
        "on_hand": Role.of("on_hand", "unrestricted", fits=has_numbers),
        "available": Role.of("available", fits=has_numbers),  # on hand, less what is reserved or blocked
        "reserved": Role.of("reserved", fits=has_numbers, several=True),
        "blocked": Role.of("blocked", fits=lambda c: has_numbers(c) or has_ticks(c), several=True),
        "on_order": Role.of("on_order", several=True),
        **{role: order_terms.ROLES[role] for role in LIMITS},
        "expires": Role.of("expires"),
        "lot": Role.of("lot", "room", fits=_is_lot, several=True),
        "status": STATUS,
        "unit": UNIT,
        "date": Role.of("counted", fits=has_dates),
    },
    ("level", "supplier", "base_unit", "value", "measurement", *LABELS),
)


def read_stock(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """Floats on_hand, on_order, pack, min_order, max_order and expires; NaN where the file does not say.

    `on_hand` is what can be sold, and `expires` the last period of sale. A store and product has one row for
    each value of that: their amounts add up, and their pack and limits are alike. `negative` holds a count
    below zero, which was raised to 0.
    """
    file = KeyedFile.open(STOCK, source, memory, options)
    columns = file.columns
    for role in ("on_order", *LIMITS, "expires"):
        columns.find(role)
    _find_stock(file)
    if not any(columns[role] for role in ("on_hand", "available", "on_order", *LIMITS, "expires")):
        file.require(
            "on_hand", what=f"none of the columns on_hand, on_order, {listing([*LIMITS, 'expires'])}"
        )
    file.drop_totals(columns["on_hand"] or columns["available"])
    columns.find("status")
    values = {
        "on_hand": _sellable(file),
        "on_order": file.total(columns["on_order"]),
        **{role: order_terms.amounts(file, role) for role in LIMITS},
        "expires": file.periods(file.column("expires")),
    }
    if len(columns["on_order"]) > 1:
        file.trace.notice(
            "on-order", f"{file.sheet.name}: on_order is the sum of {len(columns['on_order'])} columns."
        )
    _check_limits(file, values)
    _check_date(file)
    if not columns["expires"]:  # two deliveries may expire on the same day
        file.refuse_repeats([*columns["lot"], *columns["status"], *_ticks(file)], "lot")
    _check_units(file)
    _warn_of_no_stock(file)
    return floor_stock(add_lots(file.finish(values)))


def _find_stock(file: KeyedFile) -> None:
    """A mapped `on_hand` is taken as it is, unless what to take off it is mapped too."""
    columns = file.columns
    if not columns.is_mapped("on_hand") and not columns.is_mapped("available"):
        for role in ("available", *_HELD, "on_hand"):
            columns.find(role)
        counts = [c for c in columns.free if c.name in names.term("count") and has_numbers(c)]
        if not columns["on_hand"] and columns.may_guess("on_hand") and len(counts) == 1:
            columns.assign("on_hand", counts, "the only quantity")
        if not columns["on_hand"] and not columns["available"]:
            columns.find("on_hand", anything)
            _guess_stock(file)
        _choose_between_counts(file)


def _guess_stock(file: KeyedFile) -> None:
    """Where some stock is held back, the only other amount is the whole of it."""
    columns = file.columns
    unknown = _unknown_amounts(file)
    if len(unknown) == 1 and _held(file) and not columns["on_hand"] and columns.may_guess("on_hand"):
        columns.assign("on_hand", unknown, "the only other amount")
        flag = columns.mapping.flag("on_hand", unknown[0].name)
        file.trace.warn(
            "role",
            f"{file.sheet.name}: {quoted(unknown[0].name)} was taken as the stock. If it is, give {flag}.",
        )


def _unknown_amounts(file: KeyedFile) -> list[Column]:
    return [c for c in file.columns.free if Numerals.of(c).is_numeric and not harmless(c, file.columns)]


def _choose_between_counts(file: KeyedFile) -> None:
    """In some systems `Available` also holds what is on order, so its parts are preferred."""
    columns = file.columns

    def not_needed(role: str, why: str) -> None:
        if not columns.is_mapped(role):  # a tick marks a whole row, whatever its count
            ticks = _ticks(file) if role == "blocked" else []
            columns.set_aside((column.name for column in columns[role] if column not in ticks), why)
            columns.assign(role, ticks, "by its name")

    if columns["on_hand"] and columns["on_hand"][0].name in names.term("unrestricted"):
        not_needed("blocked", "not part of the unrestricted stock")
    if columns["available"] and columns["on_hand"]:
        available, on_hand = (_counts(file, columns[role][0]) for role in ("available", "on_hand"))
        parts = on_hand - np.nan_to_num(file.total(_held(file)))
        has_parts = _held(file) and not (np.maximum(available, 0) < parts - 1e-6).any()
        if has_parts or (available > np.maximum(on_hand, 0) + 1e-6).any():
            columns.taken.pop("available")
            if has_parts:
                columns.set_aside(
                    (c.name for c in columns.candidates("available")), "follows from other columns"
                )
            return
    if columns["available"]:
        for role in ("on_hand", *_HELD):
            not_needed(role, f"{quoted(columns['available'][0].name)} allows for it")


def _held(file: KeyedFile) -> list[Column]:
    return [column for role in _HELD for column in file.columns[role] if column not in _ticks(file)]


def _ticks(file: KeyedFile) -> list[Column]:
    return [column for column in file.columns["blocked"] if not has_numbers(column)]


def _sellable(file: KeyedFile) -> Floats:
    columns = file.columns
    counts = _counts(file, (columns["available"] or [file.column("on_hand")])[0])
    for column in columns["blocked"]:
        _warn_of_doubt(file, column, counts)
    counts = np.maximum(counts - np.nan_to_num(file.total(_held(file))), np.minimum(counts, 0))
    excluded = _STATUSES.rows(file, columns.find("lot")) | _STATUSES.ticked_rows(file, _ticks(file))
    return np.where(excluded, 0.0, counts)


def _warn_of_doubt(file: KeyedFile, blocked: Column, on_hand: Floats) -> None:
    if blocked in _ticks(file) or file.columns.is_mapped("blocked"):
        return
    flag, amounts, name = file.columns.mapping.flag, file.amounts(blocked), blocked.name
    if (amounts > np.maximum(on_hand, 0)).any():
        doubt = f"If it is no part of that, give {flag('ignore', name)}"
    elif np.nanmax(amounts, initial=0) == 1 and name not in names.COUNTS_UNITS:
        doubt = f"If 1 means that the whole row is blocked, give {flag('blocked', f'{name}=1')}"
    else:
        return
    file.trace.warn("role", f"{file.sheet.name}: {quoted(name)} was taken off the stock. {doubt}.")


def _counts(file: KeyedFile, column: Column) -> Floats:
    """A word in place of a count stops the run, unless it says `not stocked` or the item never sold."""
    under = Numerals.of(column).under
    is_word = strays(column, np.isnan(under["."]) & np.isnan(under[","]))
    if not is_word.any():
        return file.numbers(column)
    texts, sold = column.texts.to_pylist(), set(file.habits.ids.get("product", ()))
    blank = is_word & [text in names.term("not_stocked") for text in texts]
    for product in file.columns["product"] if sold else ():
        is_sold = np.array([not text or text in sold for text in product.texts.to_pylist()])[product.codes]
        if (unsold := is_word & ~blank & ~np.isin(np.arange(len(texts)), column.codes[is_sold])).any():
            cell = file.sheet.cell(column.first_row(unsold), column)
            file.trace.warn("stray-value", f"{cell} is not a number, and counts as blank. Correct it.")
            blank |= unsold
    kept = pa.array(["" if is_blank else text for text, is_blank in zip(texts, blank, strict=True)])
    return file.numbers(replace(column, texts=kept))


def _check_limits(file: KeyedFile, values: dict[str, Floats]) -> None:
    pack, least, most = (values[role] for role in LIMITS)
    file.refuse(least > most, file.column("min_order"), "is more than the maximum order. Correct one of them")
    fewest_packs = np.ceil(least / pack - 1e-9)
    fault = "is a pack of which no whole number lies between the minimum and the maximum order. Widen them"
    file.refuse(fewest_packs * pack > most * (1 + 1e-9), file.column("pack"), fault)


def _check_date(file: KeyedFile) -> None:
    """Of the latest count, since slow items may be counted seldom."""
    columns, last = file.columns, file.habits.last_period
    dated = [
        column for column in columns.candidates("date") if holds_dates(column) or not has_numbers(column)
    ]
    if not dated or last is None:
        return
    columns.assign("date", dated[:1], columns.why.get("date", "by its name"))
    periods = np.nan_to_num(file.periods(dated[0]), nan=-np.inf)
    if -np.inf < periods.max(initial=-np.inf) < last - _OLDEST_COUNT:
        assert file.habits.calendar is not None
        file.trace.warn(
            "old-stock",
            f"{file.sheet.cell(int(periods.argmax()), dated[0])} is the latest count, but the sales run to "
            f"{file.habits.calendar.label(last)}. Check that the export still runs. If that is not the date "
            f"of the count, give {columns.mapping.flag('ignore', dated[0].name)}.",
        )


def _check_units(file: KeyedFile) -> None:
    columns = file.columns
    counts = [*columns["available"], *columns["on_hand"]]
    if counts and counts[0].name in columns.header:
        remedy = columns.mapping.flag("on_hand", f"{counts[0].name} * COLUMN")
        check_units(file, np.ones(len(file.sheet), bool), remedy)
    else:
        columns.set_aside((column.name for column in columns.candidates("unit")), "no amount is in that unit")


def _warn_of_no_stock(file: KeyedFile) -> None:
    """A file of packs and limits alone is for fresh goods. Any other is about stock."""
    columns = file.columns
    if columns["on_hand"] or columns["available"] or "on_hand" in columns.mapping:
        return
    if _unknown_amounts(file) or any(columns[role] for role in ("on_order", "expires", *_HELD)):
        file.trace.warn(
            "no-stock-column",
            f"{file.sheet.name} has no column that is known as the stock on hand, so the shelves count as "
            f"empty. {file.sheet.contents} Name one with {columns.mapping.flag('on_hand', 'COLUMN')}.",
        )
