import math

import numpy as np
import pytest

from newsfuse.errors import InputError
from newsfuse.fusion.costs import PiecewiseCost, cost_rows


def test_tiers_are_charged_unit_by_unit():
    np.testing.assert_array_equal(PiecewiseCost.parse("9,15@10")([-1, 0, 4, 10, 12]), [0, 0, 36, 90, 120])


@pytest.mark.parametrize("text", ["9", "0.5", "9,15@10", "0,2@3", "0.1,0.25@2.5,1000000@40", "1e-07"])
def test_the_spelling_comes_back(text):
    assert str(PiecewiseCost.parse(text)) == text


def test_equal_costs_hash_alike():
    assert len({PiecewiseCost.parse(" 9@0, 15 @ 10 "), PiecewiseCost([9, 15], [0, 10])}) == 1


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("15,9@10", "not convex"),
        ("0", "not positive"),
        ("-1", "not positive"),
        ("inf", "not finite"),
        ("9,nan@3", "not finite"),
        ("0,5", "write 0.5"),
        ("1,5,2@10", "Cannot read"),
        ("", "Cannot read"),
        ("nine", "Cannot read"),
        ("9,15@", "Cannot read"),
        ("9,15@1@2", "Cannot read"),
        ("9@5", "start at 0"),
        ("1,2@10,3@5", "beyond the last"),
    ],
)
def test_bad_costs_are_refused_with_the_reason(text, reason):
    with pytest.raises(InputError, match=reason):
        PiecewiseCost.parse(text)


@pytest.mark.parametrize("accuracy", [0.05, 1e-3])
@pytest.mark.parametrize(
    "function", [lambda u: u * u, math.exp, lambda u: max(0, u - math.pi), lambda u: 3 + u**1.1]
)
def test_an_approximation_lies_just_above_the_function(function, accuracy):
    cost, units = PiecewiseCost.approximate(function, 10, accuracy), np.linspace(0, 10, 5001)
    exact = np.array([function(u) - function(0) for u in units])
    error = (cost(units) - exact) / exact[-1]
    assert error.min() >= -1e-12
    assert error.max() <= accuracy
    assert len(cost.slopes) <= accuracy**-0.5


def test_a_straight_line_needs_one_tier():
    assert PiecewiseCost.approximate(lambda u: 4 * u, 8) == PiecewiseCost((4,))


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (math.sqrt, "not convex"),
        (lambda u: u + 5 * (u > 0), "not convex"),
        (lambda u: (u - 2) ** 2, "falls"),
        (lambda u: 7, "not positive"),
        (lambda u: math.inf if u > 9 else u, "not finite"),
    ],
)
def test_bad_functions_are_refused_with_the_reason(function, reason):
    with pytest.raises(InputError, match=reason):
        PiecewiseCost.approximate(function, 10)


@pytest.mark.parametrize(("b", "h", "copies"), [("9", "1", 1), ("9,15@10,40@12", "0,1@2,3@7", 5)])
def test_the_copies_of_a_row_sum_to_its_cost(b, h, copies):
    shortage, leftover, short = PiecewiseCost.parse(b), PiecewiseCost.parse(h), np.linspace(-20, 20, 81)
    shifts, above, below = cost_rows(shortage, leftover)
    residual = short[:, None] + shifts
    loss = np.maximum(residual, 0) @ above + np.maximum(-residual, 0) @ below
    np.testing.assert_allclose(loss, shortage(short) + leftover(-short))
    assert len(shifts) == copies
