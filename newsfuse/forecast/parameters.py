"""The tuned values of the forecasters, in one object. They are no user option.

A benchmark switches mechanisms off, or tries other values, around any call of the library:

    with using(Parameters().without("trend")):
        orders = newsfuse.backtest(sales, service_level=0.9)

Work for another process takes `current()` along as a field when it is made. Code that may run in a worker
reads that field, and never calls `current()` itself.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self


def tuned(value: float, low: float = 0.0, high: float = math.inf, **off: float) -> Any:
    """A value within bounds. Each keyword names a mechanism, and the value that switches it off."""
    return field(default=float(value), metadata={"bounds": (low, high), "off": off})


@dataclass(frozen=True)
class Parameters:
    # The structural model: trend.
    steepest_trend: float = tuned(0.25, trend=0)  # in log demand, from one block of periods to the next
    trend_shrinkage: float = tuned(3.0)  # in variances of the mean slope

    # What the range learns.
    correction: float = tuned(1, high=1, correction=0)  # whether trees correct the mean and the variance
    quantile_trees: float = tuned(50, quantile_trees=0)  # in each fold
    quantile_rate: float = tuned(0.2, high=1)
    weights_prior: float = tuned(3.0, range_weights=1e9)  # the ridge that holds the weights near their prior

    # The blend.
    simple_forecasts: float = tuned(1, high=1, simple_forecasters=0)  # how far they count at most
    weight_rate: float = tuned(1.8, online_weights=0)  # in log weight, for each standard error of evidence
    margin_rate: float = tuned(0.08, service_tracking=0)  # in spreads, likewise
    shared_memory: float = tuned(0.2, low=0.001)  # the half-life of a batch's record, over `Cadence.memory`
    own_memory: float = tuned(0.05, low=0.001)  # and of a series'
    ceiling: float = tuned(2.0, low=1, ceiling=math.inf)  # times the largest demand so far

    def __post_init__(self) -> None:
        for each in fields(self):
            (low, high), value = each.metadata["bounds"], getattr(self, each.name)
            if not low <= value <= high:
                raise ValueError(f"{each.name} must be from {low:g} to {high:g}, not {value!r}")

    def without(self, *mechanisms: str) -> Self:
        if unknown := sorted(set(mechanisms) - set(MECHANISMS)):
            raise ValueError(f"no mechanism {', '.join(unknown)}; there are {', '.join(MECHANISMS)}")
        off = {
            each.name: float(value)
            for each in fields(self)
            for mechanism, value in each.metadata["off"].items()
            if mechanism in mechanisms
        }
        return replace(self, **off)


MECHANISMS = tuple(dict.fromkeys(name for each in fields(Parameters) for name in each.metadata["off"]))
_TUNED = Parameters()
_current = ContextVar("parameters", default=_TUNED)


def current() -> Parameters:
    return _current.get()


@contextmanager
def using(parameters: Parameters) -> Iterator[None]:
    token = _current.set(parameters)
    try:
        yield
    finally:
        _current.reset(token)
