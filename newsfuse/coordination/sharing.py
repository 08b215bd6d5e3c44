"""Share out a product that is short, at the least expected cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats
from newsfuse.errors import SolverError
from newsfuse.inventory.expected_cost import ExpectedCost
from newsfuse.inventory.packs import SLACK, Packing

_MOST_NODES = 20_000  # a limit on work and not on time, so that equal input gives equal orders
_WIDEST_GAP = 1e-3  # accepted of a search that reaches that limit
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
    shares = _integer_program(claims, available)
    if shares @ packs > available + SLACK:  # HiGHS may overstep by its tolerance
        shares = _integer_program(claims, max(available - 1e-5 * packs.max(), 0))
    return shares


def _best_first(claims: Sequence[Claim], packs: float) -> NDArray[np.int64]:
    """With packs all alike and convex costs, giving each pack where it saves most is exact."""
    lengths = np.concatenate([claim.lengths for claim in claims])
    owners = np.repeat(np.arange(len(claims)), [len(claim.lengths) for claim in claims])
    order = np.argsort(-np.concatenate([claim.savings for claim in claims]), kind="stable")
    granted = np.clip(packs - (np.cumsum(lengths[order]) - lengths[order]), 0, lengths[order])
    return np.bincount(owners[order], granted, len(claims)).astype(np.int64)


def _integer_program(claims: Sequence[Claim], available: float) -> NDArray[np.int64]:
    import highspy

    solver = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "mip_max_nodes": _MOST_NODES}
    for name, value in options.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused its option {name}.")
    scale = max(max(claim.lot_saving, claim.savings.max(initial=0)) for claim in claims) or 1.0
    counts = []
    for claim in claims:
        count = solver.addIntegral(ub=claim.wanted)
        stretches = [
            solver.addVariable(ub=length, obj=-saving / scale)
            for length, saving in zip(claim.lengths, claim.savings, strict=True)
        ]
        takes_lot = solver.addBinary(obj=-claim.lot_saving / scale)
        solver.addConstr(solver.qsum(stretches) + claim.lot * takes_lot - count == 0)
        solver.addConstr(count - claim.wanted * takes_lot <= 0)
        counts.append(count)
    solver.addConstr(
        solver.qsum(c.pack * count for c, count in zip(claims, counts, strict=True)) <= available
    )
    solver.run()
    status = solver.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal and not solver.getInfo().mip_gap <= _WIDEST_GAP:
        raise SolverError(f"HiGHS could not share out the supply: {solver.modelStatusToString(status)}.")
    return np.round(solver.vals(counts)).astype(np.int64)
