"""--keep and --drop: rows chosen by the value of a column."""

import re

import numpy as np

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.columns.personal import CONTACT_DATA
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.columns.vocabulary import folded
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column, Mask, clean, quoted


def rules_of(options: ReadOptions, habits: Habits) -> dict[str, list[str]]:
    """For "keep" and "drop". A flag replaces what the model remembers about its column."""
    stated = {"keep": options.keep, "drop": options.drop}
    for flag, rules in stated.items():
        for rule in rules:
            if "=" not in rule or not _column(rule):
                raise InputError(f"--{flag} {rule} must have the form COLUMN=VALUE, as in status=paid.")
            if re.search(CONTACT_DATA, _value(rule)):
                raise InputError(
                    f"--{flag} would store personal data in the model. Choose rows by another column."
                )
    replaced = {folded(_column(rule)) for rules in stated.values() for rule in rules}
    return {
        flag: [*(rule for rule in getattr(habits, flag) if folded(_column(rule)) not in replaced), *rules]
        for flag, rules in stated.items()
    }


def kept_columns(roles: Roles) -> set[str | None]:
    return {roles.sheet.find(_column(rule)) for rule in rules_of(roles.options, roles.habits)["keep"]}


def apply_rules(roles: Roles) -> bool:
    """Whether any row is left."""
    sheet, unwanted = roles.sheet, np.zeros(len(roles.sheet), bool)
    for flag, rules in rules_of(roles.options, roles.habits).items():
        for column, values in _by_column(roles, flag, rules).items():
            rows = _holding(column, values) ^ (flag == "keep")
            message = f"--{flag} left out {{count}} by their {quoted(column.name)}."
            roles.trace.tally("filter", message, np.count_nonzero(rows & ~unwanted))
            unwanted |= rows
            _check_spelling(roles, column, flag, values)
    if not unwanted.all():
        roles.sheet = sheet.without(unwanted)
    return not unwanted.all()


def _by_column(roles: Roles, flag: str, rules: list[str]) -> dict[Column, list[str]]:
    sheet, values = roles.sheet, dict[Column, list[str]]()
    for rule in rules:
        name = sheet.find(_column(rule))
        if name is None and rule in getattr(roles.habits, flag):
            message = f"{sheet.name} lacks {quoted(_column(rule))}, by which the model chooses its rows."
            roles.trace.warn("absent-column", f"{message} All of them count.")
        else:
            values.setdefault(sheet.columns[sheet.require(_column(rule), f"--{flag}")], []).append(
                _value(rule)
            )
    return values


def _check_spelling(roles: Roles, column: Column, flag: str, values: list[str]) -> None:
    """A short export may well lack a value, so only a first reading is checked."""
    if roles.habits.remembered:
        return
    for value in (value for value in values if not _holding(column, [value]).any()):
        is_private = column.name in roles.sheet.withheld
        present = "" if is_private else f" It has {listing(map(quoted, column.sample()), 8)}."
        message = f"--{flag}: no row of {roles.sheet.name} has {quoted(value)} as its {quoted(column.name)}."
        roles.trace.warn("filter", message + present)


def _holding(column: Column, values: list[str]) -> Mask:
    wanted = {value.casefold() for value in values}
    return np.array([text.casefold() in wanted for text in column.texts.to_pylist()])[column.codes]


def _column(rule: str) -> str:
    return rule.partition("=")[0].strip()


def _value(rule: str) -> str:
    return clean(rule.partition("=")[2])
