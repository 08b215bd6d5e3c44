"""The content of a simulation's report.json. docs/ordering.md describes the keys."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, ratio
from newsfuse.notices import Notice, natural_order
from newsfuse.pipeline.simulation.simulate import MIN_MAX, OURS, PLANNER, Simulation
from newsfuse.report.plain import Json, listed, shortened

FORMAT = 1


def simulation_report(result: Simulation, notices: Sequence[Notice]) -> Json:
    calendar, simulated = result.model.calendar, result.is_simulated[-1]
    cells = {name: _cells(result, name) for name in (OURS, MIN_MAX, PLANNER)}
    sums = {name: {key: each.sum(axis=0) for key, each in own.items()} for name, own in cells.items()}

    def policies(chosen: Flags | list[int], *names: str) -> Json:
        return {name: _figures(sums[name], chosen, len(result.periods)) for name in (OURS, MIN_MAX, *names)}

    by_product: dict[str, list[int]] = {}
    for index in np.flatnonzero(simulated).tolist():
        by_product.setdefault(result.series[index].product, []).append(index)
    planned = simulated & result.has_past_orders
    planner = {"shelves": int(planned.sum()), "policies": policies(planned, PLANNER)}
    return {
        "format": FORMAT,
        "kind": "simulation",
        "first": calendar.label(result.periods[0]),
        "last": calendar.label(result.periods[-1]),
        "period_unit": "period" if calendar.numbered else calendar.unit,
        "shelves": int(simulated.sum()),
        "opening_stock": result.is_stocked,
        "has_service_levels": any(each.shelf.promise for each in result.costs),
        "recorded_sold_out": float(result.is_cut[result.is_simulated].mean()),
        "policies": policies(simulated),
        "planner": planner if planned.any() else None,
        "products": [
            {
                "product": product,
                "shelves": len(by_product[product]),
                "policies": policies(by_product[product]),
            }
            for product in sorted(by_product, key=natural_order)
        ],
        "periods": {
            "date": calendar.labels(result.periods).tolist(),
            **{
                name: {key: listed(shortened(cells[name][key].sum(axis=1))) for key in ("cost", "stock")}
                for name in (OURS, MIN_MAX)
            },
        },
        "notices": [asdict(notice) for notice in notices],
    }


def _cells(result: Simulation, name: str) -> dict[str, Floats]:
    outcome, is_known = result.outcomes[name], ~np.isnan(result.demand)
    costs = outcome.costs(result.costs)
    cells = {
        "ordered": outcome.arrived,
        "sold": outcome.sold,
        "lost": outcome.lost,
        "expired": outcome.expired,
        "stock": outcome.on_hand,
        **{f"{kind}_cost": cost for kind, cost in costs.items()},
        "cost": np.sum(list(costs.values()), axis=0),
        "known": is_known,
        "met": is_known & (outcome.lost == 0),
    }
    return {key: 1.0 * each * result.is_simulated for key, each in cells.items()}


def _figures(sums: dict[str, Floats], chosen: Flags | list[int], periods: int) -> Json:
    totals = {key: each[chosen].sum() for key, each in sums.items()}
    totals["stock"] /= periods
    totals["fill_rate"] = ratio(totals["sold"], totals["sold"] + totals["lost"], 1.0)
    totals["service"] = ratio(totals.pop("met"), totals.pop("known"), 1.0)
    return {key: round(float(total), 6) for key, total in totals.items()}
