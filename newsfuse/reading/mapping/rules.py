"""COLUMN=VALUE: the rows that hold a value."""

from collections.abc import Iterable

import numpy as np

from newsfuse.errors import InputError
from newsfuse.reading.mapping.entries import FileMapping
from newsfuse.reading.sheets.cells import Column, Mask, Sheet, clean, quoted
from newsfuse.reading.trace import Trace


def column_of(rule: str) -> str:
    return rule.partition("=")[0].strip()


def value_of(rule: str) -> str:
    return clean(rule.partition("=")[2])


def holding(column: Column, values: Iterable[str]) -> Mask:
    wanted = {value.casefold() for value in values}
    return np.array([text.casefold() in wanted for text in column.texts.to_pylist()], bool)[column.codes]


def rules_by_column(sheet: Sheet, mapping: FileMapping, key: str) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for rule in mapping.all(key):
        if "=" not in rule:
            raise InputError(f"{mapping.flag(key, rule)} must end in COLUMN=VALUE, as in {key}=Status=Draft.")
        values.setdefault(sheet.require(column_of(rule), mapping.flag(key, rule)), []).append(value_of(rule))
    return values


def unwanted_rows(sheet: Sheet, mapping: FileMapping, trace: Trace) -> Mask:
    """By the mapping's `keep` and `drop`."""
    unwanted = np.zeros(len(sheet), bool)
    for key in ("keep", "drop"):
        for name, values in rules_by_column(sheet, mapping, key).items():
            rows = holding(sheet.columns[name], values) ^ (key == "keep")
            message = f"{sheet.name}: {key} left out {{count}} by their {quoted(name)}."
            trace.tally(
                "filter", message, np.count_nonzero(rows & ~unwanted), warn=key == "keep" and bool(rows.all())
            )
            unwanted |= rows
    return unwanted
