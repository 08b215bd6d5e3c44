"""What the notes and `explain` say of a supplier's terms."""

import math
from typing import NamedTuple

from newsfuse.domain.suppliers import DeliveryTerms


class Why(NamedTuple):
    step: str  # as `explain` names it
    note: str


AHEAD = Why("later deliveries", "bought ahead, since later deliveries have no room for it")


def raised(terms: DeliveryTerms, value: float, load: float, fee: float, is_topped_up: bool, span: str) -> Why:
    """`value` and `load` are of what is needed tonight, and `fee` is what the delivery pays in the end."""
    if terms.fee(value) and not fee and terms.free_from > terms.min_value:
        return Why("free freight", f"added to reach free freight at {terms.free_from:.10g}")
    if is_topped_up or not fee:
        if value < terms.min_value:
            return Why("supplier's minimum", f"added to reach the minimum of {terms.min_value:.10g}")
        if load < terms.min_load:
            return Why("supplier's minimum", f"added to reach the minimum load of {terms.min_load:.10g}")
    if not fee:
        return Why("supplier's minimum", "added in place of packs that do not fit the truck")
    return Why("delivery fee", f"bought for {span}, to spread the fee of {terms.order_cost:.10g}")


def cut(terms: DeliveryTerms, booked: float) -> Why:
    taken = f", of which open orders take {booked:.10g}" * bool(booked)
    return Why("truck", f"cut to fit the truck of {terms.max_load:.10g}{taken}")


def oversized(terms: DeliveryTerms) -> Why:
    return Why("truck", f"the least order is too large for the truck of {terms.max_load:.10g}")


def waiting(terms: DeliveryTerms, value: float, load: float, is_possible: bool) -> Why:
    """`value` and `load` are of what is needed tonight."""
    if value < terms.min_value:
        why = f"{_rounded_up(terms.min_value - value)} short of the minimum of {terms.min_value:.10g}"
    elif load < terms.min_load:
        why = f"{_rounded_up(terms.min_load - load)} short of the minimum load of {terms.min_load:.10g}"
    elif not is_possible:
        why = f"no mix of packs meets the minimum and fits the truck of {terms.max_load:.10g}"
    elif terms.fee(value) and terms.free_from < math.inf:
        why = f"{_rounded_up(terms.free_from - value)} short of free freight"
    elif terms.fee(value):
        why = f"not yet worth the fee of {terms.order_cost:.10g}"
    else:
        why = "the next delivery is soon enough"
    return Why("waits for a later delivery", f"waits: {why}")


def broken(terms: DeliveryTerms, load: float) -> str:
    fault = "overfill the truck" if load > terms.max_load else "are below the supplier's minimum"
    return f"the fixed orders {fault}"


def _rounded_up(amount: float) -> str:
    return f"{math.ceil(amount * 100 - 1e-6) / 100:.10g}"
