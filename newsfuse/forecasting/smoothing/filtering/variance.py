"""The variance of demand about a known mean: dispersion * mean * `variance_ratio`."""

from typing import TypeVar

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import helper

Number = TypeVar("Number", float, Floats)


def variance_ratio(mean: Number, size: Number, unit_size: Number, relative: float, power: float) -> Number:
    """For a series whose usual mean is `size`. It is that of a count of units where they are few."""
    return (unit_size + relative * size) * ((unit_size + mean) / (unit_size + size)) ** power


compiled_variance_ratio = helper(variance_ratio)
