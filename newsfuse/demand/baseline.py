"""Expected demand: the level of the history with its effects divided out, times the coming period's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from newsfuse.demand.blend import blend_levels
from newsfuse.demand.drivers import Drivers
from newsfuse.demand.effects import Effects, learn_effects
from newsfuse.demand.window import Window
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import (
    Floats,
    carry_forward,
    decayed_sum,
    mean_before,
    median_across,
    or_else,
    ratio,
)

_LARGEST_EFFECT = 4.0  # in log demand: about 55 times
_FREAK = 2.5  # deviations; a sale counts in the level only up to this far from the trend
_WEEKDAY_HALF_LIFE = 28
_WEEKDAY_TRUST = 0.2  # of a weekday's recent drift from its learned effect


class Levels(NamedTuple):
    quick: Floats
    usual: Floats
    slow: Floats
    lasting: Floats


@dataclass(frozen=True)
class Baseline:
    """Row o is what is known after period o. Item 0 along `ahead` is about period o + 1."""

    levels: Levels
    level: Floats  # their blend
    factors: Floats  # (ahead, periods, series): the drivers' joint effect
    weekday_drift: Floats  # (ahead, periods, series): how that weekday has lately exceeded its effect
    effects: tuple[Effects, ...]

    def expected(self, aheads: range) -> Floats:
        """(ahead, periods, series), if the store is open."""
        chosen = slice(aheads.start - 1, aheads.stop - 1)
        return self.level * self.factors[chosen] * (1 + _WEEKDAY_TRUST * self.weekday_drift[chosen])

    def effects_at(self, origin: int) -> Effects:
        return next(effects for effects in self.effects if origin in effects.origins)


def build_baseline(panel: Panel, drivers: Drivers, trust: Floats, reach: int) -> Baseline:
    """For the `reach` periods after every row."""
    cadence = panel.cadence
    demand = np.where(trust > 0, panel.demand, 0.0)
    logs, log_trust = _logarithm(demand, trust, cadence.slow)
    levels = np.full((4, *demand.shape), np.nan)
    factors, drift = np.ones((reach, *demand.shape)), np.zeros((reach, *demand.shape))
    half_lives = (cadence.quick, cadence.usual, cadence.slow, cadence.memory)
    learned = tuple(learn_effects(drivers, logs, log_trust, cadence))
    for effects in learned:
        window = Window(effects.origins, cadence.memory, reach)
        past, origins = window.past, window.origins
        log_factor = np.clip(effects.log_factor(drivers, window.whole), -_LARGEST_EFFECT, _LARGEST_EFFECT)
        then = log_factor[: past.stop - past.start]
        freak = _freak_part(logs[past] - then, log_trust[past], effects.noise, cadence.usual)
        adjusted = demand[past] * np.exp(-then - freak)
        for level, half_life in zip(levels, half_lives, strict=True):
            level[origins] = _average(adjusted, trust[past], window.kernel(half_life))
        factors[:, origins] = np.exp(window.coming(log_factor))
        if cadence.cycle > 1:
            drift[:, origins] = _weekday_drift(adjusted, trust[past], window)
    filled = Levels(*map(_for_every_series, levels))
    level = blend_levels(np.array(filled), factors[0], demand, trust, cadence)
    return Baseline(filled, level, factors, drift, learned)


def _logarithm(demand: Floats, trust: Floats, half_life: float) -> tuple[Floats, Floats]:
    """A zero counts as a third of the series' typical sale, and not at all before its first."""
    sold = demand > 0
    logs = np.log(demand, out=np.zeros_like(demand), where=sold)
    typical = ratio(decayed_sum(logs, half_life), decayed_sum(sold, half_life))
    return np.where(sold, logs, or_else(typical, 0.0) - np.log(3)), np.where(np.isnan(typical), 0.0, trust)


def _freak_part(logs: Floats, trust: Floats, noise: Floats, half_life: float) -> Floats:
    surprise = or_else(logs - mean_before(logs, trust, half_life), 0.0)
    return surprise - np.clip(surprise, -_FREAK * noise, _FREAK * noise)


def _average(values: Floats, weight: Floats, kernel: Floats) -> Floats:
    return ratio(kernel @ (values * weight), kernel @ weight)


def _weekday_drift(adjusted: Floats, trust: Floats, window: Window) -> Floats:
    kernel = window.kernel(_WEEKDAY_HALF_LIFE)
    every_day = _average(adjusted, trust, kernel)
    same_day = kernel * ((window.age + window.aheads[:7, None, None]) % 7 == 0)
    drift = ratio(same_day @ (adjusted * trust) + every_day, (same_day @ trust + 1) * every_day, 1.0) - 1
    return drift[(window.aheads - 1) % 7]


def _for_every_series(level: Floats) -> Floats:
    """A series keeps its level through a gap, and has the chain's middle one until its first sales."""
    level = carry_forward(level)
    return or_else(or_else(level, median_across(level)), 0.0)
