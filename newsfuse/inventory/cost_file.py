"""A costs file, laid over the flags, and the costs that follow from prices."""

from collections.abc import Mapping, Sequence

from newsfuse.domain.costs import CostRow, CostTable
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.notices import Notice, listing, warning
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import mismatches, row_keys


def cost_table(
    flags: CostRow, file: Keyed | None, series: Sequence[Series]
) -> tuple[CostTable, list[Notice]]:
    if file is None:
        return CostTable((flags,)), []
    rows = {Series("", ""): flags}
    for key, b, h in zip(row_keys(file), file.table["b"], file.table["h"], strict=True):
        under = rows.get(key, CostRow(*key, "", ""))
        rows[key] = CostRow(*key, b or under.b, h or under.h) if b or h else under
    return CostTable(tuple(rows.values())), [*file.notices, *mismatches(file, series, "use --b and --h")]


def check_prices(costs: CostTable, terms: Mapping[Series, Terms], file: Keyed | None) -> list[Notice]:
    """Refuses prices from which no costs follow. `file` is the items', unless the model remembers them."""
    if not costs.holding_rate:
        return _fees_against_promises(costs, terms)
    if not any(own.unit_cost for own in terms.values()):
        raise InputError("--holding-rate is a share of the unit_cost, which no item has. Add it to --items.")
    lines = dict(zip(row_keys(file), file.table["line"], strict=True)) if file else {}
    losing: dict[str, None] = {}
    for series, own in terms.items():
        if not own.unit_cost or (own.price or 0.0) > own.unit_cost:
            continue
        given = [row for row in costs.rows_for(series) if row.b]
        if not given:
            found = listing(sorted({lines[key] for key in keys_for(series) if key in lines}))
            where = f"{file.source}, {file.line_word} {found}" if file and found else str(series)
            raise InputError(f"{where}: {_no_margin(own)} Or give the item a b or a service_level.")
        if own.price and not any(row.promise or any(row.key) for row in given):
            losing[series.product] = None
    message = (
        f"The price of {listing(losing, 10)} is not above the unit_cost, so --b stands for the margin. Check "
        "both, or give it a b of its own."
    )
    return [warning("no-margin", message)] * bool(losing) + _fees_against_promises(costs, terms)


def _no_margin(terms: Terms) -> str:
    if terms.price is None:
        return "without a price, the cost of a lost sale is unknown. Add the price."
    return (
        f"the price, {terms.price:g}, is not above the unit_cost, {terms.unit_cost:g}, so no order would "
        "pay. Correct one of them."
    )


def _fees_against_promises(costs: CostTable, terms: Mapping[Series, Terms]) -> list[Notice]:
    """A service level alone stands for h = 1, which is no amount of money."""
    charged = [
        series
        for series, own in terms.items()
        if own.delivery.order_cost and not (costs.holding_rate and own.unit_cost)
    ]
    pairs = zip(charged, costs.of(charged), strict=True)
    products = dict.fromkeys(series.product for series, own in pairs if own.shelf.promise)
    message = (
        f"An order_cost is weighed against the cost of holding {listing(products, 10)}, which is unknown and "
        "was taken as 1 a unit. Give each a unit_cost, and give --holding-rate."
    )
    return [warning("fee-without-costs", message)] * bool(products)
