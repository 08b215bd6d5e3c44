"""After an installation the hot loops must be compiled, which takes one core about twenty seconds.

Left to themselves, all workers would compile the same loops in the same order. Here they share that work,
and then find each other's in the cache.
"""

from functools import partial

import numpy as np

from newsfuse.forecasting.boosting.trees import Binned, boost_poisson
from newsfuse.forecasting.distribution import Distribution
from newsfuse.forecasting.forecasters.empirical import rolling_quantile
from newsfuse.forecasting.interface import Origins
from newsfuse.forecasting.parameters import Parameters
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solve import solve
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.dual_averaging import Orders, Rates, learn
from newsfuse.running.workers import Workers


def warm_up(batch: ProductBatch, solver: str, workers: Workers) -> None:
    workers.prepare([partial(_filter, batch), partial(_solve, solver), _correct, _blend])


def _filter(batch: ProductBatch) -> None:
    batch.ensemble()


def _solve(solver: str) -> None:
    rows, ones = np.random.default_rng(0).normal(size=(40, 3)), np.ones(40)
    solve(Problem(rows[:, 1:], rows[:, 0], ones, ones, np.array([0, 20, 40]), ones[:2], ones[:2]), solver)


def _correct() -> None:
    ones, values = np.ones(3), np.ones((1, 3), np.float32)
    boost_poisson(Binned.of(values, np.arange(3)), ones, np.ones((3, 3)), 1.0, Parameters())(values)
    Distribution.learned(ones, ones, ones, ones, 1).quantile(ones, ones, ones, ones)


def _blend() -> None:
    ones, one = np.ones((1, 1)), np.ones(1, np.int64)
    rolling_quantile(ones, one, Origins(0 * one, 0 * one), ones[0] / 2)
    orders, rates = (
        Orders(np.ones((1, 1, 2)), ones, ones, ones / 2, one, one),
        Rates(1.0, 1.0, 1.0, 1.0, 1.0, True),
    )
    learn(orders, np.ones((1, 1, 3)), ones[0], np.zeros((3, 2, 2)), 0, rates)
