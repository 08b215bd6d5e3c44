"""--keep and --drop: rows chosen by the value of a column."""

import re

import numpy as np

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.columns.personal import CONTACT_DATA
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.mapping.rules import column_of, holding, value_of
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column, quoted
from newsfuse.reading.vocabulary import folded


def rules_of(options: ReadOptions, habits: Habits) -> dict[str, list[str]]:
    """For "keep" and "drop". A flag replaces what the model remembers about its column."""
    stated = {"keep": options.keep, "drop": options.drop}
    for flag, rules in stated.items():
        for rule in rules:
            if "=" not in rule or not column_of(rule):
                raise InputError(f"--{flag} {rule} must have the form COLUMN=VALUE, as in status=paid.")
            if re.search(CONTACT_DATA, value_of(rule)):
                raise InputError(
                    f"--{flag} would store personal data in the model. Choose rows by another column."
                )
    replaced = {folded(column_of(rule)) for rules in stated.values() for rule in rules}
    return {
        flag: [*(rule for rule in getattr(habits, flag) if folded(column_of(rule)) not in replaced), *rules]
        for flag, rules in stated.items()
    }


def kept_columns(roles: Roles) -> set[str | None]:
    return {roles.sheet.find(column_of(rule)) for rule in rules_of(roles.options, roles.habits)["keep"]}


def apply_rules(roles: Roles) -> bool:
    """Whether any row is left."""
    sheet, unwanted = roles.sheet, np.zeros(len(roles.sheet), bool)
    for flag, rules in rules_of(roles.options, roles.habits).items():
        for column, values in _by_column(roles, flag, rules).items():
            rows = holding(column, values) ^ (flag == "keep")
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
        name = sheet.find(column_of(rule))
        if name is None and rule in getattr(roles.habits, flag):
            message = f"{sheet.name} lacks {quoted(column_of(rule))}, by which the model chooses its rows."
            roles.trace.warn("absent-column", f"{message} All of them count.")
        else:
            values.setdefault(sheet.columns[sheet.require(column_of(rule), f"--{flag}")], []).append(
                value_of(rule)
            )
    return values


def _check_spelling(roles: Roles, column: Column, flag: str, values: list[str]) -> None:
    """A short export may well lack a value, so only a first reading is checked."""
    if roles.habits.remembered:
        return
    for value in (value for value in values if not holding(column, [value]).any()):
        is_private = column.name in roles.sheet.withheld
        present = "" if is_private else f" It has {listing(map(quoted, column.sample()), 8)}."
        message = f"--{flag}: no row of {roles.sheet.name} has {quoted(value)} as its {quoted(column.name)}."
        roles.trace.warn("filter", message + present)
