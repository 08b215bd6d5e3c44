"""What an order's note says of its state, and of what had to be assumed."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from newsfuse.domain.arrays import Flags, Integers
from newsfuse.domain.findings import Finding
from newsfuse.forecasting.observed import Observed
from newsfuse.forecasting.structural import State
from newsfuse.history.covariates import Encoding
from newsfuse.history.panel import Panel

_UNKNOWN_CAUSE = "if that is an outage, mark it sold out"
STATE_NOTES = {
    State.NEW: "new: little or no history of its own, so it follows the chain",
    State.OUTAGE: "sells nothing though the store is open: taken as an outage",
    State.RETURNING: "its season is due, as in earlier years",
    State.CLOSED: "closed",
    State.PAUSED: f"has stopped selling here, though not in other stores; {_UNKNOWN_CAUSE}",
    State.DELISTED: f"has stopped selling, and no other store sells it; {_UNKNOWN_CAUSE}",
    State.TRIAL: "has stopped selling; a small trial, to see whether it would sell again",
    State.STEADY: "always sells the same",
    State.UNSOLD: "has never sold",
    State.OUT_OF_SEASON: "out of season, as in earlier years",
}
HELD_NOTE = "held to what its history and the plan support; the forecast was higher"
_NEW_PRICE = 0.03  # beyond the past range, in logs


def join_notes(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def blanks(observed: Observed, origin: Integers | int, aheads: Integers) -> dict[str, Flags]:
    """For each covariate that is known ahead, the coming periods in which it takes a neutral value."""
    panel, coming = observed.panel, (origin + aheads, np.arange(len(observed.decimals)))
    return {
        each.column: np.isnan(each.read(panel)[coming])
        for each in observed.encoding.inputs
        if each.known_ahead
    }


def extremes(observed: Observed, origin: Integers | int, aheads: Integers) -> dict[str, Flags]:
    """For each price or the like, the coming periods in which it lies beyond all that it has sold at."""
    series, found = np.arange(len(observed.decimals)), {}
    for each in (each for each in observed.encoding.inputs if each.known_ahead and each.kind == "logarithm"):
        values, beyond = each.read(observed.panel) * each.scale, []
        for signed in (values, -values):
            most = np.fmax.accumulate(np.where(observed.weight > 0, signed, np.nan), axis=0)
            beyond.append(signed[origin + aheads, series] > most[origin, series] + _NEW_PRICE)
        found[each.column] = np.logical_or(*beyond)
    return found


def extreme_note(columns: list[str]) -> str:
    return f"{' and '.join(columns)} beyond its past range: the effect is extrapolated" if columns else ""


def unfamiliar(panel: Panel, encoding: Encoding, rows: slice) -> Iterator[Finding]:
    """Covariate values that the rule was not trained on."""
    for name, seen in encoding.categories.items():
        column = panel.columns.get(name)
        if column is not None and column.categories is not None:
            codes = np.unique(column.values[rows])
            labels = {column.categories[int(code)] for code in codes[~np.isnan(codes)]}
            for label in sorted(labels - set(seen)):
                has_it = (column.values[rows] == list(column.categories).index(label)).any(axis=0)
                yield Finding("new-category", f"{name} = {label}", tuple(compress(panel.series, has_it)))
    for each in encoding.inputs:
        if each.kind != "category" and each.column in panel.columns:
            values = panel.columns[each.column].values[rows]
            if outside := np.flatnonzero(((values < each.low) | (values > each.high)).any(axis=0)).tolist():
                yield Finding("out-of-range", each.column, tuple(panel.series[k] for k in outside))
