"""How wrong the expected demand of an order has lately been."""

import numpy as np

from newsfuse.history.running_sums import (
    Floats,
    decayed_sum,
    mean_before,
    median_across,
    or_else,
    ratio,
    shift,
)
from newsfuse.learning.design import Cover

_FIRST_GUESS = 0.2  # the relative error assumed of a chain without history
_POOLING = 16  # a series' own errors count as much as the chain's after this many
_FREAK = 3.0  # an error counts up to this many times the usual one
_DEVIATION_PER_ERROR = 1.25  # a normal law's deviation over its mean absolute error


class Spread:
    """Mean absolute errors, as shares of `unit`, of those orders whose outcome was known at the time."""

    def __init__(
        self, cover: Cover, expected: Floats, outcome: Floats, maturity: Floats, risk: Floats | float = 1.0
    ) -> None:
        outlook, step = cover.outlook, cover.step
        # Orders that overlap share their errors, so it takes more of them to learn as much.
        self._step, half_life = step, outlook.panel.cadence.slow * np.sqrt(step.cover)
        self._recent = 0.7 * outlook.panel.cadence.usual
        self.unit = outlook.scatter_unit(expected, step.lead) * risk
        trust = cover.mean(outlook.trading.trust)
        self.weight = np.where(np.isnan(outcome) | (self.unit == 0), 0.0, trust * np.maximum(maturity, 0.02))
        self.missed = np.where(self.weight > 0, np.abs(outcome - expected), 0.0)
        usual = mean_before(ratio(self.missed, self.unit, 0.0), self.weight * self.unit, half_life)
        self._error = np.minimum(self.missed, or_else(_FREAK * (usual + 0.005) * self.unit, np.inf))
        own, count = self._mean(half_life)
        longest = count.max(axis=1, keepdims=True)
        size = cover.known(outlook.baseline.levels.slow)
        self.chain = _blend(_typical_for_size(own, size), longest, _FIRST_GUESS, 1)
        self.own = _blend(own, count, self.chain, _POOLING * step.cover)

    def deviation(self, doubt: Floats) -> Floats:
        """Of demand about its expectation, in units."""
        return np.hypot(_DEVIATION_PER_ERROR * self.own * self.unit, doubt)

    def excess(self, half_life: float, prior_weight: float, stride: int = 1) -> Floats:
        """By how much the latest errors, or those of the same weekday, exceed the usual ones, in units."""
        return (_blend(*self._mean(half_life, stride), self.own, prior_weight) - self.own) * self.unit

    def recent_excess(self) -> Floats:
        return self.excess(self._recent, prior_weight=2)

    def _mean(self, half_life: float, stride: int = 1) -> tuple[Floats, Floats]:
        error, unit, count = (
            shift(decayed_sum(part * self.weight, half_life, stride), self._step.lag(stride), 0.0)
            for part in (self._error, self.unit, 1.0)
        )
        return ratio(error, unit), count


def _typical_for_size(errors: Floats, size: Floats) -> Floats:
    """Small stores err by a larger share. How much larger is read from the chain, row by row."""
    known = (errors > 0) & (size > 0)
    y, x = (np.log(values, out=np.full_like(values, np.nan), where=known) for values in (errors, size))
    middle = median_across(x)
    x, y = x - middle, y - median_across(y)
    slope = np.nansum(x * y, axis=1, keepdims=True) / (np.nansum(x * x, axis=1, keepdims=True) + 2)
    relative_size = np.clip(ratio(size, np.exp(middle), 1.0), 1e-3, 1e3)
    by_size = relative_size ** np.clip(slope, -0.5, 0)
    return by_size * median_across(errors / by_size)


def _blend(mean: Floats, count: Floats, prior: Floats | float, prior_weight: float) -> Floats:
    return (count * or_else(mean, 0.0) + prior_weight * prior) / (count + prior_weight)
