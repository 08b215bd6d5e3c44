"""The parameters and a cadence's discount factors, as one record for compiled code."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.smoothing.filtering.level import RATES

_PARAMETERS = (
    "rate_learning",
    "lump_sales",
    "sales_exposure",
    "shift_variance",
    "restart_ratio",
    "first_dispersion",
    "dispersion_pooling",
    "relative_variance",
    "variance_power",
    "early_periods",
    "most_correlation",
    "event_variance",
    "outlier_bound",
    "lump_growth",
    "lump_memory",
    "widest_prior",
    "contrast_weight",
    "store_effects_prior",
    "month_day_shrinkage",
)


@lru_cache(maxsize=4)
def settings_of(cadence: Cadence, parameters: Parameters) -> NDArray:
    half_lives = {
        "weights_discount": max(cadence.year, 36),
        "regressor_discount": 1.5 * cadence.usual,
        "dispersion_discount": cadence.slow,
        "effects_discount": 2 * cadence.year,
        "store_effects_discount": max(cadence.year / 2, 50),
    }
    values = {name: 0.5 ** (1 / half_life) for name, half_life in half_lives.items()}
    values |= {name: getattr(parameters, name) for name in _PARAMETERS}
    values |= {
        "shift_odds": cadence.shift_odds + parameters.shift_odds,
        "most_evidence": cadence.shift_evidence,
    }
    discounts = 0.5 ** (1 / np.array([cadence.quick, cadence.usual, cadence.slow, cadence.memory]))
    layout = [("discounts", "f8", RATES), *((name, "f8") for name in values)]
    return np.array([(discounts, *values.values())], layout)
