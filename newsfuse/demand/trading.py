"""How far each period's sales measure demand, and whether a series is standing still."""

from dataclasses import dataclass

import numpy as np

from newsfuse.history.closures import Closures
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import Flags, Floats, decayed_sum, run_length, shift

_ORDINARY_ZERO_SHARE = 0.15  # from here on a zero is as good a measure of demand as any other number
_CHANCE = 1e-5  # a run of zeros less likely than this is a pause, and not slow sales


@dataclass(frozen=True)
class Trading:
    trust: Floats  # 0 for closed and unknown periods; low for a zero in a store that hardly has any
    paused: Flags
    unsold: Flags  # nothing but zeros so far


def assess_trading(panel: Panel, closures: Closures) -> Trading:
    shut = (panel.open == 0) | ((panel.demand == 0) & (closures.expected(1) | closures.weekly))
    zero, sold = (panel.demand == 0) & ~shut & ~panel.sold_out, (panel.demand > 0) & ~shut
    run, has_sold = run_length(zero, sold), np.logical_or.accumulate(sold, axis=0)
    # Only finished runs count, and each for a few zeros at most: a pause does not make a slow mover.
    finished = np.where(sold, np.minimum(shift(run, 1, 0), panel.cadence.pause), 0)
    zeros, sales = (decayed_sum(count, 2 * panel.cadence.slow) for count in (finished, sold))
    share = (zeros + 0.1) / (zeros + sales + 0.2)
    paused = has_sold & (run >= panel.cadence.pause) & (share**run < _CHANCE)
    # Zeros before the first sale are mostly from before the store opened or the product was listed.
    trust = np.where(zero & has_sold & ~paused, np.minimum(share / _ORDINARY_ZERO_SHARE, 1) ** 2, sold)
    return Trading(trust, paused, unsold=~has_sold & (run > 0))
