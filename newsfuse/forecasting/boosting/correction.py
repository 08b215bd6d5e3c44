"""What the range has learned of the structural model's errors, and the moments that it corrects."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.forecasting.boosting.factor import Factor, fold_of
from newsfuse.forecasting.boosting.features import FeatureMatrix, Features
from newsfuse.forecasting.boosting.quantile import QuantileTrees
from newsfuse.forecasting.distribution import Distribution
from newsfuse.forecasting.smoothing.expectation import Expectation, Status
from newsfuse.forecasting.smoothing.regressors import HOLIDAY
from newsfuse.forecasting.smoothing.results import Cases

FIRST_PERSISTENCE = (0.0, 0.7, 0.7, 0.0, 0.0)
_MOST_PERSISTENCE = 0.9
_VARIANCE_POWER = 1.3  # of the mean


@dataclass(frozen=True)
class Correction:
    """By default, none."""

    factors: tuple[Factor, Factor] | None = None  # on the mean, and on the variance
    persistence: tuple[float, ...] = FIRST_PERSISTENCE  # the weights of `persistence_features`
    distribution: Distribution = field(default_factory=Distribution)
    quantile_trees: QuantileTrees | None = None

    @property
    def has_trees(self) -> bool:
        return bool(self.factors or self.quantile_trees)

    def logs(self, features: FeatureMatrix, fold: Integers | None) -> Floats:
        """(mean and variance, cases)."""
        if self.factors is None:
            return np.zeros((2, features.values.shape[1]))
        return np.array([each.log(features, fold) for each in self.factors])


class Moments(NamedTuple):
    """Of a period's demand. All but `status` are as if the series were open and on sale."""

    mean: Floats
    variance: Floats
    lasting: Floats  # the deviation of that part of the error which the other coming periods share
    lift: Floats  # the log of all effects on the mean, of the trend and of a recent shift,
    planned: Floats  # and of the effects of covariates and holidays
    status: np.ndarray

    @property
    def sells(self) -> np.ndarray:
        return self.status <= Status.OUTAGE


def moments_of(
    features: Features, cases: Cases, wanted: Flags, corrections: Sequence[Correction], out_of_fold: bool
) -> tuple[list[Moments], FeatureMatrix]:
    """Under each correction, in the shape of `wanted` and 0 elsewhere; and the wanted cases' features."""
    flat, panel = (np.broadcast_to(each, wanted.shape)[wanted] for each in cases), features.results.panel
    expectation = Expectation(features.results, Cases(*flat))
    matrix = FeatureMatrix((), np.empty((0, len(expectation.product)), np.float32))
    if any(each.has_trees for each in corrections):
        matrix = FeatureMatrix.of(features.of(expectation))
    fold = fold_of(panel.start + expectation.cases.row, panel.cadence) if out_of_fold else None
    own, of_persistence, found = uncorrected(expectation), persistence_features(expectation), []
    for correction in corrections:
        # The range has seen too few outages and returns to correct them.
        logs = correction.logs(matrix, fold) * (own.status == Status.ON_SALE)
        moments = corrected(own, logs, correction.persistence @ of_persistence)
        found.append(Moments(*(_laid_out(part, wanted) for part in moments)))
    return found, matrix


def _laid_out(values: np.ndarray, wanted: Flags) -> np.ndarray:
    if len(values) == wanted.size:
        return values.reshape(wanted.shape)
    whole = np.zeros(wanted.shape, values.dtype)
    whole[wanted] = values
    return whole


def uncorrected(expectation: Expectation) -> Moments:
    described = expectation.results.regressors.described
    is_planned = [each.is_covariate or each.topic == HOLIDAY for each in described]
    planned = np.einsum("nk,nk->n", expectation.change[:, is_planned], expectation.effects[:, is_planned])
    mean, states = expectation.mean, expectation.results.states
    jump = expectation.then(states.jump)  # 0 before the first sale
    # A shift in level is news for as long as the simple forecasters take to catch up with it.
    news = 0.5 ** (expectation.then(states.age) / expectation.results.panel.cadence.usual)
    lift = expectation.lift + expectation.growth + news * np.log(np.where(jump > 0, jump, 1.0))
    return Moments(mean, expectation.variance, np.zeros_like(mean), lift, planned, expectation.status)


def corrected(own: Moments, logs: Floats, lasting_share: Floats) -> Moments:
    mean, variance = rescaled(own.mean, own.variance, *logs)
    lasting = np.sqrt(variance * np.clip(lasting_share, 0, _MOST_PERSISTENCE))
    return own._replace(mean=mean, variance=variance, lasting=lasting)


def rescaled(
    mean: Floats, variance: Floats, log_mean: Floats | float, log_variance: Floats | float
) -> tuple[Floats, Floats]:
    return mean * np.exp(log_mean), variance * np.exp(_VARIANCE_POWER * np.asarray(log_mean) + log_variance)


def persistence_features(expectation: Expectation) -> Floats:
    """Errors of one order's periods go together where the level moves fast, or is in doubt."""
    ahead, results = expectation.cases.ahead, expectation.results
    gain, size = expectation.then(results.states.gain), expectation.mean / expectation.unit_size
    in_doubt = expectation.level_variance * expectation.mean**2 / (expectation.variance + 1e-300)
    bulk = size / (size + 5)
    return np.array([np.ones(len(gain)), gain * bulk, in_doubt, bulk, gain * bulk * np.log(ahead)])
