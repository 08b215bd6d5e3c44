"""Which products are unlike their range, so that its correction and law would not suit them."""

from collections.abc import Sequence

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.forecast.smoothing.results import FilterResults
from newsfuse.history.running_sums import shift

# For each trait, a difference that matters. Nearly all products of real ranges lie within a few of these.
_SCALES = {"size": 1.5, "scatter": 0.5, "skew": 0.12, "memory": 0.15, "correlation": 0.25, "pace": 0.06}
_FEWEST_CASES = 300
_LEAST_LIKENESS = 0.05  # as a share of a typical product's
_MOST_COMPARED = 500


def traits(results: FilterResults, until: int) -> Floats:
    """(products, traits), of the forecasts up to that period. NaN where there are too few to tell."""
    panel, states = results.panel, results.states
    told = (results.weight > 0) & (results.seen > 2 * panel.cadence.cycle) & (panel.periods <= until)[:, None]
    expected, spread = states.forecast + results.unit_size, np.sqrt(states.variance) + 1e-300
    error = np.where(told, np.clip((states.demand - states.forecast) / spread, -3, 3), 0.0)
    count, stores = panel.by_product(told.sum(axis=0)), panel.by_product(told)

    def mean(values: Floats) -> Floats:
        return ratio(panel.by_product(np.sum(values, axis=0, where=told)), count * (count >= _FEWEST_CASES))

    square, pairs = mean(error**2) + 1e-9, (stores * (stores - 1)).sum(axis=0)
    together = (panel.by_product(error) ** 2 - panel.by_product(error**2)).sum(axis=0)
    found = {
        "size": mean(np.log(np.minimum(expected / results.unit_size, 300))),
        "scatter": mean(np.log(spread / expected + 0.01)),
        "skew": mean(error * np.abs(error)) / square,
        "memory": mean(error * shift(error, 1, 0.0)) / square,
        "correlation": ratio(together, pairs, 0.0) / square,
        "pace": mean(states.gain),
    }
    return np.column_stack([found[name] / scale for name, scale in _SCALES.items()])


def unlike(products: Sequence[str], traits: Floats) -> set[str]:
    """Those that stand out. In a range of many kinds none need, since its correction has seen many."""
    known = np.flatnonzero(~np.isnan(traits).any(axis=1))
    if len(known) < 2:
        return set()
    compared = known[:: len(known) // _MOST_COMPARED + 1]

    def likeness(product: int) -> float:
        distances = ((traits[compared[compared != product]] - traits[product]) ** 2).sum(axis=1)
        return float(np.exp(-distances / 2).mean())

    found = np.array([likeness(product) for product in known.tolist()])
    return {products[k] for k in known[found <= _LEAST_LIKENESS * np.median(found)].tolist()}
