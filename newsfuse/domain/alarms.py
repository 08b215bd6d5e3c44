"""Thresholds that follow the range's own record, so that a warning stays rare in a range of any size.

Among a million series something is three times its usual size every night. So a measure is taken over the
whole range, and compared with what it was on recent nights.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from newsfuse.domain.arrays import Floats

_ORDINARY_NIGHTS = 0.95  # not all, so that one bad export does not hide the next
_MARGIN = 2.0


@dataclass(frozen=True, eq=False, slots=True)
class Measure:
    """One batch's part of something that is measured over the range."""

    name: str
    tonight: float
    least: float  # at which the alarm can go off
    earlier: Floats = field(default_factory=lambda: np.empty(0))  # night by night, up to last night
    is_summed: bool = False  # over the range; otherwise the largest counts


def alarming(measures: Iterable[Measure]) -> set[Measure]:
    """Those that stand out. The parts of a sum do so together."""
    by_name = defaultdict(list)
    for measure in dict.fromkeys(measures):
        by_name[measure.name].append(measure)
    return {measure for parts in by_name.values() for measure in _alarming(parts)}


def _alarming(parts: list[Measure]) -> list[Measure]:
    combine = np.add if parts[0].is_summed else np.maximum
    earlier = np.zeros(max(1, *(len(part.earlier) for part in parts)))
    for part in parts:
        own = earlier[len(earlier) - len(part.earlier) :]
        combine(own, part.earlier, out=own)
    ordinary = np.quantile(np.abs(earlier), _ORDINARY_NIGHTS, method="lower")
    threshold = max(combine.reduce([part.least for part in parts]), _MARGIN * ordinary)
    if parts[0].is_summed:
        return parts if sum(part.tonight for part in parts) > threshold else []
    return [part for part in parts if part.tonight > threshold]
