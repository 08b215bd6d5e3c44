"""The stock that can be sold: what is on hand, less what is reserved, blocked or in quarantine."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsfuse.reading import vocabulary as names
from newsfuse.reading.sheets.cells import Column, Floats, quoted
from newsfuse.reading.tables.accounting import harmless
from newsfuse.reading.tables.keyed import KeyedFile
from newsfuse.reading.tables.kinds import anything, has_numbers
from newsfuse.reading.tables.statuses import Statuses
from newsfuse.reading.values.numbers import Numerals, non_numbers

_STATUSES = Statuses("usable", "unusable", "blocked", "the stock cannot be sold")
_HELD = ("reserved", "blocked")


def find_stock(file: KeyedFile) -> None:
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


def sellable(file: KeyedFile) -> Floats:
    columns = file.columns
    counts = _counts(file, (columns["available"] or [file.column("on_hand")])[0])
    for column in columns["blocked"]:
        _warn_of_doubt(file, column, counts)
    counts = np.maximum(counts - np.nan_to_num(file.total(_held(file))), np.minimum(counts, 0))
    excluded = _STATUSES.rows(file, columns.find("lot")) | _STATUSES.ticked_rows(file, blocking_ticks(file))
    return np.where(excluded, 0.0, counts)


def warn_of_no_stock(file: KeyedFile) -> None:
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


def blocking_ticks(file: KeyedFile) -> list[Column]:
    return [column for column in file.columns["blocked"] if not has_numbers(column)]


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
            ticks = blocking_ticks(file) if role == "blocked" else []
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
    return [column for role in _HELD for column in file.columns[role] if column not in blocking_ticks(file)]


def _warn_of_doubt(file: KeyedFile, blocked: Column, on_hand: Floats) -> None:
    if (
        blocked in blocking_ticks(file)
        or file.columns.is_mapped("blocked")
        or file.columns.export.knows(blocked.name)
    ):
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
    """A word in place of a count stops the run, unless the product was never sold."""
    under = Numerals.of(column).under
    is_word = non_numbers(column, np.isnan(under["."]) & np.isnan(under[","]))
    if not is_word.any():
        return file.numbers(column)
    texts, sold = column.texts.to_pylist(), set(file.habits.ids.get("product", ()))
    blank = np.zeros(len(texts), bool)
    for product in file.columns["product"] if sold else ():
        is_sold = np.array([not text or text in sold for text in product.texts.to_pylist()])[product.codes]
        if (unsold := is_word & ~blank & ~np.isin(np.arange(len(texts)), column.codes[is_sold])).any():
            cell = file.sheet.cell(column.first_row(unsold), column)
            file.trace.warn("stray-value", f"{cell} is not a number, and counts as blank. Correct it.")
            blank |= unsold
    kept = pa.array(["" if is_blank else text for text, is_blank in zip(texts, blank, strict=True)])
    return file.numbers(replace(column, texts=kept))
