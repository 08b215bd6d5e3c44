"""The filter's states, against independent computations."""

import math
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats

from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.smoothing.expectation import Expectation
from newsfuse.forecasting.smoothing.results import Cases
from tests.forecasting.panels import DAYS, MONTHS, coming, filtered


def test_the_level_is_a_mixture_of_discounted_ratios():
    sales = np.random.default_rng(0).poisson(np.linspace(20, 60, 50)).astype(float)
    plain = Parameters().without(
        "learned_rates", "changepoints", "winsorising", "reweighing", "variance_power"
    )
    results = filtered(sales[:, None], MONTHS, replace(plain, relative_variance=0))
    seen, cadence = np.arange(50), results.panel.cadence
    weight = np.append(0.7, seen[1:] / (seen[1:] + 1)) / np.append(1.2, results.states.dispersion[:49, 0])
    mean, level = sales[0], 0
    rates = {cadence.memory: 0.2, cadence.slow: 0.28, cadence.usual: 0.3, cadence.quick: 0.22}
    for half_life, share in rates.items():
        total, exposure = signal.lfilter([1], [1, -(0.5 ** (1 / half_life))], [weight * sales, weight])
        mean = (total + 1) / (exposure + 1 / mean)
        level = level + share * mean
    np.testing.assert_allclose(results.states.level[:50, 0], level, rtol=1e-6)


def test_a_wandering_level_is_forecast_nearly_as_well_as_by_its_own_kalman_filter():
    rng = np.random.default_rng(0)
    sales = np.round(1000 + rng.normal(0, 15, 400).cumsum() + rng.normal(0, 50, 400))
    best = sm.tsa.UnobservedComponents(sales, "local level").filter([50**2, 15**2]).fittedvalues
    found = filtered(sales[:, None], MONTHS).states.forecast[:400, 0]
    assert np.std((sales - found)[50:]) < 1.03 * np.std((sales - best)[50:])


@pytest.mark.parametrize("mean", [0.7, 40])
def test_effects_are_those_of_a_poisson_regression(mean):
    rng = np.random.default_rng(0)
    promo, weekday = rng.random((420, 8)) < 0.2, np.arange(420) % 7
    sales = rng.poisson(mean * np.exp(0.6 * promo + np.linspace(-0.3, 0.4, 7)[weekday, None])).astype(float)
    design = np.column_stack([np.eye(7)[weekday].repeat(8, axis=0), promo.ravel()])
    right = sm.GLM(sales.ravel(), design, sm.families.Poisson()).fit()
    results = filtered(sales, DAYS, Parameters(contrast_weight=1, after_sd=0), promo=promo)
    effects = coming(results).effects.mean(axis=0)
    found = np.append(
        effects[:7] - effects[:7].mean(), effects[results.regressors.names.index("covariate promo")]
    )
    expected = np.append(right.params[:7] - right.params[:7].mean(), right.params[7])
    assert (np.abs(found - expected) < 0.01 + right.bse).all()


@pytest.mark.parametrize(("size", "chance"), [(0.1, 0.2), (4, 0.5), (30, 0.1)])
def test_the_moments_are_those_of_the_negative_binomial_that_made_the_sales(size, chance):
    truth = stats.nbinom(size, chance)
    states = filtered(truth.rvs((300, 30), random_state=0).astype(float), DAYS).states
    assert states.forecast[200:300].mean() == pytest.approx(truth.mean(), rel=0.06)
    assert states.variance[200:300].mean() == pytest.approx(truth.var(), rel=0.25)  # less the far tail


def test_sold_out_demand_is_imputed_as_a_tobit_model_would():
    demand = np.random.default_rng(0).normal(500, 60, (300, 6)).round()
    sales, sold_out = np.minimum(demand, 510), demand >= 510
    mean, sd = stats.norm.fit(stats.CensoredData.right_censored(sales.ravel(), sold_out.ravel()))
    tail = stats.truncnorm((509.5 - mean) / sd, np.inf, mean, sd)
    results = filtered(sales, DAYS, sold_out=sold_out)
    imputed = results.demand[150:300][sold_out[150:]]
    assert results.states.forecast[150:300].mean() == pytest.approx(mean, rel=0.015)
    assert imputed.min() >= 510
    assert imputed.mean() == pytest.approx(tail.mean(), rel=0.025)
    np.testing.assert_array_equal(results.demand[:300][~sold_out], sales[~sold_out])


def test_the_step_is_the_greatest_common_divisor_so_far():
    sales = np.array([[0, 0], [72, 48], [0, np.nan], [24, 36], [18, 0], [6, 600], [0, 7]])
    known = np.nan_to_num(sales).astype(int)
    right = [max(math.gcd(*known[: row + 1].ravel()), 1) for row in range(len(sales))]
    assert filtered(sales, DAYS).step[: len(sales), 0].tolist() == right


@pytest.mark.parametrize(("unit", "decimals"), [(1000, 0), (6, 0), (0.25, 4), (0.45359237, 4)])
@pytest.mark.parametrize("mean", [0.3, 30])
def test_the_unit_changes_no_forecast(mean, unit, decimals):
    sales = np.random.default_rng(0).poisson(mean, (120, 5)).astype(float)
    sales[0] = 1
    counted, weighed = coming(filtered(sales, DAYS)), coming(filtered(unit * sales, DAYS, decimals=decimals))
    np.testing.assert_allclose(weighed.mean / unit, counted.mean, rtol=1e-4)
    np.testing.assert_allclose(weighed.variance / unit**2, counted.variance, rtol=1e-4)


def awkward_sales(rng):
    """Of any speed, with lumps, late starts, gaps, large effects, and up to nine periods in ten sold out."""
    shape = periods, stores = rng.choice([15, 40, 120]), rng.choice([1, 2, 8])
    promo, lump = rng.random(shape) < rng.choice([0.02, 0.3]), rng.choice([1, 1, 20, 500])
    logs = rng.uniform(-4, 6) + rng.normal(0, rng.choice([0.3, 2]), stores) + rng.choice([0, 1, 3.4]) * promo
    logs += np.resize(rng.normal(0, rng.choice([0, 1.5]), 7), (periods, 1))
    logs += rng.normal(0, rng.choice([0, 0.3]), (periods, 1)).cumsum(axis=0)
    sizes = np.ceil(lump * rng.gamma(2, 0.5, shape)) if lump > 1 else 1
    sales = rng.poisson(np.exp(logs) / lump) * sizes * rng.choice([1.0, 6.0])
    sales[np.arange(periods)[:, None] < rng.integers(periods, size=stores) * (rng.random(stores) < 0.3)] = 0
    sales[rng.random(shape) < rng.choice([0, 0.2])] = np.nan
    return sales, (sales > 0) & (rng.random(shape) < rng.choice([0, 0, 0.3, 0.9])), promo


def test_no_history_makes_the_forecast_run_away():
    for seed in range(150):
        sales, sold_out, promo = awkward_sales(np.random.default_rng(seed))
        results = filtered(sales, (DAYS, MONTHS)[seed % 2], sold_out=sold_out, promo=promo)
        origin, store = np.indices(sales.shape).reshape(2, -1)
        forecast = Expectation(results, Cases(origin, 0 * origin + 2, store))
        assert np.isfinite(forecast.variance).all(), seed
        largest = np.maximum.accumulate(np.nan_to_num(sales).max(axis=1))[origin]
        assert (forecast.mean <= (25 if sold_out.any() else 5) * largest).all(), seed
