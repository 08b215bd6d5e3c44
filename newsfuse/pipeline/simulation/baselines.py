"""What the shelves would have got without newsfuse."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.inventory.lines import Line
from newsfuse.inventory.packs import Packing
from newsfuse.inventory.stock import Lot

RECENT = {"day": 56, "week": 13, "month": 12}  # periods


class MinMax:
    """Whenever stock and open orders fall below the minimum, the fewest packs that bring them back to it.

    The minimum is the mean recent demand until the next delivery, with the textbook's safety stock. It is set
    anew for each order, and from the sales as they were recorded, which no empty shelf of its own has cut.
    """

    def __init__(self, recent: Floats, opening: int) -> None:
        self._opening = opening  # no stock sells before this period
        count = (~np.isnan(recent)).sum(axis=0)
        self._mean = ratio(np.nansum(recent, axis=0), count, 0.0)
        self._variance = ratio(np.nansum((recent - self._mean) ** 2, axis=0), count - 1, 0.0)

    def order(self, line: Line, index: int, lots: Sequence[Lot], packing: Packing) -> float:
        """For the same delivery as the line, and on the same terms."""
        if not line.window or line.is_closed:
            return 0.0
        wait = line.period - max(line.forecast.end + 1, self._opening)
        if (line.terms.shelf_life or np.inf) <= line.cover:  # nothing is left from one delivery to the next
            wait = 0
        counted = [
            lot for lot in lots if lot.arrival < line.window.stop and lot.last_sale >= line.period - wait
        ]
        periods = wait + len(line.window)
        mean, deviation = periods * self._mean[index], np.sqrt(periods * self._variance[index])
        safety = NormalDist().inv_cdf(_service_level(line, deviation)) * deviation
        least = round(mean + max(safety, line.terms.shelf_min or -np.inf), line.decimals)
        return packing.at_least(least - sum(lot.units for lot in counted))


def _service_level(line: Line, deviation: float) -> float:
    """Stock that keeps is charged in each period of the cover."""
    level = min(max(float(line.costs.service_level(np.array(deviation))), 1e-6), 1 - 1e-6)
    charges = 1 if line.costs.shelf.promise or line.terms.shelf_life else line.cover
    return level / (level + charges * (1 - level))
