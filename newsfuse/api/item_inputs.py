"""`--items`, for every command that takes it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from newsfuse.api.keywords import read_options
from newsfuse.domain.items import ItemTable
from newsfuse.domain.settings import FitOptions
from newsfuse.errors import InputError
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.item_file import item_table
from newsfuse.model.contents import Model
from newsfuse.notices import Notice, listing, warning
from newsfuse.reading.tables.items import read_items


def items_of(
    keywords: Mapping[str, Any], ledger: Ledger, options: FitOptions
) -> tuple[ItemTable, list[Notice]]:
    """The items that go with these sales; none if the keywords name no file."""
    if keywords.get("items") is None:
        return ItemTable(), []
    file = read_items(keywords["items"], ledger.memory, read_options(keywords).spelling())
    return item_table(file, ledger.series, ledger.calendar, options)


def with_newer_items(
    model: Model, keywords: Mapping[str, Any], newer: Ledger | None
) -> tuple[Model, list[Notice]]:
    if keywords.get("items") is None:
        return model, []
    file = read_items(keywords["items"], model.memory, read_options(keywords).spelling())
    fitted = model.series
    series = list(dict.fromkeys([*fitted, *(newer.series if newer else ())]))
    items, notices = item_table(file, series, model.calendar, model.options, model.items)
    costs = items.priced(model.costs, model.options)
    pairs = zip(fitted, costs.of(fitted), model.costs.of(fitted), strict=True)
    if changed := list(dict.fromkeys(each.product or "the sales" for each, new, old in pairs if new != old)):
        what = f"{file.source} changes the costs of {listing(changed, 10)}"
        if model.options.plain:
            raise InputError(f"{what}, which a rule with --features none cannot follow. Run `newsfuse fit`.")
        message = f"{what}. The orders follow them, but their rules were tuned to the old ones: fit again."
        notices.append(warning("costs-changed", message))
    return replace(model, items=items, costs=costs), notices
