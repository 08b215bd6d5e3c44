"""A warehouse as one more series: its demand is what its outlets will ask.

The paths are joint, so their sum pools the outlets' own surprises and keeps those that they share. A unit
short costs what the outlets then lose, which is little for the first units and rises to the whole cost of a
lost sale: the induced penalty of Clark and Scarf (1960). With those paths and costs, a warehouse's purchase
is decided as any other order is.
"""

from dataclasses import replace

import numpy as np

from newsfuse.coordination.network.forecast import WarehouseForecast
from newsfuse.coordination.network.outlets import Warehouse, outlet_arrays, totals
from newsfuse.coordination.network.rollout import AMPLE, Course, Outlets, roll_out
from newsfuse.domain.arrays import Floats
from newsfuse.domain.costs import Costs
from newsfuse.fusion.costs import PiecewiseCost

_SHORTFALLS = np.array([0.15, 0.4, 0.8, 1.5, 3.0])  # that are tried, in sums of the outlets' deviations
_LEAST_PENALTY = 1e-3  # of a lost sale, so that a unit that is sure to be asked for is bought


def warehouse_forecast(warehouse: Warehouse) -> WarehouseForecast:
    """Until its next delivery it ships what it has; the outlets then ask for what they went without."""
    (series, _, position, _), costs, outlets, own, _ = warehouse
    now, reach, delivery = warehouse.now, len(outlets[0].forecast.expected), warehouse.next_delivery
    window = slice(min(delivery.start - now, reach - 1), min(delivery.stop - now, reach))
    felt = window.stop + warehouse.response_time
    arrays, given = outlet_arrays(warehouse, max(reach, felt))
    arrived, lapsed = totals(position.lots, now, max(reach, felt))
    supply = np.repeat(arrived[:, None], arrays.demand.shape[2], axis=1)
    supply[window.start * position.counts_stock :] = AMPLE
    lapsed[window.start :] = 0.0
    course = roll_out(arrays, given, supply, lapsed)
    unmet = course.asked - course.served
    # What is asked again is no new demand.
    demand = course.served + np.maximum(np.diff(unmet, axis=0, prepend=0.0), 0)
    if promise := costs.shelf.promise or max(each.costs.shelf.promise for each in outlets):
        costs = _promised(costs, promise)
    else:
        costs = replace(costs, shortage=_penalty(arrays, given, supply[:felt], lapsed, course, window))
    own_sales = arrays.own_demand[:reach].mean(axis=1)
    return WarehouseForecast(series, demand[:reach], own_sales, costs, [*outlets, *filter(None, [own])])


def _promised(costs: Costs, promise: float) -> Costs:
    """A promise in the stores is kept only if the warehouse keeps it too."""
    shortage = PiecewiseCost((costs.leftover.slopes[0] * promise / (1 - promise),))
    return Costs(shortage, costs.leftover, replace(costs.shelf, promise=promise))


def _penalty(
    outlets: Outlets, given: Floats, supply: Floats, lapsed: Floats, ample: Course, window: slice
) -> PiecewiseCost:
    """Of ending the window so many units short, measured by withholding them on each path."""
    lost_sale = max(float(outlets.shortage[:, 1].sum(axis=1).max()), outlets.own_shortage)
    before = (ample.served + ample.expired)[: window.start].sum(axis=0)
    asked = ample.asked[window].sum(axis=0)
    pack, spread = float(np.median(outlets.packing[:, 0])), outlets.spread[:, window].max(axis=1).sum()
    starts, slopes, withheld, cost = [0.0], list[float](), 0.0, roll_out(outlets, given, supply, lapsed).cost
    for shortfall in np.unique(np.ceil(_SHORTFALLS * spread / pack)) * pack:
        if (more := np.minimum(shortfall, asked).mean() - withheld) <= 1e-9:
            break
        short = supply.copy()
        short[window] = before + np.maximum(asked - shortfall, 0)
        rise = roll_out(outlets, given, short, lapsed).cost - cost
        starts.append(round(float(shortfall), 9))
        slopes.append(rise / more)
        withheld, cost = withheld + more, cost + rise
    rising = np.maximum.accumulate(np.clip([*slopes, lost_sale], _LEAST_PENALTY * lost_sale, lost_sale))
    is_new = np.diff(rising, prepend=0.0) > 0
    return PiecewiseCost(tuple(rising[is_new]), tuple(np.array(starts)[is_new]))
