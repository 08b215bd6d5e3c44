"""Demand in a sold-out period, whose sales are only a lower bound on it.

The filter learns from it as a Tobit model does, by the moments of the forecast's tail beyond the sales. What
must see the variance of demand gets a draw from that tail.
"""

import math
from zlib import crc32

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.forecasting.distribution import level_at, quantile_at
from newsfuse.history.panel import Panel
from newsfuse.running.compiling import helper

_IMPOSSIBLE = 1e-7
_GOLDEN = (5**0.5 - 1) / 2


@helper
def tail_moments(sales: float, mean: float, variance: float, step: float) -> tuple[float, float]:
    """The mean of demand given that it reached the sales, and the share of its variance that this removes."""
    beyond = _chance_of_reaching(sales, mean, variance, step)
    if beyond <= _IMPOSSIBLE:
        return sales, 1.0
    bound = _upper_score(beyond)
    score = math.exp(-(bound**2) / 2) / (math.sqrt(2 * math.pi) * beyond)  # the inverse Mills ratio
    information = min(max(score * (score - bound), 0.02), 1.0)
    # The mean exceeds the median by about this, and the tail's does by its share of the variance.
    skew = min(variance / mean, mean) / 4
    gain = (
        quantile_at(score, mean, variance, step) - quantile_at(0.0, mean, variance, step) - skew * information
    )
    return max(mean + max(gain, 0.0), sales), information


@helper
def tail_draw(sales: float, mean: float, variance: float, step: float, draw: float) -> float:
    """The quantile `draw` of demand, given that it reached the sales."""
    beyond = _chance_of_reaching(sales, mean, variance, step)
    if beyond <= _IMPOSSIBLE:
        return sales
    demand = quantile_at(_upper_score(beyond * (1 - draw)), mean, variance, step)
    return max(step * np.floor(demand / step + 0.5) if step else demand, sales)


@helper
def _chance_of_reaching(sales: float, mean: float, variance: float, step: float) -> float:
    return min(1 - level_at(sales - step / 2, mean, variance, step), 1 - _IMPOSSIBLE) if variance > 0 else 0.0


@helper
def _upper_score(beyond: float) -> float:
    """The normal score with so much above it, to 0.0005 (Abramowitz and Stegun, 26.2.23)."""
    t = math.sqrt(-2 * math.log(min(beyond, 1 - beyond)))
    excess = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
    return math.copysign(t - excess, 0.5 - beyond)


def even_draws(panel: Panel, stride: float = _GOLDEN) -> Floats:
    """Spread evenly over (0, 1), and fixed by series and date, so that equal input gives equal rules."""
    offsets = np.array([crc32("/".join(series).encode()) for series in panel.series]) / 2**32
    return 0.005 + 0.99 * ((panel.periods[:, None] * stride + offsets) % 1)
