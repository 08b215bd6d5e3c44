"""How late each delivery comes on each path. Deliveries are late independently, so they may cross."""

from functools import lru_cache
from typing import TypeVar

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.running.compiling import compiled

Amounts = TypeVar("Amounts", Floats, Singles)
_RARE = 0.01  # the share of delays that may be too long to look ahead for


@lru_cache(maxsize=1024)
def drawn(chances: tuple[float, ...], due: int, paths: int) -> Integers:
    """A stratified sample of the periods late, for a delivery due `due` periods from now.

    One that is overdue has a negative `due`. Its delay counts from now, given that it has not yet come.
    """
    remaining = np.cumsum(chances[max(-due, 0) :])
    levels = np.random.default_rng([1, due % 2**32]).permutation(paths) + 0.5
    return np.searchsorted(remaining / remaining[-1], levels / paths).astype(np.int64)


@lru_cache(maxsize=1024)
def longest(chances: tuple[float, ...]) -> int:
    """Of all delays but the rarest."""
    return int(np.searchsorted(np.cumsum(chances), 1 - _RARE - 1e-9)) if chances else 0


@lru_cache(maxsize=1024)
def shortfall(chances: tuple[float, ...], due: int, cover: int, paths: int) -> Integers:
    """The periods' worth of goods that are behind, when deliveries of `cover` periods start at `due`.

    This is the shortfall of Robinson, Bradley and Thomas (2001). Where deliveries cross, it varies less than
    their delay does, since a later delivery stands in for a late one.
    """
    behind = (drawn(chances, due + wait, paths) - wait for wait in range(0, len(chances), cover))
    return np.sum([periods.clip(0, cover) for periods in behind], axis=0)


@compiled()
def hold_back(behind: Amounts, units: Amounts, arrival: int, last_sale: int, delays: Integers) -> None:
    """Record in `behind`, as `Lots` has it, that each path's `units` arrive and expire so much later."""
    periods = behind.shape[1]
    for n in range(len(delays)):
        for t in range(arrival, min(arrival + delays[n], periods)):
            behind[0, t, n] += units[n]
        for t in range(last_sale, min(last_sale + delays[n], periods)):
            behind[1, t, n] += units[n]
