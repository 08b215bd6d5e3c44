"""The unit in which a product sells: single items, cases of six, or kilo bags that are booked in grams."""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import shift
from newsfuse.running.compiling import compiled, helper

_ROUNDING = 1e-9  # relative


class Units(NamedTuple):
    """By period and product, from the sales up to that period."""

    step: Floats  # what all sales are multiples of, or 0 where they are continuous
    size: Floats  # below this, demand varies like a count


def units_of(panel: Panel, decimals: Integers) -> Units:
    """`decimals` are those of each product's orders. No step is finer than they."""
    finest, divisor = 10 ** -decimals.astype(np.float64), np.zeros((len(panel), len(decimals)))
    _common_divisors(np.ascontiguousarray(panel.demand), panel.member, finest, divisor)
    # One sale alone shows no step, until a later period sells nothing or a multiple of it.
    is_lone = (shift(divisor, 1, 0.0) == 0) & (panel.by_product(panel.demand > 0) == 1)
    step = np.where((divisor > finest) & ~is_lone, divisor, decimals == 0)
    return Units(step, np.where(step > 0, step, np.minimum(100 * finest, 1)))


@compiled()
def _common_divisors(sales: Floats, member: Integers, finest: Floats, result: Floats) -> None:
    for t in range(len(sales)):
        row = result[t]
        for product in range(len(row)):
            row[product] = result[t - 1, product] if t else 0.0
        for series, product in enumerate(member):
            if sales[t, series] > 0 and not 0 < row[product] <= finest[product]:
                row[product] = _divisor(row[product], sales[t, series], finest[product])


@helper
def _divisor(known: float, sale: float, finest: float) -> float:
    """Euclid's algorithm, on numbers that may have been rounded in their last digits."""
    slack, larger, smaller = min(_ROUNDING * max(known, sale), finest / 4), sale, known
    while smaller > slack:
        larger, smaller = smaller, abs(larger - smaller * np.round(larger / smaller))
    return max(np.round(larger * 1e9) / 1e9 if larger < 1e6 else larger, finest)
