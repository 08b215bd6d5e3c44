"""Steady growth or decline. A single step is none, since the blocks of history must agree on it."""

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.smoothing.yearly.recall import agreed
from newsfuse.history.running_sums import shift

BLOCKS = 5


def slopes(sales: Floats, exposure: Floats, cadence: Cadence, parameters: Parameters) -> Floats:
    """In log demand a period, as of each row. From cumulated sales and exposure, scaled like counts."""
    sales, exposure = (
        np.array([shift(total, back * cadence.block, 0.0) for back in range(BLOCKS)])
        for total in (part - shift(part, cadence.block, 0.0) for part in (sales, exposure))
    )
    steps = -np.diff(np.log((sales + 1) / np.maximum(exposure, 1e-300)), axis=0)
    is_seen = (exposure > 1e-9 * exposure.max(axis=0)).all(axis=0)
    # Successive steps share a block, so most of their noise cancels in the mean.
    noise = (2 / (sales + 1)).mean(axis=0) / (BLOCKS - 2)
    steepest = parameters.steepest_trend
    return (
        np.clip(agreed(steps * is_seen, noise, parameters.trend_shrinkage), -steepest, steepest)
        / cadence.block
    )


def periods_of_growth(ahead: Integers, cadence: Cadence) -> Floats:
    """The level lags a little behind a trend, and no trend lasts."""
    lasting = 2 * BLOCKS * cadence.block
    return lasting * -np.expm1(-(ahead + cadence.quick) / lasting)
