"""Outcomes to learn from. A sold-out period's sales are only a lower bound on its demand."""

from zlib import crc32

import numpy as np

from newsfuse.domain.arrays import Floats, rounded
from newsfuse.history.panel import Panel

_GOLDEN = (5**0.5 - 1) / 2


def with_hidden_demand(panel: Panel, forecast: Floats, variance: Floats, whole: np.ndarray) -> Floats:
    """Drawn from the forecast's tail beyond the sales, since a mean in their place would lack the spread."""
    hidden = panel.sold_out & (panel.demand > 0) & (variance > 0)
    if not hidden.any():
        return panel.demand
    is_whole = np.broadcast_to(whole, hidden.shape)[hidden]
    sales, centre, scale = panel.demand[hidden], forecast[hidden], 0.55 * np.sqrt(variance[hidden])
    beyond = np.log1p(-even_draws(panel)[hidden]) - np.logaddexp(0, (sales - is_whole / 2 - centre) / scale)
    drawn = np.maximum(centre + scale * (np.log(-np.expm1(beyond)) - beyond), sales)
    demand = panel.demand.copy()
    demand[hidden] = np.where(is_whole, rounded(drawn, 0), drawn)
    return demand


def even_draws(panel: Panel, stride: float = _GOLDEN) -> Floats:
    """Spread evenly over (0, 1), and fixed by series and date, so that equal input gives equal rules."""
    offsets = np.array([crc32("/".join(series).encode()) for series in panel.series]) / 2**32
    return 0.005 + 0.99 * ((panel.periods[:, None] * stride + offsets) % 1)
