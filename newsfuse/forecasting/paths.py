"""Equally likely futures of demand, joint over periods and over a product's stores: a Gaussian copula.

A period's normal score has a part that lasts through all coming periods and a part of its own. Each of the
two is in turn partly the product's and partly the store's.
"""

import zlib
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.domain.series import Series
from newsfuse.forecasting.distribution import score_of
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.history.running_sums import trailing_sum
from newsfuse.running.compiling import compiled

PATHS = 400
_LARGEST_ERROR = 4.0  # deviations
_MOST_CORRELATION = 0.95


class Copula(NamedTuple):
    lasting: Floats  # (periods, series): the share of the variance that lasts
    across_stores: Floats  # (2, series): the correlation of the lasting part, and of the rest

    @classmethod
    def of(cls, results: FilterResults, last: int, lasting: Floats) -> Self:
        """The stores' correlation is that of their latest errors: summed over a week or so, and singly."""
        panel, states = results.panel, results.states
        rows = slice(max(last + 1 - panel.cadence.window, 0), last + 1)
        errors = ratio(results.demand[rows] - states.forecast[rows], np.sqrt(states.variance[rows]), 0.0)
        errors = np.where(results.weight[rows] > 0, np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR), 0.0)
        found = []
        for each in (trailing_sum(errors, max(panel.cadence.cycle, 3)), errors):
            total, squares, count = map(panel.by_product, (each, each**2, each != 0))
            pairs = ratio((total**2 - squares).sum(axis=0), (squares * (count - 1)).sum(axis=0), 0.0)
            found.append(np.clip(pairs, 0, _MOST_CORRELATION)[panel.member])
        return cls(np.ascontiguousarray(lasting), np.array(found))

    def scores(self, series: Series, index: int, periods: int) -> Floats:
        """(periods, paths), the same in every run. One path's number is one future in all of the stores."""
        product, store = (zlib.crc32(name.encode()) % PATHS for name in (series.product, "/".join(series)))
        scores = np.empty((periods, PATHS))
        _mix(_hypercubes(len(self.lasting)), product, store, self.lasting, self.across_stores, index, scores)
        return scores


@compiled()
def _mix(
    hypercubes: Floats, product: int, store: int, lasting: Floats, across: Floats, index: int, scores: Floats
) -> None:
    """The hypercubes are rotated by so many paths for the product, and for the store."""
    slow, quick = across[0, index], across[1, index]
    slow_common, slow_own = hypercubes[0, 0, product:], hypercubes[1, 0, store:]
    for t in range(len(scores)):
        common, own, share = hypercubes[0, t + 1, product:], hypercubes[1, t + 1, store:], lasting[t, index]
        for path in range(PATHS):
            level = np.sqrt(slow) * slow_common[path] + np.sqrt(1 - slow) * slow_own[path]
            noise = np.sqrt(quick) * common[path] + np.sqrt(1 - quick) * own[path]
            scores[t, path] = np.sqrt(share) * level + np.sqrt(1 - share) * noise


@lru_cache(maxsize=8)
def _hypercubes(periods: int) -> Floats:
    """Two Latin hypercubes of normal scores. Each row is written twice, so that a slice is a rotation."""
    even = score_of((np.arange(PATHS) + 0.5) / PATHS)
    generators = map(np.random.default_rng, range(2))
    return np.tile([[each.permutation(even) for _ in range(periods + 1)] for each in generators], 2)
