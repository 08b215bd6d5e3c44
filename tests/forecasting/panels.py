"""The structural model on plain arrays, without files, trees or rules."""

import numpy as np

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.smoothing.expectation import Expectation
from newsfuse.forecasting.smoothing.results import Background, Cases, filter_results
from newsfuse.history.covariates import Encoding, Input
from newsfuse.history.panel import Column, Panel

AHEAD = 31


def filtered(sales, calendar, parameters=None, sold_out=False, decimals=0, **flags):
    """`sales` are (periods, stores) from January 2022. Flags may reach further, and are then 0."""
    periods, stores = sales.shape

    def padded(values, fill):
        values = np.broadcast_to(values, (max(np.shape(values)[:1], default=periods), stores))
        return np.vstack([values, np.full((periods + AHEAD - len(values), stores), fill)])

    demand, series = padded(sales, np.nan), tuple(Series(f"S{k}", "bread") for k in range(stores))
    columns = {name: Column(padded(values, 0.0)) for name, values in flags.items()}
    arrays = demand, np.full(demand.shape, np.nan), padded(sold_out, False), ~np.isnan(demand)
    panel = Panel(calendar, int(calendar.periods(["2022-01-03"])[0]), series, *arrays, columns)
    encoding = Encoding(tuple(Input(name, "flag", True) for name in flags))
    return filter_results(panel, encoding, {"bread": decimals}, Background(), parameters or Parameters())


def coming(results, ahead=1):
    """Each store's forecast after the last sales."""
    stores = np.arange(len(results.panel.series))
    return Expectation(
        results, Cases(0 * stores + len(results.panel) - AHEAD - 1, 0 * stores + ahead, stores)
    )


DAYS, MONTHS = Calendar("day"), Calendar("month")
