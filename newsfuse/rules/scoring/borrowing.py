"""What each level of borrowing earns: the same orders, from ever more of the model."""

from collections.abc import Iterable
from dataclasses import dataclass

from newsfuse.domain.arrays import Floats
from newsfuse.domain.settings import Method
from newsfuse.forecasting.smoothing.results import Background
from newsfuse.rules.batch import SavedRule
from newsfuse.rules.design import Design

RUNGS = ("alone", "effects", "correction", "group", "store")


@dataclass(frozen=True)
class Alternatives:
    """What a backtest needs to order by every method."""

    rules: dict[Method, SavedRule]
    alone: Background
    together: Background


def rungs(structural: Iterable[Design], pooled: Floats, fused: Floats) -> dict[str, Floats]:
    """The designs are of each product alone, with the range's effects, and with its correction too."""
    quantiles = (design.targets(design.x[..., 0]) for design in structural)
    return dict(zip(RUNGS, (*quantiles, pooled, fused), strict=True))
