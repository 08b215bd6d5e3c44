"""Share out a product that is short, at the least expected cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfuse.coordination.knapsack import ORDINARY, Bound, Segments, fitted, searched
from newsfuse.domain.arrays import Floats
from newsfuse.inventory.expected_cost import ExpectedCost
from newsfuse.inventory.packs import SLACK, Packing

_NODES = 20_000
_MANY, _GAP = 50, 1e-3  # among more stores than this, a saving within this share of the best is accepted
_LEAST_SAVING = 1e-6  # of a unit's shortage cost, so that no supply is left unused


@dataclass(frozen=True)
class Claim:
    """What one store wants: a first lot of packs, then stretches in which each pack saves the same."""

    pack: float
    lot: int  # 0 unless a minimum order makes the first packs all or nothing
    lot_saving: float
    lengths: Floats  # in packs
    savings: Floats  # for each pack; falling

    @classmethod
    def of(cls, cost: ExpectedCost, packing: Packing) -> "Claim":
        """For the most that the packing allows, which a promise or a display may put above the cheapest."""
        wanted = round(packing.at_least(packing.most) / packing.pack)
        lot = packing.fewest_packs if wanted and packing.fewest_packs > 1 else 0
        kinks = cost.kinks / packing.pack
        stops = np.unique(np.clip([lot, wanted, *np.floor(kinks), *np.ceil(kinks)], lot, wanted))
        costs, lengths = cost(stops * packing.pack), np.diff(stops)
        savings = np.minimum.accumulate(-np.diff(costs) / lengths)  # falling even after rounding errors
        least = _LEAST_SAVING * cost.stake * packing.pack
        return cls(
            packing.pack, lot, max(float(cost(0.0) - costs[0]), least * lot), lengths, savings.clip(least)
        )

    @property
    def wanted(self) -> int:
        return self.lot + int(self.lengths.sum())


def share(claims: Sequence[Claim], available: float) -> NDArray[np.int64]:
    """The number of packs for each claim."""
    wanted = np.array([claim.wanted for claim in claims])
    packs = np.array([claim.pack for claim in claims])
    if wanted @ packs <= available + SLACK:
        return wanted
    if len(set(packs[wanted > 0])) == 1 and not any(claim.lot for claim in claims):
        return _best_first(claims, np.floor(available / packs[wanted > 0][0] + SLACK))
    segments = _segments(claims)
    taken = fitted(segments, Bound(np.ones(len(segments.owner)), available))
    if len(claims) <= _MANY or _saving(segments, taken) < (1 - _GAP) * _most_saved(segments, available):
        found = searched(
            segments, [], Bound(np.ones(len(taken)), available), _NODES, _GAP * (len(claims) > _MANY)
        )
        taken = found if found is not None and _saving(segments, found) >= _saving(segments, taken) else taken
    return (segments.orders(taken, len(claims)) / packs).round().astype(np.int64)


def _best_first(claims: Sequence[Claim], packs: float) -> NDArray[np.int64]:
    """With packs all alike and convex costs, giving each pack where it saves most is exact."""
    lengths = np.concatenate([claim.lengths for claim in claims])
    owners = np.repeat(np.arange(len(claims)), [len(claim.lengths) for claim in claims])
    order = np.argsort(-np.concatenate([claim.savings for claim in claims]), kind="stable")
    granted = np.clip(packs - (np.cumsum(lengths[order]) - lengths[order]), 0, lengths[order])
    return np.bincount(owners[order], granted, len(claims)).astype(np.int64)


def _segments(claims: Sequence[Claim]) -> Segments:
    """A claim's first segment is its lot, or its first pack."""
    rows = []
    for owner, claim in enumerate(claims):
        stretches = list(zip(claim.lengths.tolist(), claim.savings.tolist(), strict=True))
        if claim.lot:
            rows.append((owner, claim.lot * claim.pack, 1.0, claim.lot_saving / claim.lot / claim.pack))
        elif stretches:
            length, saving = stretches[0]
            stretches[:1] = [(1.0, saving), (length - 1, saving)]
        rows += [(owner, claim.pack, length, saving / claim.pack) for length, saving in stretches if length]
    owners, step, steps, savings = np.array(rows).T.copy()
    return Segments(owners.astype(np.int64), step, steps, steps, -savings, np.full(len(rows), ORDINARY))


def _saving(segments: Segments, taken: Floats) -> float:
    return -segments.total(taken, segments.cost)


def _most_saved(segments: Segments, available: float) -> float:
    """If packs could be split."""
    order = np.argsort(segments.cost)
    units = (segments.steps * segments.step)[order]
    return float(-segments.cost[order] @ np.clip(available - (units.cumsum() - units), 0, units))
