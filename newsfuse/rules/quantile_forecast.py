"""Each coming period's quantiles and mean, by the same blend as orders, but without any costs.

The weights are learned at a low, a middle and a high level, on the forecasts of one period ahead. Other
levels take theirs from between those, so a quantile depends on the others asked for only where they cross.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, or_else, rounded_to_step
from newsfuse.domain.costs import Costs
from newsfuse.forecasting.ensemble import Ensemble
from newsfuse.forecasting.interface import Window
from newsfuse.forecasting.totals import STRUCTURAL
from newsfuse.fusion.costs import PiecewiseCost
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.blend import Blend, record_length
from newsfuse.rules.design import blend_designs, cost_levels
from newsfuse.rules.linear import default_fusion

_LEARNED_LEVELS = (0.1, 0.5, 0.9)
_WITHOUT_COSTS = {STRUCTURAL: 1.5}  # it stands in for the quantile trees, which need a service level


class QuantileForecast(NamedTuple):
    quantiles: Floats  # (levels, periods, series)
    mean: Floats  # (periods, series)
    sells: Flags
    is_sure: Flags


def quantile_forecast(
    batch: ProductBatch, ensemble: Ensemble, periods: int, levels: Sequence[float]
) -> QuantileForecast:
    """`levels` must rise."""
    last, ones = batch.end - ensemble.observed.panel.start, np.ones(len(batch.series), np.int64)
    learned = np.array([_coefficients(batch, ensemble, last, level) for level in _LEARNED_LEVELS])
    shares = np.array([np.interp(levels, _LEARNED_LEVELS, each) for each in np.eye(len(learned))])
    coefficients, of_mean = np.einsum("al,ask->lsk", shares, learned), learned.mean(axis=0)[:, :-1]
    asked, rows = np.outer(levels, ones), []
    for lead in range(1, periods + 1):
        # One origin for each level.
        window, origins = Window(lead * ones, ones), np.full(len(levels), last)
        ((forecast, totals),) = ensemble.totals(origins, window, lambda *_: asked, [batch.correction])
        total, settled = forecast.total(window), forecast.states(window)[1]
        margin, ceiling = coefficients[..., -1] * totals.spread, totals.ceiling * total.planned
        values = (coefficients[..., :-1] * totals.quantiles).sum(axis=-1) + margin
        on_step = rounded_to_step(np.clip(np.maximum.accumulate(values), 0, ceiling), forecast.step)
        mean = np.minimum((of_mean * totals.means[0]).sum(axis=-1), ceiling[0])
        rows.append(
            (
                or_else(settled, on_step),
                or_else(settled[0], mean),
                total.selling[0] > 0,
                ~np.isnan(settled[0]),
            )
        )
    quantiles, *others = map(np.array, zip(*rows, strict=True))
    return QuantileForecast(quantiles.swapaxes(0, 1), *others)


def _coefficients(batch: ProductBatch, ensemble: Ensemble, last: int, level: float) -> Floats:
    panel, ones = ensemble.observed.panel, np.ones(len(batch.series), np.int64)
    costs = [Costs(PiecewiseCost.parse(str(level)), PiecewiseCost.parse(str(1 - level)))] * len(ones)
    origins = np.arange(max(last - record_length(panel.cadence), 0), last + 1)
    (design,) = blend_designs(
        ensemble, origins, Window(ones, ones), cost_levels(costs), [batch.correction], True
    )
    blend = Blend.blank(_WITHOUT_COSTS, default_fusion(level), True, panel.start + int(origins[0]) - 1)
    return blend.learned(design, ensemble.observed, costs, batch.parameters).own[-1]
