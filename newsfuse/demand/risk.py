"""Which orders are riskier than a store's usual one: in some chains a promotion, in others a weekday.

The size of each past error, in usual errors, is regressed on cues that were known with its order. That is
one scoring step for the log scale of a Laplace law, taken afresh for every row. It learns from every error,
while a rule for a high service level learns little except from the few shortages.
"""

from collections.abc import Iterator

import numpy as np

from newsfuse.demand.spread import Spread
from newsfuse.history import dates
from newsfuse.history.running_sums import Floats, decayed_sum, mean_before, ratio, shift, striking
from newsfuse.learning.design import Cover

_CAUTION = 7.0  # the ridge, in errors seen
_MEMORY = 10  # in half-lives of the slow level
_LARGEST_ERROR = 4.0  # in usual errors
_LARGEST_RISK = 1.2  # in logs: about three times the usual error, or a third of it


def relative_risk(cover: Cover, expected: Floats, errors: Spread) -> Floats:
    """A factor on the usual error of each order."""
    half_life, usual = cover.outlook.panel.cadence.slow, errors.own * errors.unit
    cues = [cue - mean_before(cue, usual > 0, half_life, 0.0) for cue in _cues(cover, expected, errors)]
    x = np.stack([*cues, np.ones_like(usual)], axis=-1)
    y = np.minimum(ratio(errors.missed, usual, 0.0), _LARGEST_ERROR) - 1
    # Stores share their surprises, so a period's evidence grows only with the root of their number.
    weight = errors.weight * (usual > 0)
    weighted = (x * (weight / np.sqrt(np.maximum(weight.sum(axis=1, keepdims=True), 1)))[..., None]).mT
    gram, moment = (
        shift(decayed_sum(weighted @ part, _MEMORY * half_life), cover.step.lag(), 0.0)
        for part in (x, y[..., None])
    )
    slopes = np.linalg.solve(gram + _CAUTION * np.eye(len(cues) + 1), moment)
    return np.exp(np.clip(x[..., :-1] @ slopes[:, :-1], -_LARGEST_RISK, _LARGEST_RISK))[..., 0]


def _cues(cover: Cover, expected: Floats, errors: Spread) -> Iterator[Floats]:
    """Each is scaled so that a slope of about a half would be no surprise."""
    outlook, panel = cover.outlook, cover.outlook.panel
    cadence = panel.cadence
    busyness = np.log(np.clip(ratio(expected, cover.long_run(), 1.0), 0.1, 10))
    yield busyness
    yield np.abs(busyness)
    yield ratio(errors.recent_excess(), errors.own * errors.unit, 0.0)
    is_settled = np.cumsum(outlook.trading.trust > 0, axis=0) > 3 * cadence.cycle
    peak = np.fmax(striking(outlook.surprise), 0) * is_settled
    yield 2 * cover.mean(cover.recurring(peak, cadence.year))
    if outlook.closures.holiday.any():
        yield cover.mean(outlook.closures.holiday)
    if cadence.cycle > 1:
        yield from (cover.mean(dates.weekday(panel.dates)[:, None] == day) / 2 for day in range(7))
    for each in outlook.encoding.inputs if outlook.encoding.is_small else ():
        if each.known_ahead:
            yield cover.mean(np.clip(each.filled(panel), -3, 3)) / 2
