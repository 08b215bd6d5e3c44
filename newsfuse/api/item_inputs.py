"""`--items`, `--suppliers`, `--deliveries` and `--holding-rate`, for every command that takes them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from newsfuse.api.keywords import read_options
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs, CostTable, holding_rate
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FitOptions
from newsfuse.errors import InputError
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.cost_file import check_prices
from newsfuse.inventory.delivery_file import learned_delays
from newsfuse.inventory.item_file import item_table
from newsfuse.inventory.supplier_file import SupplierCheck, misspelled, with_suppliers
from newsfuse.model.contents import Model
from newsfuse.notices import Notice, listing, warning
from newsfuse.options.groups import BuyingKeywords
from newsfuse.reading import Keyed
from newsfuse.reading.memory import with_newer
from newsfuse.reading.tables.deliveries import read_deliveries
from newsfuse.reading.tables.items import read_items, with_titles
from newsfuse.reading.tables.suppliers import read_suppliers

_PRICE_DRIFT = 1.25  # the change in the odds of running short up to which new prices need no refit


@dataclass(frozen=True)
class _Sales:
    """What the files are checked against."""

    series: Sequence[Series]
    calendar: Calendar
    end: int
    options: FitOptions


def items_of(
    keywords: Mapping[str, Any], ledger: Ledger, options: FitOptions, costs: CostTable | None = None
) -> tuple[ItemTable, list[Notice]]:
    """The items that go with these sales; none if the keywords name no file. `costs` go under their own."""
    if not _gives_any(keywords):
        return ItemTable(), []
    return checked_items(read_item_files(keywords, ledger.memory), keywords, ledger, options, costs)


def checked_items(
    files: Mapping[str, Keyed],
    keywords: Mapping[str, Any],
    ledger: Ledger,
    options: FitOptions,
    costs: CostTable | None,
) -> tuple[ItemTable, list[Notice]]:
    sales = _Sales(ledger.series, ledger.calendar, ledger.end() or ledger.first, options)
    titled = {"items": with_titles(files["items"], ledger.memory)} if "items" in files else {}
    return _checked({**files, **titled}, keywords, sales, None, costs)


def with_newer_items(
    model: Model, keywords: Mapping[str, Any], newer: Ledger | None
) -> tuple[Model, list[Notice]]:
    if not _gives_any(keywords):
        return model, []
    memory = with_newer(model.memory, newer.memory if newer else None)
    files = read_item_files(keywords, memory, priced=bool(model.items.suppliers or model.items.holding_rate))
    series = list(dict.fromkeys([*model.series, *(newer.series if newer else ())]))
    end = max(model.end, (newer and newer.end()) or model.end)
    sales = _Sales(series, model.calendar, end, model.options)
    items, notices = _checked(files, keywords, sales, model.items, model.costs)
    costs = items.priced(model.costs, model.options)
    cause = [files[name].source for name in ("items", "suppliers") if name in files]
    cause = ["--holding-rate"] if items.holding_rate != model.items.holding_rate else cause
    return replace(model, items=items, costs=costs), notices + _about_costs(model, costs, " or ".join(cause))


def budget_of(
    keywords: Mapping[str, Any], items: ItemTable, series: Sequence[Series], options: FitOptions
) -> tuple[float | None, list[Notice]]:
    """None if the keywords set no limit."""
    if (budget := keywords.get("budget")) in (None, math.inf):
        return None, []
    if isinstance(budget, bool) or not isinstance(budget, Real) or not float(budget) >= 0:
        raise InputError(f"--budget must be an amount of money, 0 or more, not {budget!r}.")
    bought = {each: own for each, own in items.of_network(series, options).items() if not own.supplied_by}
    if not any(own.unit_cost for own in bought.values()):
        raise InputError("--budget needs to know what the goods cost. Give --items with a column unit_cost.")
    free = dict.fromkeys(each.product for each, own in bought.items() if not own.unit_cost)
    message = f"--budget does not limit {listing(free, 10)}. Give each a unit_cost."
    return float(budget), [warning("no-unit-cost", message)] * bool(free)


def _gives_any(keywords: Mapping[str, Any]) -> bool:
    return any(keywords.get(name) is not None for name in BuyingKeywords.__annotations__)


def read_item_files(
    keywords: Mapping[str, Any], memory: dict[str, Any], priced: bool = False
) -> dict[str, Keyed]:
    """`priced` says that the model's orders depend on prices, whatever the keywords."""
    spelling = read_options(keywords).spelling()
    priced |= any(keywords.get(name) is not None for name in ("suppliers", "holding_rate", "budget"))
    readers: dict[str, Callable[..., Keyed]] = {
        "items": partial(read_items, priced=priced),
        "suppliers": read_suppliers,
        "deliveries": read_deliveries,
    }
    return {
        name: read(keywords[name], memory, spelling)
        for name, read in readers.items()
        if keywords.get(name) is not None
    }


def _checked(
    files: Mapping[str, Keyed],
    keywords: Mapping[str, Any],
    sales: _Sales,
    remembered: ItemTable | None,
    costs: CostTable | None,
) -> tuple[ItemTable, list[Notice]]:
    """The files, laid over what a model remembers."""
    items, notices = remembered or ItemTable(), list[Notice]()
    if "items" in files:
        items, notices = item_table(files["items"], sales.series, sales.calendar, sales.options, remembered)
    if "suppliers" in files:
        items = with_suppliers(items, files["suppliers"])
    notices += misspelled(items)
    if keywords.get("holding_rate") is not None:
        items = replace(items, holding_rate=holding_rate(keywords["holding_rate"], sales.calendar.unit))
    if not (items.suppliers or items.holding_rate or "deliveries" in files):
        return items, notices
    terms = items.of_network(sales.series, sales.options)
    if items.suppliers:
        check = SupplierCheck(files.get("suppliers"), sales.calendar, sales.end, sales.options.horizon)
        notices += check.notices(terms)
    if costs is not None:
        selling = {each: terms[each] for each in sales.series}
        notices += check_prices(items.priced(costs, sales.options), selling, files.get("items"))
    if "deliveries" in files:
        delays, found = learned_delays(files["deliveries"], terms, sales.calendar, sales.end)
        items, notices = replace(items, delays=items.delays.updated(delays)), notices + found
    return items, notices


def _about_costs(model: Model, costs: CostTable, cause: str) -> list[Notice]:
    """Where they are no longer those that the model was fitted to."""
    may_drift = bool(costs.holding_rate) and not model.options.plain
    pairs = zip(model.series, costs.of(model.series), model.costs.of(model.series), strict=True)
    changed = [each for each, new, old in pairs if new != old and not (may_drift and _are_close(new, old))]
    if not changed:
        return []
    products = dict.fromkeys(each.product or "the sales" for each in changed)
    what = f"{cause} changes the costs of {listing(products, 10)}"
    if model.options.plain:
        raise InputError(f"{what}, which a rule with --features none cannot follow. Run `newsfuse fit`.")
    message = f"{what}. The orders follow them, but their rules were tuned to the old ones: fit again."
    return [warning("costs-changed", message)]


def _are_close(new: Costs, old: Costs) -> bool:
    odds = [each.shortage.slopes[0] / each.leftover.slopes[0] for each in (new, old)]
    return new.is_linear and old.is_linear and max(odds) <= _PRICE_DRIFT * min(odds)
