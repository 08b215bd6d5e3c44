"""Stores and products in columns of unknown names, told by how they divide the rows."""

import numpy as np
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import (
    combined,
    count_distinct,
    has_times,
    holds_dates,
    is_whole,
    is_yes_no,
    marks_receipts,
    separating,
)
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.sheets.cells import Column, Integers, matches, quoted
from newsfuse.reading.values.date_spelling import is_weekday_name
from newsfuse.reading.values.dates import without_times
from newsfuse.reading.values.numbers import Numerals

_NO_STORE = (
    *(names.NO_STORE, names.TILL, names.STATUS, names.UNIT, names.IS_MONEY, names.OFFER, names.COUNTS_UNITS),
    *(names.RECEIPT, names.TIME, names.KNOWN_AHEAD, names.REMARK, names.BARE_NAME, names.VOID_FLAG),
)


def find_product_by_content(roles: Roles) -> None:
    """Where a store's day has many rows: a column whose name speaks of goods, or names something else."""
    if "product" in roles or roles.options.duplicates:
        return
    labels = [
        column
        for column in roles.candidates
        if len(column.texts) > 1
        and (column.name in names.GOODS or names.words(column.name)[1:] == ("name",))
        and not any(column.name in kind for kind in _NO_STORE)
        and (column.name in names.IDENTIFIES or not Numerals.of(column).is_numeric)
    ]
    if not labels:
        return
    keys = [without_times(roles["date"]).codes, *([roles["store"].codes] if "store" in roles else [])]
    if count_distinct(keys) > 0.7 * len(roles.sheet) or ("store" not in roles and separating(keys, labels)):
        return
    goods = [column for column in labels if column.name in names.GOODS]
    if columns := goods or [column for column in labels if _varies_within_receipts(column, roles)]:
        name = max(columns, key=lambda column: len(column.texts)).name
        roles.assign("product", name, "tells apart the rows of a store's day")
        roles.trace.warn("role", f"{quoted(name)} was taken as the product. If not, give --product-col.")


def find_code_by_content(roles: Roles) -> None:
    """Beside a product's title, its code: under a name such as `Ref`, or by the titles that share one."""
    if "product" not in roles or roles.options.product_col or "product" in roles.habits.roles:
        return
    title = roles["product"]
    if title.name == "product" or (title.name in names.CODE and title.name not in names.TITLE):
        return
    for column in roles.candidates:
        if not len(title.texts) * 2 / 3 <= len(column.texts) <= len(title.texts) or column.empty.any():
            continue
        is_named = column.name in names.term("bare_code")
        if not is_named and (len(column.texts) == len(title.texts) or not _look_like_codes(column)):
            continue
        if count_distinct([title.codes, column.codes]) == len(title.texts) and (
            is_named or _are_renamed(title, column)
        ):
            roles.assign("product", column.name, f"the code beside {quoted(title.name)}")
            tell = roles.trace.notice if is_named else roles.trace.warn
            tell(
                "role", f"{quoted(column.name)} was taken as the product's code. If not, give --product-col."
            )
            return


def _look_like_codes(column: Column) -> bool:
    is_other = any(
        column.name in kind for kind in (*_NO_STORE, names.term("attribute"), names.term("supplier"))
    )
    return not is_other and len(column.texts) > 1 and bool(matches(column.texts, r"^[\w-]*\d[\w-]*$").all())


def _are_renamed(title: Column, code: Column) -> bool:
    """Whether the titles of each code begin alike."""
    code_of = np.empty(len(title.texts), np.int64)
    code_of[title.codes] = code.codes
    starts = {(own, text[:5].casefold()) for own, text in zip(code_of, title.texts.to_pylist(), strict=True)}
    return len(starts) == len(code.texts)


def _receipt_marks(roles: Roles) -> list[Integers]:
    columns = (roles["date"], *roles.free)
    return [c.codes for c in columns if marks_receipts(c) or c.name in names.TIME]


def _varies_within_receipts(column: Column, roles: Roles) -> bool:
    marks = _receipt_marks(roles)
    receipts = [roles["date"].codes, *marks]
    return bool(marks) and count_distinct([*receipts, column.codes]) > 1.1 * count_distinct(receipts)


def find_store_by_content(roles: Roles) -> None:
    """The one column that tells apart the rows of each date, or by which a day's receipts are grouped."""
    if "store" in roles and not _is_only_a_room(roles):
        return
    keys = [roles[role].codes for role in ("date", "product") if role in roles]
    columns = [column for column in separating(keys, roles.candidates) if column.name not in names.RECEIPT]
    texts = [column for column in columns if not Numerals.of(column).is_numeric]
    codes = [c for c in columns if _could_be_store(c) and len(c.texts) <= np.bincount(combined(keys)).max()]
    columns = (
        [] if "store" in roles and roles.options.duplicates else texts or codes
    ) or _stores_in_receipts(roles)
    if len(columns) == 1:
        roles.assign("store", columns[0].name, "tells apart the rows of a date")
        roles.trace.warn(
            "role", f"{quoted(columns[0].name)} was taken as the store. If not, give --store-col."
        )


def _is_only_a_room(roles: Roles) -> bool:
    """Every plant may call its storage location the same."""
    name = roles["store"].name
    is_vague = name in names.ROOM or not (name in names.STORE[0] or name in names.PLANT)
    return roles.why["store"] == "by its name" and is_vague and len(roles["store"].texts) == 1


def _could_be_store(column: Column) -> bool:
    if len(column.texts) < 2 or column.empty.any() or any(column.name in kind for kind in _NO_STORE):
        return False
    texts, numerals = column.sample(), Numerals.of(column)
    if is_yes_no(column):
        return False
    if numerals.is_numeric:
        return is_whole(numerals.likely)
    is_known = (text in kind for text in texts for kind in (names.PAYMENT, names.DONE, names.NOTHING))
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
    marks = _receipt_marks(roles)
    if count_distinct([day, product]) > 0.8 * len(day):
        return []
    suspects = [c for c in suspects if _trade_side_by_side(c, day, product) and _spans_the_day(c, roles)]
    grouped = [column for column in suspects if _groups_lines(column, day)]
    if grouped and count_distinct([c.codes for c in grouped]) == min(len(c.texts) for c in grouped):
        return grouped[:1]  # any others are its name or its town
    if "store" in roles:  # a column names one store, and only that much evidence overrules it
        return []
    receipts = count_distinct([day, *marks])
    whole = [c for c in suspects if marks and count_distinct([day, *marks, c.codes]) <= 1.1 * receipts]
    whole = [c for c in whole if receipts > 1.2 * count_distinct([day, c.codes])]  # not a receipt's number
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
