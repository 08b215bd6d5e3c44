"""How much each driver multiplies demand, relearned as the history grows.

Log demand is a drifting level plus the drivers' effects. Taking a trailing mean from both sides removes
the level and leaves a linear regression. It is solved in two parts: the chain's effects from each date's
mean over stores, and each store's differences from what is left. Both are ridge regressions whose priors
are re-estimated by MacKay's evidence rule, so a driver that does nothing in this chain fades away.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from newsfuse.demand.drivers import Drivers
from newsfuse.history.cadence import Cadence
from newsfuse.history.running_sums import Floats, decayed_sum, mean_before, ratio, shift

_HUBER = 4.0  # residuals beyond this many deviations count less
_CORRELATION = 1.3  # neighbouring residuals are alike, so it takes this many to make one observation
_CONTRAST_DISCOUNT = 0.2  # stores differ in more ways than their drivers
_FAMILY_PRIOR = 4  # an expected size counts as this many effects seen
_NOISE = 0.1  # the deviation of log demand assumed before any is seen
_LEAST_NOISE = 1e-3


@dataclass(frozen=True)
class Effects:
    """In log demand, learned from the rows up to `origins.start` and in force for all of `origins`."""

    origins: range
    chain: Floats  # (drivers,)
    own: Floats  # (series, own drivers), the chain's effect included
    covariance: Floats  # of `chain`
    noise: Floats  # (series,) the deviation of what the drivers leave unexplained

    def log_factor(self, drivers: Drivers, rows: slice) -> Floats:
        own = np.einsum("tsk,sk->ts", drivers.own[rows], self.own)
        return own + (drivers.shared[rows] @ self.chain[self.own.shape[1] :])[:, None]


def learn_effects(drivers: Drivers, log_demand: Floats, trust: Floats, cadence: Cadence) -> Iterator[Effects]:
    detrend = _Detrender(drivers, log_demand, trust, 1.5 * cadence.usual)
    chain, stores = _ChainRegression(drivers, cadence), _StoreRegressions(drivers, cadence)
    own_count, learned = drivers.own.shape[2], 0
    for origins in _schedule(len(trust), cadence):
        x, y, weight = detrend.rows(learned, origins.start + 1)
        precision = weight * stores.precision()
        share = ratio(precision, precision.sum(axis=1, keepdims=True), 0.0)
        mean_x, mean_y = np.einsum("ts,tsk->tk", share, x), (share * y).sum(axis=1)
        apart_x, apart_y = x - mean_x[:, None], y - mean_y[:, None]
        chain.add(
            np.hstack([mean_x, detrend.shared[learned : origins.start + 1]]), mean_y, weight.max(axis=1)
        )
        chain.add_contrasts(apart_x, apart_y, precision)
        chain.solve()
        stores.add(x, apart_y - apart_x @ chain.effect[:own_count], weight * (share < 1))
        stores.solve()
        learned = origins.start + 1
        noise = np.hypot(stores.noise, chain.noise)
        yield Effects(
            origins, chain.effect, chain.effect[:own_count] + stores.effect, chain.covariance, noise
        )


def _schedule(length: int, cadence: Cadence) -> Iterator[range]:
    """Relearn often while the history is short, and seldom once a few more periods change little."""
    start = 0
    while start < length:
        step = cadence.cycle * min(max(start // (10 * cadence.cycle), 1), 4)
        yield range(start, min(start + step, length))
        start += step


class _Detrender:
    """Takes from each row the trailing mean of the rows before it, one block at a time to spare memory."""

    def __init__(self, drivers: Drivers, log_demand: Floats, trust: Floats, half_life: float) -> None:
        self._own, self._trust, self._decay = drivers.own, trust, 0.5 ** (1 / half_life)
        self._mass = shift(decayed_sum(trust, half_life), 1, 0.0)
        self._y = log_demand - mean_before(log_demand, trust, half_life, 0.0)
        self._total = np.zeros(drivers.own.shape[1:])
        seen = np.sign(trust.max(axis=1, keepdims=True))
        self.shared = drivers.shared - mean_before(drivers.shared, seen, half_life, 0.0)

    def rows(self, start: int, stop: int) -> tuple[Floats, Floats, Floats]:
        x, mass = self._own[start:stop].astype(float), self._mass[start:stop]
        for row, trust, inverse in zip(x, self._trust[start:stop], ratio(np.ones(1), mass, 0.0), strict=True):
            trailing = self._total * inverse[:, None]
            self._total = self._decay * self._total + trust[:, None] * row
            row -= trailing
        return x, self._y[start:stop], self._trust[start:stop] * mass / (mass + 1)


class _ChainRegression:
    def __init__(self, drivers: Drivers, cadence: Cadence) -> None:
        described, count = drivers.described, len(drivers.described)
        self._expected = np.array([driver.chain for driver in described]) ** 2
        families = [driver.family or driver.name for driver in described]
        _, self._family = np.unique(families, return_inverse=True)
        self._by_store = np.flatnonzero([driver.by_store for driver in described])
        self._variance, self._half_life = self._expected, 2 * cadence.year
        self._x, self._y, self._weight, self._fresh = np.empty((0, count)), np.empty(0), np.empty(0), 0
        self._gram, self._moment = np.zeros((count, count)), np.zeros(count)
        self.effect, self.covariance, self.noise = np.zeros(count), np.diag(self._expected), _NOISE

    def add(self, x: Floats, y: Floats, weight: Floats) -> None:
        fading = 0.5 ** (len(y) / self._half_life)
        self._x, self._y = np.vstack([self._x, x]), np.concatenate([self._y, y])
        self._weight = np.concatenate([fading * self._weight, weight])
        self._gram, self._moment = fading * self._gram, fading * self._moment
        self._fresh = len(y)

    def add_contrasts(self, x: Floats, y: Floats, precision: Floats) -> None:
        """A promotion in some stores and not in others on one date is evidence that date means hide."""
        columns = x[:, :, self._by_store].reshape(y.size, len(self._by_store))
        weighted = columns.T * precision.ravel() * _CONTRAST_DISCOUNT
        self._gram[np.ix_(self._by_store, self._by_store)] += weighted @ columns
        self._moment[self._by_store] += weighted @ y.ravel()

    def solve(self) -> None:
        for round_ in range(2):
            residual = self._y - self._x @ self.effect
            weight = self._weight * _huber(residual / self.noise)
            if round_ == 0:  # a surprise gets one chance to be explained before it counts as an outlier
                weight[-self._fresh :] = self._weight[-self._fresh :]
            weighted = self._x.T * (weight / (_CORRELATION * self.noise**2))
            self.covariance = np.linalg.inv(weighted @ self._x + self._gram + np.diag(1 / self._variance))
            self.effect = self.covariance @ (weighted @ self._y + self._moment)
            determined = np.maximum(1 - np.diag(self.covariance) / self._variance, 0)
            squares = weight @ (self._y - self._x @ self.effect) ** 2
            freedom = max(self._weight.sum() - determined.sum(), 0)
            self.noise = max(float(np.sqrt((squares + _NOISE**2 / 2) / (freedom + 1))), _LEAST_NOISE)
            self._reestimate_priors(determined)

    def _reestimate_priors(self, determined: Floats) -> None:
        """Each family has a typical size, from which a single strong driver may still stand out."""
        squares, counts = (
            np.bincount(self._family, part)[self._family] for part in (self.effect**2, determined)
        )
        typical = (squares + _FAMILY_PRIOR * self._expected) / (counts + _FAMILY_PRIOR)
        self._variance = (self.effect**2 + typical) / (determined + 1)


class _StoreRegressions:
    def __init__(self, drivers: Drivers, cadence: Cadence) -> None:
        _, series, count = drivers.own.shape
        self._expected = np.array([driver.store for driver in drivers.described[:count]]) ** 2
        self._variance, self._half_life = self._expected, max(cadence.year, 100)
        self._gram, self._moment = np.zeros((series, count, count)), np.zeros((series, count))
        self._squares, self.count = np.zeros(series), np.zeros(series)
        self.effect, self.noise = np.zeros((series, count)), np.full(series, 2 * _NOISE)

    def precision(self) -> Floats:
        """A noisy store counts for less in the chain, but no quiet one for more than the middle one."""
        seen = self.noise[self.count > 0]
        return np.maximum(self.noise, np.median(seen) if len(seen) else 0) ** -2

    def add(self, x: Floats, y: Floats, weight: Floats) -> None:
        fading = 0.5 ** (len(y) / self._half_life)
        residual = y - np.einsum("tsk,sk->ts", x, self.effect)
        robust = weight * _huber(residual / self.noise)
        weighted = (x * robust[:, :, None]).transpose(1, 2, 0)
        self._gram = fading * self._gram + weighted @ x.transpose(1, 0, 2)
        self._moment = fading * self._moment + np.einsum("skt,ts->sk", weighted, y)
        self._squares = fading * self._squares + (robust * y**2).sum(axis=0)
        self.count = fading * self.count + weight.sum(axis=0)

    def solve(self) -> None:
        ridge = _CORRELATION * self.noise[:, None] ** 2 / self._variance
        inverse = np.linalg.inv(self._gram + ridge[:, :, None] * np.eye(ridge.shape[1]))
        self.effect = np.einsum("skl,sl->sk", inverse, self._moment)
        determined = np.maximum(1 - np.einsum("skk->sk", inverse) * ridge, 0)
        squares = self._squares - (self.effect * (self._moment + ridge * self.effect)).sum(axis=1)
        freedom = np.maximum(self.count - determined.sum(axis=1), 0)
        self.noise = np.sqrt((np.maximum(squares, 0) + (2 * _NOISE) ** 2) / (freedom + 1))
        seen = (self.effect**2).sum(axis=0) + _FAMILY_PRIOR * self._expected
        self._variance = seen / (determined.sum(axis=0) + _FAMILY_PRIOR)


def _huber(deviations: Floats) -> Floats:
    return _HUBER / np.maximum(np.abs(deviations), _HUBER)
