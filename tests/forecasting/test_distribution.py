"""The predictive distribution, against scipy's."""

import numpy as np
import pytest
from scipy import stats

from newsfuse.forecasting.distribution import Distribution, score_of

LEVELS = np.array([0.03, 0.3, 0.52, 0.71, 0.9, 0.97, 0.995])
COUNTS = [
    stats.poisson(0.2),
    stats.poisson(17),
    stats.binom(20, 0.3),
    stats.nbinom(0.05, 0.02),
    stats.nbinom(3, 0.2),
]


def test_scores_are_normal_quantiles():
    np.testing.assert_allclose(score_of(LEVELS), stats.norm.ppf(LEVELS), atol=1e-4)


@pytest.mark.parametrize("step", [1, 0.25, 1000])
@pytest.mark.parametrize("count", COUNTS)
def test_rounded_quantiles_are_those_of_the_count_in_any_unit(count, step):
    found = Distribution().quantile(score_of(LEVELS), step * count.mean(), step**2 * count.var(), step)
    np.testing.assert_array_equal(np.floor(found / step + 0.5), count.ppf(LEVELS))


@pytest.mark.parametrize("shape", [0.01, 0.1, 0.9, 1.1, 5, 400])
def test_continuous_demand_is_a_gamma_however_skewed(shape):
    gamma = stats.gamma(shape, scale=7.0)
    found = Distribution().quantile(score_of(LEVELS), gamma.mean(), gamma.var(), 0)
    np.testing.assert_allclose(found, gamma.ppf(LEVELS), rtol=0.02, atol=0.025 * gamma.mean())


def test_recalibration_finds_the_quantiles_of_a_heavier_tail():
    truth, ones = stats.lognorm(0.8, scale=100), np.ones(20_000)
    outcomes = truth.rvs(len(ones), random_state=0)
    learned = Distribution.learned(outcomes, truth.mean() * ones, truth.var() * ones, 0, len(ones))
    found, textbook = (
        each.quantile(score_of(LEVELS), truth.mean(), truth.var(), 0) for each in (learned, Distribution())
    )
    np.testing.assert_allclose(found, truth.ppf(LEVELS), rtol=0.05)
    assert np.abs(textbook / truth.ppf(LEVELS) - 1).max() > 0.2


@pytest.mark.parametrize("step", [0, 1, 6])
def test_draws_are_rounded_quantiles(step):
    rng = np.random.default_rng(0)
    mean, ones = np.append(0, rng.lognormal(2, 2, 60)), np.ones(3000)
    variance, scores = mean * rng.lognormal(1, 2, 61) * (np.arange(61) != 7), rng.normal(size=(61, 300))
    learned = Distribution.learned(rng.lognormal(0, 0.5, 3000), ones, ones / 4, 0, 3000)
    right = np.maximum(learned.quantile(scores, mean[:, None], variance[:, None], step), 0)
    right = step * np.floor(right / step + 0.5) if step else right
    draws = learned.sampler(mean[:, None], variance[:, None], np.full(1, step)).draws(0, scores)
    assert np.isclose(draws, right, rtol=2e-3, atol=1e-3).mean() > 0.998
