"""A demand that is a formula of other columns, as in `--demand-col "Boxes * Per box"`."""

from contextlib import nullcontext, suppress
from dataclasses import replace

from newsfuse.errors import InputError
from newsfuse.reading.columns.roles import Roles, flag_for, stated_roles
from newsfuse.reading.mapping import formulas
from newsfuse.reading.values.numbers import NumberReader, Numerals, common_mark


def add_formulas(roles: Roles) -> None:
    """Each takes the place of its columns, which would otherwise give the demand away."""
    stated = stated_roles(roles.options)
    for role in ("demand", "orders"):
        text = stated.get(role) or roles.habits.roles.get(role, "")
        if not any(sign in text for sign in "+-*/") or formulas.column_named(text, roles.sheet):
            continue
        # `units-sold` may be a loose spelling of one name, and newer sales may come in another form.
        with nullcontext() if role in stated and not roles.sheet.find(text) else suppress(InputError):
            _add(roles, role, formulas.parse(text, roles.sheet, flag_for(role)))


def _add(roles: Roles, role: str, formula: formulas.Formula) -> None:
    sheet = roles.sheet
    numerals = {name: Numerals.of(sheet.columns[name]) for name in formula.operands}
    mark = common_mark(numerals.values()) or roles.habits.decimal_in(sheet.file)
    reader = NumberReader(sheet, roles.options.decimal, mark, roles.trace)
    column = formula.column(sheet, lambda operand: reader.quantities(numerals[operand.name]))
    rest = {name: each for name, each in sheet.columns.items() if name not in numerals}
    roles.sheet = replace(sheet, columns=rest | {column.name: column})
    roles.assign(role, column.name, "a formula")
