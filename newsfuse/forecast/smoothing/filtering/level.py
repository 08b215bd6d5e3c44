"""A level that averages long while demand stands still, and starts afresh when it has shifted.

A track is told what sold and what was due at level 1, both scaled so that they scatter like Poisson counts.
It keeps their ratio at several speeds, and blends these by how each would have helped so far. A rival level
starts at every surprise, and takes over once the next periods have borne it out.
"""

import math

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import Record, helper

SPEEDS = 4
TRACK = np.dtype(
    [(name, "f8", SPEEDS) for name in ("sold", "due", "speeds", "merit")]
    + [(name, "f8") for name in ("anchor", "settled", "level", "doubt", "shift", "gain", "age", "jump")]
    + [(name, "f8") for name in ("rival_sold", "rival_due", "rival_age", "odds")]
)

_BLEND = (0.22, 0.3, 0.28, 0.2)  # of the speeds, before any evidence
_LEARNING = 0.25
_PULL = 1.0  # each speed starts from the next slower one, as if it had seen this many sales
_FREAK = 3.0  # deviations; a sale counts in the settled level only this far
_SHIFT = 0.25  # the variance of a shift in log demand
_PROOF = 3.5  # the most log odds that a first surprise can give, so that no single period is believed
_CERTAIN = 3.0


@helper
def start(track: Record, level: float) -> None:
    track.anchor = track.settled = track.level = level
    track.age = np.inf
    track.rival_sold, track.rival_due, track.odds = 1.0, 1 / level, -np.inf
    for speed in range(SPEEDS):
        track.speeds[speed] = level


@helper
def follow(track: Record, sold: float, due: float, pace: Record, peers: Floats, lesson: Floats) -> None:
    """`peers` is the merit of each speed in like tracks, and this one's evidence is added to `lesson`."""
    expected = due * track.settled
    slack = _FREAK * math.sqrt(expected * (1 + track.doubt * expected)) + 1.5
    usual = min(max(sold, expected - slack), expected + slack)
    _weigh_rival(track, sold, due, pace)
    for speed in range(SPEEDS):
        helped = (usual - expected) * (track.speeds[speed] / track.settled - 1) / (1 + track.doubt * expected)
        helped = _LEARNING * min(max(helped, -3.0), 3.0)
        track.merit[speed] = pace.memory * track.merit[speed] + helped
        lesson[speed] += helped
        track.sold[speed] = pace.speeds[speed] * track.sold[speed] + usual
        track.due[speed] = pace.speeds[speed] * track.due[speed] + due
    track.age += 1
    if track.odds > _CERTAIN:
        _adopt_rival(track)
    _blend(track, pace, peers)


@helper
def reweigh(track: Record, factor: float) -> None:
    for speed in range(SPEEDS):
        track.sold[speed] *= factor
        track.due[speed] *= factor


@helper
def _weigh_rival(track: Record, sold: float, due: float, pace: Record) -> None:
    settled = _fit(sold, due * track.settled, track.doubt)
    rival = _fit(sold, due * track.rival_sold / track.rival_due, 1 / track.rival_sold)
    track.odds += min(math.log(rival / settled), pace.proof)
    fresh = pace.shift_odds + min(math.log(_fit(sold, due * track.settled, _SHIFT) / settled), _PROOF)
    if fresh > track.odds:
        track.odds, track.rival_age = fresh, 0.0
        track.rival_sold, track.rival_due = 0.2, 0.2 / track.settled
    track.rival_sold += sold
    track.rival_due += due
    track.rival_age += 1


@helper
def _fit(sold: float, expected: float, doubt: float) -> float:
    """Student's density for the root of a count, whose scatter hardly depends on its mean."""
    variance = 1 + doubt * expected
    tail = 1 + 4 * (math.sqrt(sold + 0.375) - math.sqrt(expected + 0.375)) ** 2 / (7 * variance)
    return 1 / (tail**4 * math.sqrt(variance))


@helper
def _adopt_rival(track: Record) -> None:
    track.anchor, track.age = track.rival_sold / track.rival_due, track.rival_age
    track.odds, track.jump = -np.inf, track.anchor / track.speeds[SPEEDS - 2]
    for speed in range(SPEEDS):
        track.sold[speed], track.due[speed] = track.rival_sold, track.rival_due


@helper
def _blend(track: Record, pace: Record, peers: Floats) -> None:
    slower, total, settled, gain = track.anchor, 0.0, 0.0, 0.0
    for speed in range(SPEEDS - 1, -1, -1):
        slower = (track.sold[speed] + _PULL) / (track.due[speed] + _PULL / slower)
        track.speeds[speed] = slower
        weight = _BLEND[speed] * math.exp(min(max(track.merit[speed] + peers[speed], -5.0), 5.0))
        total += weight
        settled += weight * slower
        gain += weight * (1 - pace.speeds[speed])
    track.settled, track.gain = settled / total, gain / total
    track.level, track.doubt, track.shift = track.settled, 1 / (track.sold[SPEEDS - 1] + _PULL), 0.0
    if track.odds > -4:
        chance = 1 / (1 + math.exp(-track.odds))
        gap = math.log(track.rival_sold / track.rival_due / track.settled)
        track.level *= math.exp(chance * gap)
        track.shift = chance * (1 - chance) * min(gap**2, 1.0)
