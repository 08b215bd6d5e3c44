"""The planner's own word on demand, or on an order."""

from typing import Any

import numpy as np

from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.groups import GROUP, GROUPS_HARMLESS, find_groups, group_values
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import FileKind, Role, has_dates
from newsfuse.reading.tables.optional_rows import may_be_empty

LARGEST_FACTOR = 20
_ROLES = {
    "from": Role.of("from"),
    "to": Role.of("to"),
    "factor": Role.of("multiplier"),
    "order": Role.of("fixed_order"),
    "date": Role.of("plain_date", fits=has_dates),  # in place of both `from` and `to`
}
ADJUST = FileKind("adjust", {**_ROLES, "group": GROUP}, GROUPS_HARMLESS)


@may_be_empty("from", "to", "factor", "order")
def read_adjustments(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> Keyed:
    """The periods `from` and `to`, infinite where blank, and `factor` and `order`, of which one is NaN.

    `group` is as `group_values` gives it.
    """
    file = KeyedFile.open(ADJUST, source, memory, options)
    file.require("factor", "order", what="no column factor or order")
    columns = {role: file.column(role) for role in _ROLES}
    is_one_day = not file.columns["from"] and not file.columns["to"]
    first, last = (file.periods(columns["date" if is_one_day else role]) for role in ("from", "to"))
    if not is_one_day:
        file.columns.set_aside(file.columns.taken.pop("date"), "the row has its own from or to")
    factor, order = (file.amounts(columns[role]) for role in ("factor", "order"))
    file.refuse(last < first, columns["to"], "is before the date it runs from. Swap them")
    either = columns["factor" if file.columns["factor"] else "order"]
    file.refuse(np.isnan(factor) & np.isnan(order), either, "is blank. Give a factor or an order")
    file.refuse(~np.isnan(factor + order), either, "stands beside a fixed order. Give only one of them")
    fault = f"is more than the limit of {LARGEST_FACTOR}. For 50% more, write 1.5"
    file.refuse(factor > LARGEST_FACTOR, either, fault)
    file.refuse_repeats([*columns.values(), *find_groups(file)])
    dates = {"from": np.nan_to_num(first, nan=-np.inf), "to": np.nan_to_num(last, nan=np.inf)}
    return file.finish({**dates, "factor": factor, "order": order, **group_values(file)})
