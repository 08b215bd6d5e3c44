"""How far back daily, weekly and monthly data is worth looking. All spans are in periods."""

from dataclasses import dataclass

from newsfuse.periods import Unit


@dataclass(frozen=True)
class Cadence:
    cycle: int  # periods until the same weekday returns
    year: int
    history: int  # older sales are not used
    memory: int  # the span that levels are averaged over
    window: int  # what counts as recent
    quick: float  # half-lives of the levels
    usual: float
    slow: float
    pause: int  # this many surprising zeros in a row mean that a store has stopped selling
    stale: int  # a series without a row for this long gets no order


CADENCES: dict[Unit, Cadence] = {
    "day": Cadence(
        cycle=7, year=364, history=1120, memory=420, window=112, quick=2, usual=9, slow=35, pause=7, stale=28
    ),
    "week": Cadence(
        cycle=1, year=52, history=170, memory=130, window=52, quick=1, usual=4, slow=16, pause=4, stale=8
    ),
    "month": Cadence(
        cycle=1, year=12, history=84, memory=48, window=24, quick=0.8, usual=2.5, slow=8, pause=3, stale=4
    ),
}
