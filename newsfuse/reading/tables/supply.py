"""How much can be had: of a product, for a store, or of a supplier's or a category's items together."""

from typing import Any

import numpy as np

from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.groups import GROUP, GROUPS_HARMLESS, find_groups, group_values
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import FileKind, Role, has_dates

SUPPLY = FileKind(
    "supply",
    {
        "available": Role.of("supply", "count"),
        "date": Role.of("plain_date", "due", "dated", fits=has_dates),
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
    column, dates = file.column("available"), file.columns.find("date")
    values = {"period": file.periods(dates[0])} if dates else {}
    if dates:
        file.refuse(np.isnan(values["period"]), dates[0], "is not a date. Give that of the delivery")
        values["period"] = values["period"].astype(np.int64)
    values["available"] = file.amounts(column)
    fault = "is blank. Give 0 if there is none, or remove the row if there is no limit"
    file.refuse(np.isnan(values["available"]), column, fault)
    file.refuse_repeats([*dates, *find_groups(file)])
    return file.finish(values | group_values(file))
