"""A plan or an in-stock table, which are laid out like the sales, opened under its own mapping."""

from collections.abc import Sequence
from dataclasses import replace

from newsfuse.errors import InputError
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.roles import Roles, expecting
from newsfuse.reading.mapping import formulas
from newsfuse.reading.mapping.rules import rules_by_column, unwanted_rows
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import FLAGGED_ROLES, ReadOptions
from newsfuse.reading.sheets.formats import Opener, Source
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import NumberReader, Numerals


def open_mapped(
    file: str, source: Source, values: Sequence[str], options: ReadOptions, habits: Habits, trace: Trace
) -> Roles:
    """A column that is mapped to one of the `values` takes its name."""
    mapping, options = options.mapping(file), options.with_mapping(file)
    wanted = {key: name for key in mapping.roles if (name := names.spelled_alike(key, values))}
    mapping.refuse_unknown([*FLAGGED_ROLES, *values, *wanted])
    expected = expecting([names.OPEN, names.IN_STOCK, names.SOLD_OUT], options, habits, mapping)
    sheet = Opener(options, habits, expected, trace, mapping).open_one(source)
    trace.headers[file] = tuple(sheet.columns)
    for role in (role for role in FLAGGED_ROLES if role != "date"):
        for name in mapping.all(role):
            sheet.require(name, mapping.flag(role, name))
    if (unwanted := unwanted_rows(sheet, mapping, trace)).all():
        raise InputError(f"No row of {sheet.name} is left by its keep and drop in --columns. Correct them.")
    sheet = sheet.without(unwanted)
    reader = NumberReader(sheet, options.decimal, habits.decimal_in(sheet.file), trace)
    used = [name for key in ("keep", "drop") for name in rules_by_column(sheet, mapping, key)]
    renamed = {}
    for key, name in wanted.items():
        if text := mapping.one(key):
            formula = formulas.parse(text, sheet, mapping.flag(key, text))
            renamed[name] = replace(
                formula.column(sheet, lambda c: reader.quantities(Numerals.of(c))), name=name
            )
            used += formula.operands
    kept = {n: c for n, c in sheet.columns.items() if n not in used or n in (*habits.roles.values(), *values)}
    return Roles(replace(sheet, columns=kept | renamed), options, habits, trace)
