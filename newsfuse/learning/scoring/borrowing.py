"""What each level of borrowing earns: the same orders, from ever more of the model."""

from dataclasses import dataclass

import numpy as np

from newsfuse.demand.outlook import Background
from newsfuse.history.running_sums import Floats
from newsfuse.learning.design import Design
from newsfuse.learning.terms import TEXTBOOK
from newsfuse.learning.training import Coefficients
from newsfuse.model.settings import Method

RUNGS = ("alone", "effects", "correction", "group", "store")


@dataclass(frozen=True)
class Rivals:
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
