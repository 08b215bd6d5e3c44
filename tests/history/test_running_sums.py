"""Each running statistic against a loop that says the same thing slowly."""

import numpy as np
import pandas as pd
import pytest

from newsfuse.history import running_sums


@pytest.fixture
def values():
    rng = np.random.default_rng(0)
    return np.where(rng.random((40, 4)) < 0.3, np.nan, rng.normal(size=(40, 4)))


@pytest.mark.parametrize(("half_life", "stride"), [(0.4, 1), (9, 1), (3, 7), (2, 52)])
def test_decayed_mean(values, half_life, stride):
    found = running_sums.decayed_mean(values, half_life, stride, prior_weight=0.5)
    for t, s in np.ndindex(values.shape):
        past = values[t::-stride, s]
        weights = 0.5 ** (np.arange(len(past)) / half_life) * ~np.isnan(past)
        assert found[t, s] == pytest.approx(np.nansum(past * weights) / (weights.sum() + 0.5))


def test_run_length_passes_over_rows_that_are_neither():
    kinds = np.array(list("hh.hm.hh"))[:, None]
    assert running_sums.run_length(kinds == "h", kinds == "m")[:, 0].tolist() == [1, 2, 2, 3, 0, 0, 1, 2]


def test_run_length_with_a_stride_counts_each_weekday_apart(values):
    hit, miss = values > 0, values < -1
    found = running_sums.run_length(hit, miss, stride=7)
    for t, s in np.ndindex(values.shape):
        assert found[t, s] == hit[t::-7, s][np.cumsum(miss[t::-7, s]) == 0].sum()


def test_carry_forward(values):
    np.testing.assert_array_equal(running_sums.carry_forward(values), pd.DataFrame(values).ffill())


def test_window_sum_is_unknown_past_the_end():
    np.testing.assert_array_equal(running_sums.window_sum(np.arange(4.0), 2), [1, 3, 5, np.nan])
