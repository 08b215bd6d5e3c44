"""How far each period's sales measure demand, and whether a series is standing still."""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.history.closures import Closures
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import decayed_sum, run_length, running_count, shift

_ORDINARY_ZERO_SHARE = 0.15  # from here on a zero is as good a measure of demand as any other number
_CHANCE = 1e-4  # a run of zeros less likely than this is a pause, and not slow sales
_FEW = 3  # units
_NEGLIGIBLE = 0.02  # trust
_LENT = 0.15  # the trust in sales that another product has lent


@dataclass(frozen=True)
class Trading:
    observation_weight: (
        Floats  # 0 for closed and unknown periods; low for a zero in a store that hardly has any
    )
    run: Integers  # zeros since the last sale
    sales: Integers  # periods with a sale so far
    paused: Flags
    waited: Integers  # zeros before the first sale, so far

    @property
    def unsold(self) -> Flags:
        return (self.sales == 0) & (self.run > 0)


def assess_trading(panel: Panel, closures: Closures) -> Trading:
    shut = (panel.open == 0) | ((panel.demand == 0) & (closures.expected | closures.weekly | closures.rested))
    zero, sold = (panel.demand == 0) & ~shut & ~panel.sold_out, (panel.demand > 0) & ~shut
    run, count, pause = run_length(zero, sold), running_count(sold), panel.cadence.pause
    # Only finished runs count, and each for a few zeros at most. A pause does not make a slow mover.
    finished = np.where(sold, np.minimum(shift(run, 1, 0), pause), 0)
    finished[(count == 1) & (panel.demand > _FEW)] = 0  # a launch, and not a slow mover's first sale
    share, paused = _zeros(finished, sold, run * (count > 0), panel.cadence)
    if (ended := sold & shift(paused, 1, False)).any():
        share, paused = _zeros(finished * ~ended, sold, run * (count > 0), panel.cadence)
    # Zeros before the first sale are mostly from before the store opened or the product was listed.
    trust = np.where(zero & (count > 0) & ~paused, np.minimum(share / _ORDINARY_ZERO_SHARE, 1) ** 2, sold)
    trust[trust < _NEGLIGIBLE] = 0  # such a period would teach nothing, and still age what is known
    waited = running_count(zero & (count == 0))
    return Trading(np.where(panel.listed, trust, _LENT * trust), run, count, paused, waited)


def _zeros(finished: Integers, sold: Flags, run: Integers, cadence: Cadence) -> tuple[Floats, Flags]:
    """Their usual share of the periods, and where the current run is too long for that."""
    zeros, sales = (decayed_sum(flags, 2 * cadence.slow) for flags in (finished, sold))
    paused = run >= cadence.pause
    faded = 2.0 ** np.minimum(run[paused] / (2 * cadence.slow), 60)  # since the last sale
    paused[paused] = _chance_of_run(run[paused], zeros[paused] * faded, sales[paused] * faded) < np.log(
        _CHANCE
    )
    return (zeros + 0.1) / (zeros + sales + 0.2), paused


def _chance_of_run(run: Integers, zeros: Floats, sales: Floats) -> Floats:
    """The log chance of so many zeros in a row, where their rate is known only from these counts."""

    def log_gamma(x: Floats) -> Floats:  # Stirling's, less a constant
        return (x + 0.5) * np.log(x + 1) - x - np.log(x)

    zeros, every = zeros + 0.2, zeros + sales + 0.4
    return log_gamma(zeros + run) - log_gamma(zeros) - log_gamma(every + run) + log_gamma(every)
