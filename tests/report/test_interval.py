import numpy as np
import pytest
from scipy import stats

from newsfuse.report.interval import block_length, ratio_interval, student_score
from tests.report.simulation import coverage


@pytest.mark.parametrize(
    ("days", "memory", "cover"), [(14, 0, 1), (28, 0.5, 1), (91, 0.5, 1), (364, 0.5, 1), (182, 0.5, 7)]
)
def test_interval_covers_the_true_saving_about_as_often_as_it_claims(days, memory, cover):
    assert 0.9 <= coverage(days, memory, cover) <= 0.99


def test_blocks_are_whole_weeks_and_outlast_overlapping_orders():
    assert block_length(364, cycle=7, cover=1) == 21
    assert block_length(364, cycle=7, cover=14) > 2 * 14
    assert block_length(40, cycle=7, cover=7) is None
    assert block_length(11, cycle=1, cover=1) is None


def test_a_difference_on_one_day_gives_no_interval():
    theirs = np.full(28, 10.0)
    assert ratio_interval(theirs - 5 * (np.arange(28) == 3), theirs, 7, 1) is None


def test_a_constant_ratio_is_certain():
    theirs = np.arange(1.0, 29)
    assert ratio_interval(theirs / 2, theirs, 7, 1) == (0.5, 0.5)


@pytest.mark.parametrize("freedom", [3, 7.5, 40])
def test_students_score_is_scipys(freedom):
    assert student_score(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.01)
