"""The demand model's answer: for any coming period, a mean, a variance and how it moves with the others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from newsfuse.demand.boosting.cues import Cues, as_matrix
from newsfuse.demand.boosting.factor import Factor, fold_of
from newsfuse.demand.expectation import Expectation, Status
from newsfuse.demand.law import Law
from newsfuse.demand.outlook import Cases
from newsfuse.history.running_sums import Floats

_CHUNK = 40_000  # cases
FIRST_PERSISTENCE = (0.0, 0.7, 0.7, 0.0, 0.0)


@dataclass(frozen=True)
class Correction:
    """Learned over the whole range."""

    factors: tuple[Factor, Factor] | None = None  # on the mean, and on the variance
    persistence: tuple[float, ...] = FIRST_PERSISTENCE  # the weights of `persistence_cues`
    law: Law = field(default_factory=Law)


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
    cues: Cues, cases: Cases, corrections: Sequence[Correction], out_of_fold: bool = False
) -> list[Moments]:
    """Under each correction, in the shape that the cases' arrays broadcast to."""
    spread = np.broadcast_arrays(*cases)
    flat = [np.reshape(each, -1) for each in spread]
    chunks = [
        _of_chunk(cues, Cases(*(each[first : first + _CHUNK] for each in flat)), corrections, out_of_fold)
        for first in range(0, max(len(flat[0]), 1), _CHUNK)
    ]
    return [
        Moments(*(np.concatenate(parts).reshape(spread[0].shape) for parts in zip(*own, strict=True)))
        for own in zip(*chunks, strict=True)
    ]


def _of_chunk(
    cues: Cues, cases: Cases, corrections: Sequence[Correction], out_of_fold: bool
) -> list[Moments]:
    expectation, panel = Expectation(cues.outlook, cases), cues.outlook.panel
    matrix = (
        as_matrix(cues.of(expectation))
        if any(each.factors for each in corrections)
        else np.empty(0, np.float32)
    )
    fold = fold_of(panel.start + cases.row, panel.cadence) if out_of_fold else None
    own, cues_of_persistence, found = own_moments(expectation), persistence_cues(expectation), []
    for correction in corrections:
        log_mean, log_variance = np.zeros((2, len(own.mean)))
        if correction.factors:
            # The range has seen too few outages and returns to speak of them.
            log_mean, log_variance = (
                each.log(matrix, fold) * (own.status == Status.ON_SALE) for each in correction.factors
            )
        found.append(corrected(own, log_mean, log_variance, cues_of_persistence, correction.persistence))
    return found


def own_moments(expectation: Expectation) -> Moments:
    mean, novelty = expectation.mean, expectation.mean * np.sqrt(expectation.novelty)
    return Moments(mean, expectation.variance, np.zeros_like(mean), mean, novelty, expectation.status)


def corrected(
    own: Moments,
    log_mean: Floats | float,
    log_variance: Floats | float,
    cues: Floats,
    persistence: Sequence[float],
) -> Moments:
    mean, variance = rescaled(own.mean, own.variance, log_mean, log_variance)
    share = np.clip(np.tensordot(persistence, cues, axes=1), 0, 0.9)
    return own._replace(mean=mean, variance=variance, lasting=np.sqrt(variance * share))


def rescaled(
    mean: Floats, variance: Floats, log_mean: Floats | float, log_variance: Floats | float
) -> tuple[Floats, Floats]:
    return mean * np.exp(log_mean), variance * np.exp(1.3 * np.asarray(log_mean) + log_variance)


def persistence_cues(expectation: Expectation) -> Floats:
    """Errors of one order's periods go together where the level moves fast, or is in doubt."""
    (origin, ahead, series), outlook = expectation.cases, expectation.outlook
    gain, size = outlook.filtered.gain[origin, series], expectation.mean / outlook.grain[series]
    in_doubt = expectation.doubt * expectation.mean**2 / (expectation.variance + 1e-300)
    bulk = size / (size + 5)
    return np.array([np.ones(len(gain)), gain * bulk, in_doubt, bulk, gain * bulk * np.log(ahead)])
