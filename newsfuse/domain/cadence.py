"""How far back daily, weekly and monthly data is worth looking. All spans are in periods."""

from dataclasses import dataclass

from newsfuse.domain.calendar import Unit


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
    shift_odds: float  # the log odds that demand shifts in a period
    shift_evidence: float  # the most log odds that each further period can add
    block: int  # periods that are averaged to see a season or a trend
    stale: int  # a series without a row for this long gets no order


CADENCES: dict[Unit, Cadence] = {
    "day": Cadence(
        7, 364, 1120, 420, 112, 2, 9, 35, pause=7, shift_odds=-8.5, shift_evidence=3.5, block=14, stale=28
    ),
    "week": Cadence(
        1, 52, 170, 130, 52, 1, 4, 16, pause=4, shift_odds=-7, shift_evidence=7, block=3, stale=8
    ),
    "month": Cadence(
        1, 12, 84, 48, 24, 0.8, 2.5, 8, pause=3, shift_odds=-6, shift_evidence=6, block=3, stale=4
    ),
}
