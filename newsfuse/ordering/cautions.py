"""Why a series' forecast is less sure than usual."""

import numpy as np

from newsfuse.demand.outlook import Outlook
from newsfuse.history.running_sums import Flags
from newsfuse.learning.design import State

_NOTABLE_SHIFT = 1.4


def cautions_of(
    outlook: Outlook, last: int, state: np.ndarray, within: Flags, extremes: dict[str, Flags]
) -> list[set[str]]:
    """For the first delivery, whose periods after row `last` are marked in `within`."""
    filtered, is_ruled = outlook.filtered, state <= State.RETURNING
    has_shifted = (filtered.age[last] <= 2 * outlook.panel.cadence.pause) & is_ruled
    kinds = {
        "stopped": outlook.trading.paused[last] & ~np.isin(state, (State.RETURNING, State.OUT_OF_SEASON)),
        "jumped": has_shifted & (filtered.jump[last] > _NOTABLE_SHIFT),
        "dropped": has_shifted & (filtered.jump[last] < 1 / _NOTABLE_SHIFT),
        "new": state == State.NEW,
        "unseen event": is_ruled
        & (state != State.NEW)
        & (_unseen(outlook, last, len(within)) & within).any(axis=0),
        "new price": is_ruled & np.any([(flags & within).any(axis=0) for flags in extremes.values()], axis=0),
    }
    found: list[set[str]] = [set() for _ in state]
    for kind, flags in kinds.items():
        for index in np.flatnonzero(flags).tolist():
            found[index].add(kind)
    return found


def _unseen(outlook: Outlook, last: int, reach: int) -> Flags:
    """Coming periods with a holiday or a switch that the product has never sold under."""
    panel, told = outlook.panel, outlook.trading.trust[: last + 1] > 0
    switches = [
        each.read(panel) > 0 for each in outlook.encoding.inputs if each.is_switch and each.known_ahead
    ]
    found = np.zeros((reach, len(panel.series)), dtype=bool)
    for is_on in (outlook.closures.holiday, *switches):
        is_new = panel.by_product((is_on[: last + 1] & told).sum(axis=0))[panel.member] == 0
        found |= is_on[last + 1 : last + 1 + reach] & is_new
    return found
