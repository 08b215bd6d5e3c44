"""Lines that were cancelled, voided or refunded."""

import re
from collections.abc import Iterator

import numpy as np

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import count_distinct, has_times, holds_dates, is_yes_no, marks_receipts
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.lines.filters import kept_columns
from newsfuse.reading.sheets.cells import Column, Mask, matches, quoted
from newsfuse.reading.values.numbers import Numerals, with_answers

_MOST_STATUSES = 30


def drop_void_lines(roles: Roles) -> bool:
    """Whether any row is left."""
    void = void_lines(roles, "Left out {count} {how}. To count them, name that column in --ignore.")
    for column in roles.free:
        _report_unknown(column, roles)
    if not void.all():
        roles.sheet = roles.sheet.without(void)
    return not void.all()


def void_lines(roles: Roles, message: str) -> Mask:
    """A line that takes a sale back with a minus sign is not among them: it stays, and is netted."""
    void = np.zeros(len(roles.sheet), bool)
    named = map(roles.sheet.find, (*(roles.options.covariates or ()), *roles.options.past_only))
    known = (roles.sheet.find(covariate.name) for covariate in roles.habits.covariates)
    decided = {*kept_columns(roles), *named, *(name for name in known if roles.habits.duplicates != "sum")}
    for column in (column for column in roles.free if column.name not in decided):
        for rows, how in _marked(column):
            if not _are_reversals(rows, roles) and not _is_daily_table(roles):
                roles.trace.tally(
                    "void-lines", message.replace("{how}", how), np.count_nonzero(rows & ~void), "line"
                )
                void |= rows
    return void


def _marked(column: Column) -> Iterator[tuple[Mask, str]]:
    name = quoted(column.name)
    if column.name in names.VOID_FLAG and (ticked := _ticked(column)).any():
        yield ticked[column.codes], f"marked in {name}"
    elif len(column.texts) <= _MOST_STATUSES and column.name not in names.OFFER:
        texts = column.texts.to_pylist()
        is_status = column.name in names.STATUS or any(text in names.DONE for text in texts)
        if is_status or (len(texts) == 2 and column.empty.any() and column.name not in names.REMARK):
            for code in (code for code, text in enumerate(texts) if text in names.VOID):
                yield column.codes == code, f"whose {name} is {quoted(texts[code])}"


def _ticked(column: Column) -> Mask:
    """Beside the texts. A column of `returns` or `refunded` may also be a count that is mostly 0 and 1."""
    if holds_dates(column):
        return matches(column.texts, r"[1-9]")
    numerals = Numerals.of(column)
    may_count = numerals.is_numeric and not re.search(
        "cancel|void|stor|an+ul|^is|flag", names.folded(column.name)
    )
    if not is_yes_no(column) or may_count or (abs(numerals.under["."]) > 1).any():
        return np.zeros(len(column.texts), bool)
    return np.asarray(abs(with_answers(column, numerals.under["."])) == 1)


def _is_daily_table(roles: Roles) -> bool:
    """With one row for every store, product and date, a status is about the day, and no row is a line."""
    if "demand" not in roles or len(roles["date"].texts) < 7:
        return False
    series = [roles[key].codes for key in ("store", "product") if key in roles] or [0 * roles["date"].codes]
    rows = len(roles.sheet)
    is_full = rows >= 0.95 * count_distinct(series) * len(roles["date"].texts)
    is_marked = has_times(roles["date"]) or any(map(marks_receipts, roles.free))
    return is_full and not is_marked and count_distinct([*series, roles["date"].codes]) == rows


def _are_reversals(rows: Mask, roles: Roles) -> bool:
    if "demand" not in roles:
        return False
    signs = np.sign(np.nan_to_num(Numerals.of(roles["demand"]).likely))
    usual = np.sign(signs[~rows].sum()) or (-1 if roles.habits.negated else 1)
    return not (signs[rows] == usual).any()


def _report_unknown(column: Column, roles: Roles) -> None:
    is_status = re.search("status|statut", names.folded(column.name)) and column.name not in names.OFFER
    is_settled = roles.habits.remembered or roles.options.keep or roles.options.drop
    if (
        not is_status
        or is_settled
        or column.name == roles.movement
        or not 1 < len(column.texts) <= _MOST_STATUSES
    ):
        return
    if unknown := [text for text in column.sample() if text not in names.DONE and text not in names.VOID]:
        tell = roles.trace.notice if _is_daily_table(roles) else roles.trace.warn
        tell(
            "status",
            f"Rows count as sales whose {quoted(column.name)} is {listing(map(quoted, unknown))}. To leave "
            f"some out, give --drop {quoted(f'{column.name}={unknown[0]}')}. If all are sales, name the "
            "column in --ignore.",
        )
