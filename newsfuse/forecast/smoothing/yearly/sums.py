"""Each past period beside the weeks on either side of it, once the known effects are taken out."""

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.forecast.smoothing.results import FilterResults
from newsfuse.forecast.smoothing.yearly.recall import Sums
from newsfuse.history.running_sums import shift, trailing_sum

_FREAK = 2.5  # deviations; the further a peak goes beyond this, the less it counts in the level around it


def yearly_sums(results: FilterResults, factor: Floats) -> tuple[Sums, Sums]:
    """For each series, over the rows of `factor`: as sold, and without the freaks of single stores."""
    past, states = slice(len(factor)), results.states
    trust, half = results.trading.observation_weight[past], max(results.panel.cadence.block // 2, 1)
    sold, winsorised = (np.where(trust > 0, part[past], 0.0) for part in (states.demand, states.winsorised))
    exposure, counted = _around(trust * factor, half), winsorised
    rows, series = np.arange(len(factor))[:, None], np.arange(factor.shape[1])
    size = np.maximum(states.size[past], 1e-9 * results.unit_size[past])
    unit = results.observation_variance(size, rows, series) / size
    for _ in range(3):
        due = factor * ratio(_around(trust * counted, half), exposure, 0.0)
        slack = _FREAK * np.sqrt(due * unit) + 2 * results.unit_size[past]
        counted = due + (winsorised - due) * (slack / np.maximum(np.abs(winsorised - due), slack)) ** 2
    level, support = ratio(_around(trust * counted, half), exposure, 0.0), _around(trust, half)
    is_known = (support > 0.3 * (2 * half + 1) ** 2) & (results.seen[past] > 0)
    weight, lasting = (
        is_known * trust / unit,
        (is_known & shift(is_known, 1, False)) * exposure / unit / (2 * half + 1),
    )
    rest = weight * factor * level, lasting * level, lasting * shift(level, 1, 0.0)
    return Sums(weight * sold, *rest), Sums(weight * winsorised, *rest)


def _around(values: Floats, half: int) -> Floats:
    """A sum under a triangle that reaches twice `half` periods to either side."""
    padded = np.vstack([values, np.zeros((2 * half, values.shape[1]))])
    return np.maximum(trailing_sum(trailing_sum(padded, 2 * half + 1), 2 * half + 1)[2 * half :], 0)
