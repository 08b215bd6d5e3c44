"""How much can be had: of a product, for a store, or of a supplier's or a category's items together."""

from dataclasses import replace
from typing import Any

import numpy as np

from newsfuse.reading.columns.layout import locate_date
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.groups import GROUP, GROUPS_HARMLESS, find_groups, group_values
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import FileKind, Role

SUPPLY = FileKind(
    "supply",
    {
        "available": Role.of("supply", "count"),
        "date": Role((), several=True),
        "group": GROUP,
    },
    GROUPS_HARMLESS,
)


def read_supply(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """The float `available`, `period` if the file has dates, and `group` as `group_values` gives it."""
    file = KeyedFile.open(SUPPLY, source, memory, options)
    file.require("available", what="no column for what is available")
    column, values = file.column("available"), _periods(file)
    values["available"] = file.amounts(column)
    fault = "is blank. Give 0 if there is none, or remove the row if there is no limit"
    file.refuse(np.isnan(values["available"]), column, fault)
    file.refuse_repeats([*file.columns["date"], *find_groups(file)])
    return file.finish(values | group_values(file))


def _periods(file: KeyedFile) -> dict[str, Any]:
    """The date is found as in the sales, so it may have any name, or be a year and a week."""
    columns = file.columns
    given = columns["date"] or (columns.free if columns.may_guess("date") else [])
    options = replace(file.options, date_col=",".join(columns.taken.get("date", ())) or None)
    roles = Roles(replace(file.sheet, columns={c.name: c for c in given}), options, file.habits, file.trace)
    if given and len(file.sheet):
        locate_date(roles, required=False)
    if "date" not in roles:
        return {}
    if not columns["date"]:
        parts = (
            column for column in given if column is roles["date"] or column.name not in roles.sheet.columns
        )
        columns.assign("date", parts, roles.why["date"])
    periods = file.periods(roles["date"])
    file.refuse(np.isnan(periods), roles["date"], "is not a date. Give that of the delivery")
    return {"period": periods.astype(np.int64)}
