"""What would have sold on a sold-out day. Its sales are only a lower bound on its demand."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np

from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import Flags, Floats, decayed_mean, decayed_sum, or_else, ratio

_NODES = (np.arange(9) + 0.5) / 9  # of the quadrature over a tail
_ROUNDS = 6
_EARLY_UPLIFT = 1.1
_POOLING = 10  # a series' own scatter counts as much as the chain's after this many periods
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Filled:
    expected: Floats  # for levels, which should not be noisy
    drawn: Floats  # for targets and errors, which must keep their spread


def fill_sold_out(panel: Panel, forecast: Floats, unit: Floats, usable: Flags) -> Filled:
    """Fit a logistic law to the errors in `unit`s, by EM with censoring, and read hidden demand off its tail.

    The law at each row comes from that row and earlier ones.
    """
    # Until the weekdays are known, errors say more about the forecast than about demand.
    is_early = usable & (np.cumsum(usable, axis=0) <= max(2 * panel.cadence.cycle, 3))
    usable = usable & ~is_early & (unit > 0)
    error = np.where(usable, ratio(panel.demand - forecast, unit), np.nan).clip(-3, 3)
    hidden = usable & panel.sold_out
    bound, half_life = error[hidden], panel.cadence.slow
    mean, distance = error.copy(), np.abs(error)
    for _ in range(_ROUNDS):
        centre = np.broadcast_to(_chain_mean(mean, half_life), error.shape)
        scale = np.maximum(_series_mean(distance, half_life)[hidden] / np.log(4), 0.01)
        tail = _tail(bound, centre[hidden], scale, _NODES[:, None])
        mean[hidden], distance = tail.mean(axis=0), np.abs(error - centre)
        distance[hidden] = np.abs(tail - centre[hidden]).mean(axis=0)
    drawn = _tail(bound, centre[hidden], scale, _even_draws(panel)[hidden])
    expected_demand = np.where(is_early & panel.sold_out, _EARLY_UPLIFT, 1) * panel.demand
    drawn_demand = expected_demand.copy()
    expected_demand[hidden] += (mean[hidden] - bound) * unit[hidden]
    drawn_demand[hidden] += (drawn - bound) * unit[hidden]
    return Filled(expected_demand, drawn_demand)


def _tail(bound: Floats, centre: Floats, scale: Floats, level: Floats) -> Floats:
    """Quantiles of a logistic law, given that it exceeds `bound`."""
    log_beyond = np.log1p(-level) - np.logaddexp(0, (bound - centre) / scale)
    return np.maximum(centre + scale * (np.log(-np.expm1(log_beyond)) - log_beyond), bound)


def _chain_mean(values: Floats, half_life: float) -> Floats:
    known = ~np.isnan(values)
    total, count = (part.sum(axis=1, keepdims=True) for part in (np.where(known, values, 0.0), known))
    return ratio(decayed_sum(total, half_life), decayed_sum(count, half_life), 0.0)


def _series_mean(values: Floats, half_life: float) -> Floats:
    chain = _chain_mean(values, half_life)
    return chain + or_else(decayed_mean(values - chain, half_life, prior_weight=_POOLING), 0.0)


def _even_draws(panel: Panel) -> Floats:
    """Spread evenly over (0, 1), and fixed by series and date, so that equal input gives equal rules."""
    offsets = np.array([crc32(str(series).encode()) for series in panel.series]) / 2**32
    return 0.005 + 0.99 * ((panel.periods[:, None] * _GOLDEN + offsets) % 1)
