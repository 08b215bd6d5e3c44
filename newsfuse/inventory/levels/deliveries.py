"""What a supplier's terms mean for each item, when every item reorders by its own levels.

A fee is paid in each period in which anything is ordered, so an item's order adds it only when no other item
orders then. With p the chance that an item orders at a review, the cost of a review is
fee * (1 - prod(1 - p)) + sum(holding / p), and each item's economic order quantity answers the others'.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.settings import FARTHEST_PERIOD
from newsfuse.inventory.levels.places import Place

_ROUNDS = 40
_TINY = 1e-9


def under_terms(places: Sequence[Place]) -> list[Place]:
    """The items that one supplier brings to one place, each with its part of the terms."""
    delivery, selling = places[0].terms.delivery, [place for place in places if place.rate]
    if not (delivery.is_joint and selling):
        return list(places)
    value = sum(place.terms.value(place.rate) for place in selling)
    load = sum(place.terms.load(place.rate) for place in selling)
    # The periods of demand that make up the least delivery.
    least = max(delivery.min_value / value if value else 0, delivery.min_load / load if load else 0)
    if len(selling) == 1:
        selling = [_at_least(selling[0], least * selling[0].rate)]
    else:
        selling = [
            replace(place, spacing=min(max(math.ceil(least), 1), FARTHEST_PERIOD)) for place in selling
        ]
    is_free = len(selling) > 1 and value * min(each.review_period for each in selling) >= delivery.free_from
    fees = _marginal_fees(selling, 0.0 if is_free else delivery.order_cost).tolist()
    done = {place.series: replace(place, fee=fee) for place, fee in zip(selling, fees, strict=True)}
    return [_within_truck(done.get(place.series, place)) for place in places]


def _at_least(place: Place, units: float) -> Place:
    return replace(place, packing=replace(place.packing, least=max(place.packing.least, units)))


def _within_truck(place: Place) -> Place:
    room = place.terms.delivery.max_load / place.terms.unit_load if place.terms.unit_load else math.inf
    return replace(place, packing=replace(place.packing, most=min(place.packing.most, room)))


def _marginal_fees(places: Sequence[Place], fee: float) -> Floats:
    """The answers settle both where all order seldom and where all order often. The cheaper end is taken."""
    review, rate, holding, lot, unit, life = np.array(
        [
            (p.review_period, p.rate, p.holding, p.packing.lot, p.unit, p.terms.shelf_life or math.inf)
            for p in places
        ]
    ).T
    holding = holding * rate * review**2 / 2
    most = np.minimum(rate * review / lot, -np.expm1(-rate * review / unit)).clip(_TINY, 1 - _TINY)
    least = np.minimum(review / life + _TINY, most)
    ends = []
    for fees in np.full((2, len(places)), [[fee], [0.0]]):
        for _ in range(_ROUNDS):
            chances = np.sqrt(holding / (fees + _TINY)).clip(least, most)
            idle = np.log1p(-chances)
            fees = fee * np.exp(idle.sum() - idle)
        ends.append((-fee * np.expm1(idle.sum()) + (holding / chances).sum(), fees))
    fees = min(ends, key=lambda end: end[0])[1]
    return np.where(fees > 1e-6 * fee, fees, 0.0)
