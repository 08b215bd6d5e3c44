"""How far each period's sales measure demand, and whether a series is standing still."""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.parameters import Parameters
from newsfuse.history.closures import Closures
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import carry_forward, decayed_sum, run_length, running_count, shift

_CHANCE = 1e-4  # a run of zeros less likely than this is a pause, and not slow sales
_FEW = 3  # units
_NEGLIGIBLE = 0.02  # weight
_LENT = 0.15  # the weight in sales that another product has lent


@dataclass(frozen=True)
class Trading:
    observation_weight: (
        Floats  # 0 for closed and unknown periods; low for a zero in a store that hardly has any
    )
    run: Integers  # zeros since the last sale
    sales: Integers  # periods with a sale so far
    paused: Flags
    waited: Integers  # zeros before the first sale, so far
    unsold: Flags  # it has had only zeros, and more than its product's other stores explain


def assess_trading(panel: Panel, closures: Closures, unit_size: Floats, parameters: Parameters) -> Trading:
    shut = (panel.open == 0) | ((panel.demand == 0) & (closures.expected | closures.weekly | closures.rested))
    zero, sold = (panel.demand == 0) & ~shut & ~panel.sold_out, (panel.demand > 0) & ~shut
    run, count, pause = run_length(zero, sold), running_count(sold), panel.cadence.pause
    # Only finished runs count, and each for a few zeros at most. A pause does not make a slow mover.
    finished = np.where(sold, np.minimum(shift(run, 1, 0), pause), 0)
    finished[(count == 1) & (panel.demand > _FEW * unit_size[:, panel.member])] = (
        0  # a launch, and not a slow mover's first sale
    )
    share, paused = _zeros(finished, sold, run * (count > 0), panel.cadence)
    if (ended := sold & shift(paused, 1, False)).any():
        share, paused = _zeros(finished * ~ended, sold, run * (count > 0), panel.cadence)
    # Zeros before the first sale are mostly from before the store opened or the product was listed.
    weight = np.where(
        zero & (count > 0) & ~paused, np.minimum(share / parameters.ordinary_zero_share, 1) ** 2, sold
    )
    is_leading = zero & (count == 0)
    if len(panel.series) > len(panel.products) and is_leading.any():
        chance = _chance_of_no_sale(panel, zero, sold, count, unit_size)
        weight = np.where(is_leading, np.minimum(chance / parameters.unlisted_chance, 1), weight)
    unsold = (count == 0) & (carry_forward(np.where(is_leading, weight, np.nan)) < 0.5)
    weight[unsold] = 0
    weight[weight < _NEGLIGIBLE] = 0  # such a period would teach nothing, and still age what is known
    waited = running_count(is_leading)
    return Trading(np.where(panel.listed, weight, _LENT * weight), run, count, paused, waited, unsold)


def _chance_of_no_sale(panel: Panel, zero: Flags, sold: Flags, count: Integers, unit_size: Floats) -> Floats:
    """Of a store's zeros since its product's first sale, were it like the stores that have sold it."""
    has_sold = count > 0
    zeros = running_count(zero & (panel.by_product(has_sold) > 0)[:, panel.member])
    units = panel.by_product(np.where(sold, panel.demand, 0)).cumsum(axis=0) / unit_size
    misses, sales = panel.by_product(running_count(zero & has_sold)), panel.by_product(count)
    # Each store counts from its first sale, which is therefore no evidence.
    share = (misses + np.exp(-units / np.maximum(misses + sales, 1))) / (
        misses + sales - panel.by_product(has_sold) + 1
    )
    return np.where((zeros > 0) & (sales > 1)[:, panel.member], share[:, panel.member] ** zeros, 0.0)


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
