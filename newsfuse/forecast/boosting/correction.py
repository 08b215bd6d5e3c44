"""The demand model's answer: for any coming period, a mean, a variance and how it moves with the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, Singles
from newsfuse.forecast.boosting.factor import Factor, fold_of
from newsfuse.forecast.boosting.features import Features, as_matrix
from newsfuse.forecast.distribution import Distribution, Distributions
from newsfuse.forecast.smoothing.expectation import Expectation, Status
from newsfuse.forecast.smoothing.results import Cases, FilterResults

_CHUNK = 40_000  # cases
FIRST_PERSISTENCE = (0.0, 0.7, 0.7, 0.0, 0.0)


@dataclass(frozen=True)
class Correction:
    """Learned over the whole range."""

    factors: tuple[Factor, Factor] | None = None  # on the mean, and on the variance
    persistence: tuple[float, ...] = FIRST_PERSISTENCE  # the weights of `persistence_cues`
    law: Distribution = field(default_factory=Distribution)
    apart: dict[str, "Correction"] = field(default_factory=dict)  # for products unlike the range, their own

    @property
    def has_factors(self) -> bool:
        return any(each.factors for each in (self, *self.apart.values()))

    def narrowed(self, products: Sequence[str]) -> "Correction":
        return replace(self, apart={each: self.apart[each] for each in products if each in self.apart})

    def exceptions(self, results: FilterResults) -> Iterator[tuple["Correction", Flags]]:
        """Each other correction that holds for some of the series, with those."""
        for position, product in enumerate(results.panel.products):
            if product in self.apart:
                yield self.apart[product], results.panel.member == position

    def laws(self, results: FilterResults) -> Distributions:
        return Distributions(
            self.law, results.whole, [(own.law, series) for own, series in self.exceptions(results)]
        )

    def logs(self, features: Singles, fold: Integers | None) -> Floats:
        """(mean and variance, cases)."""
        if self.factors is None:
            return np.zeros((2, features.shape[1]))
        return np.array([each.log(features, fold) for each in self.factors])


class Moments(NamedTuple):
    """All but `status` are as if the series were open and on sale."""

    mean: Floats
    variance: Floats
    lasting: Floats  # the deviation of that part of the error which the other coming periods share
    own: Floats  # the mean before the range's correction
    novelty: Floats  # the deviation that comes of unknown effects
    status: np.ndarray

    @property
    def sells(self) -> np.ndarray:
        return self.status <= Status.OUTAGE


def moments_of(
    features: Features, cases: Cases, corrections: Sequence[Correction], out_of_fold: bool = False
) -> list[Moments]:
    """Under each correction, in the shape that the cases' arrays broadcast to."""
    spread = np.broadcast_arrays(*cases)
    flat = [np.reshape(each, -1) for each in spread]
    chunks = [
        _of_chunk(features, Cases(*(each[first : first + _CHUNK] for each in flat)), corrections, out_of_fold)
        for first in range(0, max(len(flat[0]), 1), _CHUNK)
    ]
    return [
        Moments(*(np.concatenate(parts).reshape(spread[0].shape) for parts in zip(*own, strict=True)))
        for own in zip(*chunks, strict=True)
    ]


def _of_chunk(
    features: Features, cases: Cases, corrections: Sequence[Correction], out_of_fold: bool
) -> list[Moments]:
    expectation, panel = Expectation(features.results, cases), features.results.panel
    is_cued = any(each.has_factors for each in corrections)
    matrix = as_matrix(features.of(expectation)) if is_cued else np.empty((0, len(cases.series)), np.float32)
    fold = fold_of(panel.start + cases.row, panel.cadence) if out_of_fold else None
    own, of_persistence, found = own_moments(expectation), persistence_features(expectation), []
    for correction in corrections:
        logs, lasting = correction.logs(matrix, fold), correction.persistence @ of_persistence
        for other, series in correction.exceptions(features.results):
            at = series[cases.series]
            logs[:, at] = other.logs(matrix.compress(at, axis=1), None if fold is None else fold[at])
            lasting[at] = other.persistence @ of_persistence[:, at]
        # The range has seen too few outages and returns to speak of them.
        found.append(corrected(own, logs * (own.status == Status.ON_SALE), lasting))
    return found


def own_moments(expectation: Expectation) -> Moments:
    mean, novelty = expectation.mean, expectation.mean * np.sqrt(expectation.effect_variance)
    return Moments(mean, expectation.variance, np.zeros_like(mean), mean, novelty, expectation.status)


def corrected(own: Moments, logs: Floats, lasting_share: Floats) -> Moments:
    mean, variance = rescaled(own.mean, own.variance, *logs)
    return own._replace(
        mean=mean, variance=variance, lasting=np.sqrt(variance * np.clip(lasting_share, 0, 0.9))
    )


def rescaled(
    mean: Floats, variance: Floats, log_mean: Floats | float, log_variance: Floats | float
) -> tuple[Floats, Floats]:
    return mean * np.exp(log_mean), variance * np.exp(1.3 * np.asarray(log_mean) + log_variance)


def persistence_features(expectation: Expectation) -> Floats:
    """Errors of one order's periods go together where the level moves fast, or is in doubt."""
    ahead, results = expectation.cases.ahead, expectation.results
    gain, size = expectation.then(results.states.gain), expectation.mean / expectation.unit_size
    in_doubt = expectation.level_variance * expectation.mean**2 / (expectation.variance + 1e-300)
    bulk = size / (size + 5)
    return np.array([np.ones(len(gain)), gain * bulk, in_doubt, bulk, gain * bulk * np.log(ahead)])
