"""How far ahead a night's forecasts must look."""

from newsfuse.domain.items import ItemTable
from newsfuse.domain.settings import FitOptions
from newsfuse.inventory.order_problem import periods_beyond


def ordering_reach(
    items: ItemTable, options: FitOptions, with_stock: bool, end: int | None, cycle: float = 0.0
) -> int:
    """The periods after the last sales that tonight's orders depend on. Closures count given that `end`."""
    every = items.every_terms(options)
    # A store's row and a product's may combine, so the longest lead goes with the longest span.
    span = max(terms.span(options.horizon, end) for terms in every)
    # A warehouse's last shipment must last until the one after it has arrived, perhaps by way of another.
    onward = max((terms.lead - 1 + terms.span(1, end) for terms in every if terms.supplied_by), default=0)
    span += onward * min(len(items.warehouses), 2)
    beyond = max(periods_beyond(terms, cycle) for terms in every)
    return max(terms.lead for terms in every) - 1 + span + beyond * with_stock
