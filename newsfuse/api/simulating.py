"""`simulate`."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from newsfuse.api.item_inputs import budget_of
from newsfuse.api.keywords import Sources, read_options
from newsfuse.api.learning import Report, When, open_fitter, refit_periods, replayed_periods
from newsfuse.api.listening import LOGGING, tell
from newsfuse.api.orders_table import orders_table
from newsfuse.api.storage import Folder
from newsfuse.inventory.stock import Stock
from newsfuse.model.folder import locked
from newsfuse.notices import Listener, Notice
from newsfuse.options.groups import SimulateKeywords
from newsfuse.pipeline.fitting.fitter import Fitter
from newsfuse.pipeline.simulation.simulate import OURS, Simulation, network_of, simulate_shelves
from newsfuse.reading import Source, read_stock
from newsfuse.reading.tables.open_orders import read_open_orders
from newsfuse.report.simulation.figures import simulation_report
from newsfuse.running.files import replace_files


def simulate(
    sales: Sources,
    *,
    start: When | None = None,
    end: When | None = None,
    refit: int | Literal["never"] = "never",
    reuse: bool = False,
    stock: Source | None = None,
    open_orders: Source | None = None,
    report: Folder | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[SimulateKeywords],
) -> pd.DataFrame:
    """The shelves from `start` to `end`, had each night's orders been those of `predict`.

    The columns are date, store, product, order, demand, sold, lost, expired, on_hand and cost; then shipped
    with a warehouse, value with unit costs, and fee with delivery fees. `stock` and
    `open_orders` are as of the eve of `start`; without them the shelves begin empty. With `report`,
    report.json and report.html are written into that folder.
    """
    table, figures = simulate_and_report(
        sales, start, end, refit, reuse, stock, open_orders, listener, options
    )
    if report is not None:
        write_simulation_report(figures, Path(report))
    return table


def simulate_and_report(
    sales: Sources,
    start: When | None,
    end: When | None,
    refit: int | str,
    reuse: bool,
    stock: Source | None,
    open_orders: Source | None,
    listener: Listener,
    options: Mapping[str, Any],
) -> tuple[pd.DataFrame, Report]:
    every = refit_periods(refit)
    fitting = {name: value for name, value in options.items() if name != "budget"}
    with open_fitter(sales, _Nightless(listener), fitting) as (fitter, notices):
        first, last = replayed_periods(fitter, start, end, cover=1)
        opening = _opening(fitter, stock, open_orders, first, options)
        budget, about_budget = budget_of(options, fitter.items, fitter.ledger.series, fitter.options)
        notices += tell(listener, [*opening.notices, *about_budget])
        result = simulate_shelves(
            fitter, range(first, last + 1), opening, every, reuse, listener.progress, budget
        )
    return _table(result), simulation_report(result, notices + tell(listener, result.notices))


def write_simulation_report(report: Report, folder: Path) -> None:
    from newsfuse.report.simulation.page import render_simulation

    figures = json.dumps(report, ensure_ascii=False, allow_nan=False) + "\n"
    with locked(folder):
        replace_files(
            folder, {"report.json": figures.encode(), "report.html": render_simulation(report).encode()}
        )


class _Nightless(Listener):
    """Passes on all but the progress within one night, which would start again hundreds of times."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener

    def notice(self, notice: Notice) -> None:
        self._listener.notice(notice)

    def progress(self, activity: str, done: int, total: int) -> None:
        if activity in ("Reading", "Sorting", "Checking", "Arranging", "Fitting"):
            self._listener.progress(activity, done, total)


def _opening(
    fitter: Fitter, stock: Source | None, open_orders: Source | None, first: int, options: Mapping[str, Any]
) -> Stock:
    sales, spelling = fitter.ledger, read_options(options).spelling()
    held = None if stock is None else read_stock(stock, sales.memory, spelling)
    coming = None if open_orders is None else read_open_orders(open_orders, sales.memory, spelling)
    terms_of = partial(fitter.items.known_by(first - 1).terms, options=fitter.options)
    opening = Stock.of_files(
        held, coming, network_of(fitter).places(sales.series), first - 1, sales.calendar, terms_of
    )
    if held is not None and opening.counts_stock:
        message = f"{held.source} is taken as the stock at the end of {sales.calendar.label(first - 1)}."
        opening.notices.append(Notice("opening-stock", message))
    return opening


def _table(result: Simulation) -> pd.DataFrame:
    ours, (row, index) = result.outcomes[OURS], np.nonzero(result.is_simulated)
    has_no_sales = result.is_warehouse & np.isnan(result.demand).all(axis=0)
    units = {"order": ours.arrived, "demand": np.where(has_no_sales, 0.0, result.demand), "sold": ours.sold}
    units |= {"lost": ours.lost, "expired": ours.expired, "on_hand": ours.on_hand}
    columns = units | {
        "cost": np.sum(list(ours.costs(result.costs, result.ends_cover).values()), axis=0).round(9)
    }
    if result.is_warehouse.any():
        columns["shipped"] = units["shipped"] = ours.shipped
    if result.model.items.has_unit_costs:
        columns["value"] = (ours.arrived * np.array([each.unit_cost for each in result.terms], float)).round(
            6
        )
    if any(each.delivery.order_cost for each in result.terms):
        columns["fee"] = ours.fees.round(6)
    stores, products = np.array(result.series, dtype=object).T
    keys = {"period": row + result.periods.start, "store": stores[index], "product": products[index]}
    rows = pd.DataFrame(keys | {name: cells[row, index] for name, cells in columns.items()})
    return orders_table(rows, result.model.calendar, tuple(units))
