"""What the cells of a column say about its role."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from newsfuse.reading import vocabulary as names
from newsfuse.reading.sheets.cells import Column, Floats, Integers
from newsfuse.reading.values.date_spelling import is_date, is_spelled_date
from newsfuse.reading.values.numbers import Numerals, non_numbers, with_answers

STATES = {"open": names.OPEN, "closed": names.CLOSED, "sold_out": names.SOLD_OUT, "in_stock": names.IN_STOCK}


def holds_dates(column: Column) -> bool:
    """Bare numbers such as 45292 or 20240101 are dates only under a name that says so."""
    is_named = any(column.name in kind for kind in (names.DATE, names.DATED, *names.PERIODS))
    sample = column.sample(20)
    return 2 * sum(map(is_date if is_named else is_spelled_date, sample)) > len(sample)


def count_distinct(codes: Sequence[Integers]) -> int:
    return int(combined(codes).max()) + 1


def combined(codes: Sequence[Integers]) -> Integers:
    """One code for each combination, counted from 0 in order of appearance."""
    result = np.zeros(len(codes[0]), np.int64)
    for part in codes:
        result = pd.factorize(result * (int(part.max()) + 1) + part)[0]
    return result


def separating(keys: Sequence[Integers], columns: Iterable[Column]) -> list[Column]:
    """The columns that look like a missing key: few values, and with them no row repeats."""
    key = combined(keys)
    repeats = np.bincount(key)
    if repeats.mean() < 1.3:
        return []
    most = 1.5 * repeats.max()
    few = (
        column
        for column in columns
        if len(column.texts) <= most
        or (len(column.texts) <= len(key) / 5 and not Numerals.of(column).is_numeric)
    )
    return [column for column in few if count_distinct([key, column.codes]) == len(key)]


def is_yes_no(column: Column) -> bool:
    if len(column.texts) > 8:
        return False
    values = with_answers(column, Numerals.of(column).under["."])
    is_state = [any(text in usual for usual in STATES.values()) for text in column.texts.to_pylist()]
    readable = np.isin(values, (0, 1)) | is_state | ~non_numbers(column, np.ones(len(values), bool))
    return bool(column.counts[readable].sum() > 0.9 * len(column.codes))


def holds_amounts(column: Column) -> bool:
    return Numerals.of(column).is_numeric and not is_yes_no(column)


def is_receipt_id(name: str) -> bool:
    return name in names.RECEIPT and name not in names.TIME


def has_times(dates: Column) -> bool:
    """Whether the time of day differs between rows."""
    return len({found[0] for text in dates.sample(200) if (found := re.search(r"\d\d?:\d\d", text))}) > 2


def marks_receipts(column: Column) -> bool:
    return column.name in names.RECEIPT or has_times(column)


def are_receipt_lines(dates: Column, others: Iterable[Column]) -> bool:
    return has_times(dates) or any(marks_receipts(c) or _numbers_orders(c, dates) for c in others)


def _numbers_orders(column: Column, dates: Column) -> bool:
    """Under any name: codes such as #1001, each of one date, of which some have several lines."""
    if not 0.2 * len(column.codes) < len(column.texts) < len(column.codes) or len(column.texts) < 10:
        return False
    if not all(re.fullmatch(r"[^\d\s]{1,6}[\d/-]{3,}", text) for text in column.sample(20)):
        return False
    return count_distinct([column.codes, dates.codes]) == len(column.texts)


def is_whole(values: Floats) -> bool:
    return not (values % 1 > 0).any()
