"""What each level of borrowing earns: the same orders, from ever more of the model."""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.settings import Method
from newsfuse.forecast.smoothing.results import Background
from newsfuse.rules.design import Design
from newsfuse.rules.terms import TEXTBOOK
from newsfuse.rules.training import Coefficients

RUNGS = ("alone", "effects", "correction", "group", "store")


@dataclass(frozen=True)
class Alternatives:
    """What a backtest needs to order by every method."""

    rules: dict[Method, tuple[Coefficients, ...]]
    alone: Background
    together: Background
    of_groups: Floats  # each series' starting rule


def rungs(
    alone: Design, bare: Design, corrected: Design, of_groups: Floats, fused: Floats
) -> dict[str, Floats]:
    textbook = np.tile(TEXTBOOK, (len(of_groups), 1))
    targets = (
        *(design.targets(textbook) for design in (alone, bare, corrected)),
        corrected.targets(of_groups),
        fused,
    )
    return dict(zip(RUNGS, targets, strict=True))
