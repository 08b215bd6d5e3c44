"""The range's weights of the forecasters: the centre of the paper's fused problem, with products as tasks."""

import numpy as np

from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.totals import NAMES, PRIOR_WEIGHTS
from newsfuse.forecasting.training import PastOrders
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solve import solve
from newsfuse.rules.linear import ROUGH, default_fusion

_MOST_ORDERS = 12_000
_ORDERS_A_PERIOD = 8  # series share their surprises, so a period is worth no more than these
_PRIOR_SHARE = 0.25  # so that no forecaster is ever beyond recall


def range_weights(orders: PastOrders, solver: str, parameters: Parameters) -> dict[str, float]:
    """An odd product leaves the centre without dragging it along."""
    rows = np.flatnonzero(orders.weight)
    rows = rows[np.argsort(orders.product[rows], kind="stable")][:: -(-len(rows) // _MOST_ORDERS)]
    quantiles, spread, levels = orders.totals.quantiles[rows], orders.totals.spread[rows], orders.levels[rows]
    weight, start = orders.weight[rows] / orders.weight[rows].mean(), quantiles @ PRIOR_WEIGHTS
    firsts = np.unique(orders.product[rows], return_index=True)[1]
    evidence, level = np.add.reduceat(weight, firsts), float(levels.mean())
    independent = (
        min(len(rows), _ORDERS_A_PERIOD * len(np.unique(orders.known[rows]))) / orders.cover[rows].mean()
    )
    # A coefficient moves weight towards one forecaster and off all alike, so the weights keep their sum.
    scale = np.sqrt(PRIOR_WEIGHTS)
    problem = Problem(
        X=(quantiles - start[:, None]) / spread[:, None] * scale,
        y=(orders.outcome[rows] - start) / spread,
        above=weight * levels,
        below=weight * (1 - levels),
        offsets=np.append(firsts, len(rows)),
        fusion=default_fusion(level) * np.sqrt(len(NAMES) * evidence),
        ridge=parameters.weights_prior * np.sqrt(level * (1 - level)) / 2 * evidence / independent,
    )
    moved = solve(problem, solver, ROUGH).center * scale
    weights = np.maximum(PRIOR_WEIGHTS * (1 - moved.sum()) + moved, 0)
    share = (1 - _PRIOR_SHARE) * orders.credibility
    weights = share * weights / weights.sum() + (1 - share) * PRIOR_WEIGHTS
    return dict(zip(NAMES, weights.tolist(), strict=True))
