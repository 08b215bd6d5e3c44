"""What each mechanism earns: order cost on real chains without it, as a ratio to the cost with everything on.

    python -m benchmarks.ablation DATA [--structural] [--cases ranges|short|kinds] [--mechanisms NAME ...]

Each chain is thinned to a sample of its series. Orders come from `backtest`, or with `--structural` from the
structural model alone, which takes a small part of the time. The method was tuned on these chains.
"""

import argparse
import math

import numpy as np
import pandas as pd

import newsfuse
from benchmarks.chains import CASES
from benchmarks.figures import print_table
from newsfuse.domain.arrays import rounded_to_step
from newsfuse.domain.items import ItemTable
from newsfuse.domain.settings import FitOptions
from newsfuse.forecasting.distribution import Distribution, score_of
from newsfuse.forecasting.parameters import MECHANISMS, Parameters, using
from newsfuse.forecasting.smoothing.expectation import Expectation, Status
from newsfuse.forecasting.smoothing.pooling.backgrounds import Backgrounds
from newsfuse.forecasting.smoothing.pooling.groups import product_attributes
from newsfuse.forecasting.smoothing.pooling.survey import survey
from newsfuse.forecasting.smoothing.results import Background, Cases, filter_results
from newsfuse.history.ledger import Ledger
from newsfuse.pipeline.fitting.training_set import TrainingSet
from newsfuse.reading import ReadOptions, read_sales

LEVEL = 0.9
MOST_ROWS = 30_000


def thinned(sales):
    """To every so many of its products, or of its stores if those are more."""
    key = max(("product", "store"), key=lambda name: sales[name].nunique())
    return sales[sales[key].isin(sorted(set(sales[key]))[:: math.ceil(len(sales) / MOST_ROWS)])]


def check_loss(demand, orders):
    short = np.asarray(demand - orders)
    return np.nansum(np.maximum(LEVEL * short, (LEVEL - 1) * short))


def backtest_cost(sales, start):
    """Returns the cost as a function of the parameters."""

    def cost(parameters):
        with using(parameters):
            orders = newsfuse.backtest(sales, start=start, service_level=LEVEL, listener=newsfuse.Listener())
        return check_loss(orders["demand"], orders["order"])

    return cost


def structural_cost(sales, start):
    """Likewise. Priors and yearly patterns use earlier sales alone, so one pass orders for the whole test."""
    ledger = Ledger.of([read_sales(sales, ReadOptions())])
    training_set = TrainingSet(ledger, FitOptions(), None, ItemTable())
    batches = [(each.panel(), each.encoding, each.decimals) for each in training_set.batches()]
    products, attributes = [each[0].products for each in batches], product_attributes([ledger.attributes])
    (first,) = ledger.calendar.periods([start])

    def cost(parameters):
        with using(parameters):
            frame = training_set.frame()
        surveys = [survey(filter_results(*each, Background(), parameters), frame, True) for each in batches]
        backgrounds = Backgrounds(products, surveys, frame, attributes)
        every = (filter_results(*each, backgrounds.of(k), parameters) for k, each in enumerate(batches))
        return sum(_cost_from(first, results) for results in every)

    return cost


def _cost_from(first, results):
    panel = results.panel
    row, series = np.nonzero(
        ~np.isnan(panel.demand) & (panel.periods >= max(first, panel.start + 1))[:, None]
    )
    forecast = Expectation(results, Cases(row - 1, np.ones_like(row), series))
    orders = Distribution().quantile(score_of(LEVEL), forecast.mean, forecast.variance, forecast.step)
    orders = rounded_to_step(orders, forecast.step) * (forecast.status <= Status.OUTAGE)
    return check_loss(panel.demand[row, series], orders)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", help="the folder of the chains' files")
    parser.add_argument("--structural", action="store_true")
    parser.add_argument("--cases", choices=CASES, nargs="+", default=["ranges"])
    parser.add_argument("--mechanisms", choices=MECHANISMS, nargs="+", default=MECHANISMS, metavar="NAME")
    arguments = parser.parse_args()
    cases = [case for kind in arguments.cases for case in CASES[kind]]
    cost_of = structural_cost if arguments.structural else backtest_cost
    costs = {case.name: cost_of(thinned(case.sales(arguments.data)), case.start) for case in cases}

    def costs_with(parameters):
        return pd.Series({name: cost(parameters) for name, cost in costs.items()})

    def rows():
        usual = costs_with(Parameters())
        for name in arguments.mechanisms:
            ratios = costs_with(Parameters().without(name)) / usual
            mean = np.exp(np.log(ratios).mean())
            yield name, f"{mean:.3f}", f"{ratios.min():.3f}", f"{ratios.max():.3f}", ratios.idxmax()

    print_table(["Without", "Geometric mean", "Least", "Most", "Most on"], rows())


if __name__ == "__main__":
    main()
