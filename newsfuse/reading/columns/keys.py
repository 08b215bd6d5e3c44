"""Stores and products: ids that a spreadsheet has damaged, and columns of them under unknown names."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.columns import trade_words as trade
from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.columns.content import (
    combined,
    count_distinct,
    has_times,
    holds_dates,
    is_receipt_id,
    is_whole,
    separating,
)
from newsfuse.reading.columns.roles import Roles, flag_for
from newsfuse.reading.sheets.cells import ERROR, UNCOMPUTED, Column, Integers, matches, quoted
from newsfuse.reading.values.date_spelling import is_weekday_name
from newsfuse.reading.values.dates import without_times
from newsfuse.reading.values.numbers import Numerals, spreadsheet_error

KEYS = ("store", "product")

_ROUNDED = r"^\d([.,]\d+)?e\+\d\d$"
_NO_STORE = (
    *(trade.NO_STORE, trade.TILL, trade.STATUS, trade.UNIT, trade.IS_MONEY, trade.OFFER, trade.COUNTS_UNITS),
    *(names.RECEIPT, names.TIME, names.KNOWN_AHEAD, names.REMARK, trade.BARE_NAME, trade.VOID_FLAG),
)


def check_ids(roles: Roles) -> None:
    for key in filter(roles.__contains__, KEYS):
        column = roles[key]
        _refuse_rounded(roles, key)
        if (uncomputed := matches(column.texts, f"^{UNCOMPUTED}$")).any():
            raise spreadsheet_error(roles.sheet, column, uncomputed)
        errors = matches(column.texts, ERROR)  # a look-up that failed names no product
        blanks = dict.fromkeys(column.texts.filter(errors).to_pylist(), "")
        if changes := blanks | _respelled(roles, key):
            texts = [changes.get(text, text) for text in column.texts.to_pylist()]
            roles.sheet = roles.sheet.with_columns(column.rewritten(pa.array(texts, pa.string())))


def are_numbers(column: Column) -> bool:
    """Whether the source stored them so, and thereby dropped any leading zeros."""
    return column.stored is not None and not np.isnan(column.stored).all()


def _refuse_rounded(roles: Roles, key: str) -> None:
    column = roles[key]
    rounded, long = matches(column.texts, _ROUNDED), matches(column.texts, r"^\d{12,}$")
    if long.any() and matches(column.texts, r"^\d{3}[1-9]\d\d0{6,}$")[long].all():  # saved again as a number
        rounded = rounded | long
    if rounded.any():
        raise InputError(
            f"{roles.sheet.cell(column.first_row(rounded), column)} is an id that was rounded, so different "
            f"{key}s may share it. Export the ids as text, or name another column with {flag_for(key)}."
        )


def _respelled(roles: Roles, key: str) -> dict[str, str]:
    """A workbook shows 0007 and stores 7. Between two texts, 007 and 7 stay different ids."""
    column, known = roles[key], set(roles.habits.ids.get(key, ()))
    if not known or not (are_numbers(column) or key in roles.habits.ids_were_numbers):
        return {}
    own = set(column.texts.to_pylist())
    spellings: dict[str, list[str]] = {}
    for name in filter(str.isdigit, known - own):
        spellings.setdefault(name.lstrip("0"), []).append(name)
    strangers = filter(str.isdigit, sorted(own - known))
    changes = {name: alike[0] for name in strangers if len(alike := spellings.get(name.lstrip("0"), [])) == 1}
    if changes:
        pairs = listing(f"{quoted(name)} as {quoted(other)}" for name, other in changes.items())
        roles.trace.notice("leading-zeros", f"{roles.sheet.name}: read the {key} {pairs}, as in the sales.")
    return changes


def find_keys_by_ids(roles: Roles, columns: list[Column]) -> None:
    """In a small table: the one of those columns that holds the model's stores, or its products."""
    for key in KEYS:
        known = set(roles.habits.ids.get(key, ()))
        if key in roles or len(known) < 2:
            continue
        free = (
            column for column in columns if column in roles.free and column.name not in trade.COUNTS_UNITS
        )
        found = [
            c for c in free if (ids := c.sample()) and sum(map(known.__contains__, ids)) >= 0.8 * len(ids)
        ]
        if found:
            name = roles.only(key, found).name
            roles.assign(key, name, f"holds the model's {key}s")
            roles.trace.notice("role", f"{roles.sheet.name}: {quoted(name)} holds the {key}s of the sales.")


def find_store_by_content(roles: Roles) -> None:
    """The one column that tells apart the rows of each date, or by which a day's receipts are grouped."""
    if "store" in roles:
        return
    keys = [roles[role].codes for role in ("date", "product") if role in roles]
    columns = [column for column in separating(keys, roles.candidates) if column.name not in names.RECEIPT]
    texts = [column for column in columns if not Numerals.of(column).is_numeric]
    codes = [c for c in columns if _could_be_store(c) and len(c.texts) <= np.bincount(combined(keys)).max()]
    columns = texts or codes or _stores_in_receipts(roles)
    if len(columns) == 1:
        roles.assign("store", columns[0].name, "tells apart the rows of a date")
        roles.trace.warn(
            "role", f"{quoted(columns[0].name)} was taken as the store. If not, give --store-col."
        )


def _could_be_store(column: Column) -> bool:
    if len(column.texts) < 2 or column.empty.any() or any(column.name in kind for kind in _NO_STORE):
        return False
    texts, numerals = column.sample(), Numerals.of(column)
    if numerals.is_numeric:
        return is_whole(numerals.likely) and set(texts) != {"0", "1"}
    is_known = (text in kind for text in texts for kind in (trade.PAYMENT, trade.DONE, trade.NOTHING))
    return (
        not any(is_known)
        and not holds_dates(column)
        and not all(map(is_weekday_name, map(names.folded, texts)))
    )


def _stores_in_receipts(roles: Roles) -> list[Column]:
    """Several stores' receipts are never added up unasked."""
    suspects = list(filter(_could_be_store, roles.candidates))
    if not suspects or roles.options.duplicates:
        return []
    day = without_times(roles["date"]).codes
    product = roles["product"].codes if "product" in roles else 0 * day
    marks = [c.codes for c in roles.free if is_receipt_id(c.name) or c.name in names.TIME]
    marks += [roles["date"].codes] if has_times(roles["date"]) else []
    if count_distinct([day, product]) > 0.8 * len(day):
        return []
    suspects = [c for c in suspects if _trade_side_by_side(c, day, product) and _spans_the_day(c, roles)]
    grouped = [column for column in suspects if _groups_lines(column, day)]
    if grouped and count_distinct([c.codes for c in grouped]) == min(len(c.texts) for c in grouped):
        return grouped[:1]  # any others are its name or its town
    receipts = count_distinct([day, *marks])
    whole = [c for c in suspects if marks and count_distinct([day, *marks, c.codes]) <= 1.1 * receipts]
    if doubtful := grouped or whole:
        raise InputError(
            f"{roles.sheet.name}: {listing(quoted(c.name) for c in doubtful)} may be the store. Name it with "
            "--store-col, or give --duplicates sum if all lines are of one store."
        )
    if suspects:
        columns = listing(quoted(column.name) for column in suspects)
        roles.trace.warn(
            "role",
            f"Lines were added up over {columns}. If that is the store or the product, "
            "give --store-col or --product-col.",
        )
    return []


def _trade_side_by_side(column: Column, day: Integers, product: Integers) -> bool:
    """Stores are few, and share their days and their products."""
    values, with_days = len(column.texts), count_distinct([day, column.codes])
    shares_days = with_days >= 1.3 * (day.max() + 1) and with_days >= 0.3 * values * (day.max() + 1)
    return bool(shares_days and count_distinct([product, column.codes]) >= 1.3 * (product.max() + 1))


def _groups_lines(column: Column, day: Integers) -> bool:
    """Whether each value's lines of a day stand together, as where the stores' exports were joined."""
    group = combined([day, column.codes])
    groups = int(group.max()) + 1
    return bool(len(day) >= 3 * groups and np.count_nonzero(np.diff(group)) < 1.1 * groups)


def _spans_the_day(column: Column, roles: Roles) -> bool:
    """Morning and evening take turns; stores trade at the same hours."""
    clocks = [c for c in (roles["date"], *roles.free) if has_times(c)]
    if not clocks:
        return True
    hours = pc.struct_field(pc.extract_regex(clocks[0].texts, r"(?P<hour>\d\d?):\d\d"), "hour").fill_null("")
    hour = clocks[0].rewritten(hours).codes
    return count_distinct([hour, column.codes]) >= 1.4 * (hour.max() + 1)
