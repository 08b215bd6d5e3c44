"""An order as a sum."""

from collections.abc import Iterator
from math import nan

from newsfuse.inventory.lines import Line
from newsfuse.rules.explanation import Explainer


def breakdown(line: Line, explainer: Explainer) -> Iterator[tuple[str, float, float, float]]:
    """Each part, with its units from the chain, the store's own, and both together."""
    value = 0.0
    for part, (chain, own) in line.parts(explainer).items():
        value += chain + own
        yield part, chain, own, chain + own
    steps = {"raised to zero" if value < 0 else "rounding": line.target - value, **line.adjustments}
    for part, units in steps.items():
        yield part, nan, nan, units
