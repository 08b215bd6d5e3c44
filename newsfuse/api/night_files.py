"""The stock, the open orders, the supply and the adjustments, for every command that reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from newsfuse.api.keywords import read_options
from newsfuse.domain.items import ItemTable, Timing
from newsfuse.domain.series import Series
from newsfuse.reading import Keyed, read_stock, read_supply
from newsfuse.reading.memory import Habits
from newsfuse.reading.tables.adjustments import read_adjustments
from newsfuse.reading.tables.groups import Attributes, with_members
from newsfuse.reading.tables.open_orders import read_open_orders

READERS = {
    "stock": read_stock,
    "open_orders": read_open_orders,
    "supply": read_supply,
    "adjust": read_adjustments,
}


def read_night_file(
    name: str,
    keywords: Mapping[str, Any],
    memory: dict[str, Any],
    series: Sequence[Series],
    items: ItemTable,
    options: Timing,
) -> Keyed | None:
    """A row for a supplier or an attribute gets the series that have it as its `members`."""
    if keywords.get(name) is None:
        return None
    file = READERS[name](keywords[name], memory, read_options(keywords).spelling())
    if "group" not in file.table:
        return file
    terms = items.of_network(series, options)
    attributes = {**_of_sales(memory), **_of_items(items)}
    if any(own.supplier for own in terms.values()):
        attributes["supplier"] = lambda each: terms[each].supplier
    file = with_members(file, list(terms), attributes)
    return (
        _with_outlets(file, series, items, options) if "factor" in file.table and items.warehouses else file
    )


def _with_outlets(file: Keyed, series: Sequence[Series], items: ItemTable, options: Timing) -> Keyed:
    """A factor is on demand. For a supplier's items, that is in the stores behind its warehouse."""
    chains = [
        [Series(place, product) for place in places]
        for product, places in items.supply_chains(series, options)
    ]

    def widened(members: tuple[Series, ...]) -> tuple[Series, ...]:
        named = set(members)
        return tuple(chain[0] for chain in chains if not named.isdisjoint(chain))

    rows = zip(file.table["members"], file.table["factor"].notna(), strict=True)
    members = [widened(own) if own and is_factor else own for own, is_factor in rows]
    return replace(file, table=file.table.assign(members=pd.Series(members, file.table.index, object)))


def _of_items(items: ItemTable) -> Attributes:
    names = dict.fromkeys(name for row in items.rows for name in row.attributes)
    return {name: partial(items.attribute, name=name) for name in names}


def _of_sales(memory: dict[str, Any]) -> Attributes:
    habits = Habits.from_json(memory)

    def label(series: Series, name: str) -> str | None:
        return habits.labels[name].get(getattr(series, habits.attributes[name]))

    return {name: partial(label, name=name) for name in habits.labels}
