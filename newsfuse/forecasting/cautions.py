"""Why a series' forecast is less sure than usual."""

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, ratio
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.forecasting.structural import State

_NOTABLE_SHIFT = 1.4
_BEYOND_CHANCE = 3.5  # deviations
_SPANS_BEFORE = 4


def cautions_of(
    results: FilterResults, last: int, state: np.ndarray, within: Flags, extremes: dict[str, Flags]
) -> list[set[str]]:
    """For the first delivery, whose periods after row `last` are marked in `within`."""
    pause, is_ruled = results.panel.cadence.pause, state <= State.RETURNING
    shift = np.where(is_ruled, _shift(results, last), 1.0)
    # Sales that another product has lent are in rows that no file lists.
    told, listed = results.trading.observation_weight[: last + 1] > 0, results.panel.listed[: last + 1]
    is_lent = (told & ~listed).any(axis=0) & ((told & listed).sum(axis=0) < pause)
    is_untried = (state == State.UNSOLD) & (results.trading.waited[last] < pause)
    kinds = {
        "stopped": results.trading.paused[last] & ~np.isin(state, (State.RETURNING, State.OUT_OF_SEASON)),
        "jumped": shift > _NOTABLE_SHIFT,
        "dropped": shift < 1 / _NOTABLE_SHIFT,
        "new": (state == State.NEW) | is_untried | is_lent,
        "unseen event": is_ruled
        & (state != State.NEW)
        & (_unseen(results, last, len(within)) & within).any(axis=0),
        "new price": is_ruled & np.any([(flags & within).any(axis=0) for flags in extremes.values()], axis=0),
    }
    found: list[set[str]] = [set() for _ in state]
    for kind, flags in kinds.items():
        for index in np.flatnonzero(flags).tolist():
            found[index].add(kind)
    return found


def _shift(results: FilterResults, last: int) -> Floats:
    """The latest sales over those before, without the known effects; 1 where that may be chance."""
    states, span, series = results.states, results.panel.cadence.pause, np.arange(len(results.decimals))
    first = last + 1 - span
    if first < 2 * span:
        return np.ones(len(series))
    rows = slice(max(first - _SPANS_BEFORE * span, 0), last + 1)
    weight = results.trading.observation_weight[rows]
    sold, exposure = (
        np.where(weight > 0, weight * part[rows], 0.0) for part in (states.demand, states.factor)
    )
    expected = exposure[-span:] * ratio(sold[:-span].sum(axis=0), exposure[:-span].sum(axis=0), 0.0)
    excess = sold[-span:] - expected
    factor = ratio(sold[-span:].sum(axis=0), expected.sum(axis=0), 1.0)
    # The scatter is that from before the shift, and the earlier level is an estimate too.
    variance = results.observation_variance(expected * (1 + factor) / 2, np.full(1, first - 1), series).sum(
        axis=0
    )
    variance *= 1 + ratio(exposure[-span:].sum(axis=0), exposure[:-span].sum(axis=0), 1.0)
    is_lasting = np.sign(excess * (factor - 1)).sum(axis=0) > span / 3  # and not one outlier
    is_sure = is_lasting & (np.abs(excess.sum(axis=0)) > _BEYOND_CHANCE * np.sqrt(variance))
    return np.where(is_sure, factor, np.where(states.age[last] <= span, states.jump[last], 1.0))


def _unseen(results: FilterResults, last: int, reach: int) -> Flags:
    """Coming periods with a holiday, a switch or a category that the product has never sold under."""
    panel, told = results.panel, results.trading.observation_weight[: last + 1] > 0
    switches = [
        each.read(panel) > 0 for each in results.encoding.inputs if each.is_switch and each.known_ahead
    ]
    for column in panel.columns.values():
        if column.known_ahead and column.categories is not None:
            coming = np.unique(column.values[last + 1 : last + 1 + reach])
            switches += [column.values == code for code in coming[~np.isnan(coming)]]
    found = np.zeros((reach, len(panel.series)), dtype=bool)
    for is_on in (results.closures.holiday, *switches):
        is_new = panel.by_product((is_on[: last + 1] & told).sum(axis=0))[panel.member] == 0
        found |= is_on[last + 1 : last + 1 + reach] & is_new
    return found
