"""Each past period beside the weeks on either side of it, once the known effects are taken out."""

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, ratio
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.forecasting.smoothing.yearly.recall import Sums
from newsfuse.history.running_sums import shift, trailing_sum

_ROUNDS = 2
_PEAK = 2.5  # standard deviations; the further a peak goes beyond this, the less it counts in the level


def look_ahead(cadence: Cadence) -> int:
    """How many later periods one period's sums depend on."""
    return 2 * (_ROUNDS + 1) * _half_width(cadence)


def yearly_sums(results: FilterResults, factor: Floats, known: Integers) -> tuple[Sums, Sums]:
    """For each series, over the rows of `factor`: as sold, and without the outliers of single stores."""
    past, states, half = slice(len(factor)), results.states, _half_width(results.panel.cadence)
    weight, unit_size = results.trading.observation_weight[past], results.unit_size[past]
    sales, winsorised = (np.where(weight > 0, part[past], 0.0) for part in (states.demand, states.winsorised))
    exposure, size = _around(weight * factor, half), np.maximum(states.size[past], 1e-9 * unit_size)
    per_unit, year = results.variance_ratio(size, size, unit_size), results.panel.cadence.year
    seasonal, pairs = _seasonal_dispersion(per_unit, winsorised, weight * factor, known, year)
    # The filter has taken the yearly pattern for noise, since it did not yet know it.
    dispersion, belief = states.dispersion[past], pairs / (pairs + results.parameters.recurrence_prior)
    per_unit *= dispersion * np.minimum(seasonal / dispersion, 1) ** belief
    counted, own = winsorised, (2 * half + 1) * weight  # a peak is judged by the other periods
    for _ in range(_ROUNDS):
        expected = factor * ratio(
            np.maximum(_around(weight * counted, half) - own * counted, 0),
            exposure - 0.999 * own * factor,
            0.0,
        )
        bound = _PEAK * np.sqrt(expected * per_unit) + 2 * unit_size
        counted = (
            expected
            + (winsorised - expected) * (bound / np.maximum(np.abs(winsorised - expected), bound)) ** 2
        )
    level, support = ratio(_around(weight * counted, half), exposure, 0.0), _around(weight, half)
    is_known = (support > 0.3 * (2 * half + 1) ** 2) & (results.seen[past] > 0)
    scale = is_known * weight / per_unit
    of_level = (is_known & shift(is_known, 1, False)) * exposure / per_unit / (2 * half + 1)
    rest = scale * factor * level, of_level * level, of_level * shift(level, 1, 0.0)
    return Sums(scale * sales, *rest), Sums(scale * winsorised, *rest)


def _seasonal_dispersion(
    per_unit: Floats, sales: Floats, exposure: Floats, known: Integers, year: int
) -> tuple[Floats, Integers]:
    """Between each period up to row `known` and the same one a year earlier, with the pairs' number."""
    expected = exposure * ratio(trailing_sum(sales, year), trailing_sum(exposure, year), 0.0)
    now, then = slice(year, None), slice(max(len(sales) - year, 0))
    scale = per_unit[now] * expected[now] * expected[then] * (expected[now] + expected[then])
    is_pair = (scale > 0) & (np.arange(year, len(sales))[:, None] <= known)
    squares = ratio((sales[now] * expected[then] - sales[then] * expected[now]) ** 2, scale, 0.0)
    pairs = is_pair.sum(axis=0)
    return np.sum(squares, axis=0, where=is_pair) / np.maximum(pairs, 1) + 1e-4, pairs


def _half_width(cadence: Cadence) -> int:
    return max(cadence.block // 2, 1)


def _around(values: Floats, half: int) -> Floats:
    """A sum under a triangle that reaches twice `half` periods to either side."""
    padded = np.vstack([values, np.zeros((2 * half, values.shape[1]))])
    return np.maximum(trailing_sum(trailing_sum(padded, 2 * half + 1), 2 * half + 1)[2 * half :], 0)
