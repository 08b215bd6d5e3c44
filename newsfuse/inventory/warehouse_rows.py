"""What an items file says of warehouses, checked."""

from collections.abc import Callable, Sequence

from newsfuse.domain.items import ItemTable, Timing
from newsfuse.domain.series import Series, keys_for
from newsfuse.notices import Notice, listing, warning

Refusal = Callable[[Sequence[Series], str], None]  # names the lines of those keys, and raises


def warehouses_of(
    items: ItemTable, series: Sequence[Series], options: Timing, refuse: Refusal
) -> list[Series]:
    """Those that supply the series. A loop is refused."""
    found: dict[Series, None] = {}
    for product, places in items.supply_chains(series, options):
        if places[-1] in places[:-1]:
            first, *others = loop = places[places.index(places[-1]) :]
            keys = {key for place in loop for key in keys_for(Series(place, product))}
            course = f"{first} gets {product or 'its goods'} from {', which gets it from '.join(others)}"
            refuse(
                [row.key for row in items.rows if row.key in keys and row.supplied_by in loop],
                f"{course}. That is a loop: leave supplied_by blank for the place that buys it.",
            )
        found |= dict.fromkeys(Series(place, product) for place in places[1:])
    return list(found)


def about_warehouses(
    source: str, items: ItemTable, warehouses: Sequence[Series], series: Sequence[Series]
) -> list[Notice]:
    if not warehouses:
        return []
    notices, rows = [], {row.key: row for row in items.rows}
    known = {key.store for key in (*rows, *series)}
    if unknown := dict.fromkeys(each.store for each in warehouses if each.store not in known):
        message = (
            f"In {source}, supplied_by names {listing(unknown, 10)}, which no row has as its store. If that "
            "is a slip, correct it. Otherwise add a row for the warehouse, with its lead."
        )
        notices.append(warning("unknown-warehouse", message))
    aged_twice = dict.fromkeys(
        each.product
        for each in warehouses
        if items.cell(each, "shelf_life") and not (each in rows and rows[each].shelf_life)
    )
    if aged_twice:
        message = (
            f"The whole shelf_life of {listing(aged_twice, 10)} counts in the warehouse, and again from the "
            f"arrival in a store. In {source}, give the warehouse a row with its share of it, and the stores "
            "the rest."
        )
        notices.append(warning("shelf-life-twice", message))
    return notices
