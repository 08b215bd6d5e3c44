"""The lines that a person should look at, and what each could cost if nobody does."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.coordination.network.allocation import HELD_BACK, SHORT
from newsfuse.coordination.network.forecast import WarehouseForecast
from newsfuse.domain.arrays import Flags, Floats
from newsfuse.domain.costs import cost_of
from newsfuse.domain.findings import Finding, confirmed
from newsfuse.domain.series import Series
from newsfuse.inventory.lines import Line, StockProjection
from newsfuse.review import reasons
from newsfuse.review.evidence import Evidence, gather
from newsfuse.review.reasons import REASONS, Reason

_FAR = 1.75  # times the usual sales, or that much less
_BEYOND_CHANCE = 3.0  # times their scatter
_FIRST_GUESS = 0.5  # the share by which an estimate without precedent may be out
_NEARLY_SURE = 0.9
_MUCH = 0.25  # of the stock, or of the sales until the delivery
_MANY_PACKS = 10
_AMPLE = 3  # times the stock that the next delivery calls for
_SLIP = 20  # times the sales of some months; such a count is wrong, and no excess


@dataclass(frozen=True)
class Review:
    """For each line."""

    reasons: NDArray[np.int64]  # bit k stands for REASONS[k]
    stake: Floats  # 0 where there is no reason
    usual: Floats

    def texts(self) -> NDArray[np.object_]:
        kinds, kind = np.unique(self.reasons, return_inverse=True)
        texts = ["; ".join(each.text for k, each in enumerate(REASONS) if bits >> k & 1) for bits in kinds]
        return np.array(texts, dtype=object)[kind]


class _Shelf(NamedTuple):
    on_hand: float
    on_order: float
    negative: float
    overdue: float
    lost: float  # before the delivery, where that is nearly sure
    expiring: float
    waste: float  # the cost of a unit that expires


class _Marker:
    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines = lines
        self.bits, self.stake = np.zeros(len(lines), dtype=np.int64), np.zeros(len(lines))

    def at_cost(self, reason: Reason, marked: Flags, money: Floats) -> None:
        self.bits[marked] |= 1 << REASONS.index(reason)
        self.stake[marked] = np.maximum(self.stake, money)[marked]

    def out_by(self, reason: Reason, marked: Flags, *gaps: Floats) -> None:
        """A gap is the units that a line may be short by, or over by where negative. The dearest counts."""
        units, money = np.nan_to_num([gap[marked] for gap in gaps]), np.zeros(len(marked))
        costs = [self._lines[position].costs for position in np.flatnonzero(marked).tolist()]
        money[marked] = cost_of(costs, units, np.zeros_like(units)).max(axis=0)
        self.at_cost(reason, marked, money)


def warned_of(findings: Iterable[Finding]) -> dict[Reason, set[Series]]:
    """The series that tonight's warnings concern."""
    concerned: dict[Reason, set[Series]] = {}
    for finding in confirmed(findings):
        if reason := reasons.OF_WARNING.get(finding.code):
            concerned.setdefault(reason, set()).update(finding.series)
    return concerned


def review(lines: Sequence[Line], warned: Mapping[Reason, set[Series]]) -> Review:
    seen, mark = gather(lines), _Marker(lines)
    _mark_demand(lines, seen, mark)
    _mark_shelves(lines, seen, mark)
    doubt = _FIRST_GUESS * seen.expected
    is_off_terms = np.array([line.is_off_terms for line in lines], dtype=bool)
    mark.out_by(reasons.OFF_TERMS, is_off_terms, seen.expected - seen.order)
    withheld = np.array([_withheld(line) for line in lines]) * seen.is_first
    mark.out_by(reasons.SHORT_WAREHOUSE, withheld > 0, np.minimum(withheld, seen.expected))
    for reason, series in warned.items():
        mark.out_by(reason, np.array([line.series in series for line in lines], dtype=bool), doubt, -doubt)
    return Review(mark.bits, mark.stake, seen.usual)


def _mark_demand(lines: Sequence[Line], seen: Evidence, mark: _Marker) -> None:
    cautions = [(k, each) for k, line in enumerate(lines) for each in line.forecast.cautions[line.index]]

    def cautioned(name: str) -> Flags:
        marked = np.zeros(len(lines), dtype=bool)
        marked[[position for position, each in cautions if each == name]] = True
        return marked & seen.is_selling

    # Once a stop is old news, and nothing is ordered, it no longer needs a look.
    stopped = cautioned("stopped") & ((seen.most > 0) | (seen.order > 0))
    stopped |= (seen.has_stopped > 0) & np.array([bool(line.window) for line in lines], dtype=bool)
    jumped, dropped = cautioned("jumped") & ~stopped, cautioned("dropped") & ~stopped
    # The truth may be the earlier level of sales or the latest, and the forecast lies between them.
    either_level = [seen.usual - seen.expected, seen.latest - seen.expected]
    mark.out_by(reasons.STOPPED, stopped, seen.usual, -seen.order)
    mark.out_by(reasons.JUMPED, jumped, *either_level)
    mark.out_by(reasons.DROPPED, dropped, *either_level)
    # A warehouse's demand comes in its stores' deliveries, and their own lines show what is unusual.
    is_derived = [isinstance(line.forecast, WarehouseForecast) for line in lines]
    unexplained = seen.is_selling & ~(stopped | jumped | dropped | np.array(is_derived, dtype=bool))
    mark.out_by(reasons.UNUSUAL, unexplained & _is_far(seen), seen.usual - seen.expected)
    mark.out_by(reasons.UNUSUAL, unexplained & _is_excessive(seen), seen.expected - seen.order)
    doubt = _FIRST_GUESS * seen.expected
    mark.out_by(reasons.NEW, cautioned("new"), doubt, -doubt)
    mark.out_by(reasons.UNSEEN_EVENT, cautioned("unseen event"), doubt, -doubt)
    mark.out_by(reasons.NEW_PRICE, cautioned("new price"), doubt, -doubt)


def _is_far(seen: Evidence) -> Flags:
    """Stock, packs and the safety margin move orders every day, so the forecast is what is compared."""
    low, high = np.minimum(seen.expected, seen.usual), np.maximum(seen.expected, seen.usual)
    return (high > _FAR * low) & (high - low > _BEYOND_CHANCE * seen.scatter + 1)


def _is_excessive(seen: Evidence) -> Flags:
    """Whatever made it so, a slip in the planner's own word included."""
    return seen.order > _FAR * (seen.stretch * seen.most + seen.least_order) + _BEYOND_CHANCE * seen.scatter


def _mark_shelves(lines: Sequence[Line], seen: Evidence, mark: _Marker) -> None:
    """A shelf is one matter however many deliveries are ordered for it, so the first alone is marked."""
    facts = np.zeros((len(lines), len(_Shelf._fields)))
    for position in np.flatnonzero(seen.is_first).tolist():
        if (projection := lines[position].shelf) is not None:
            facts[position] = _shelf_of(lines[position], projection)
    on_hand, on_order, negative, overdue, lost, expiring, waste = facts.T
    mark.out_by(reasons.RUNS_EMPTY, lost >= np.maximum(_MUCH * seen.waiting, 1), lost)
    expiring = np.minimum(expiring, on_hand)  # what expires of the order itself was weighed in choosing it
    expires = expiring >= np.maximum(_MUCH * (on_hand + seen.order), 2)
    mark.at_cost(reasons.EXPIRES, expires, expiring * waste)
    mark.out_by(reasons.OVERDUE, overdue > 0, -overdue)
    mark.out_by(reasons.MISCOUNTED, negative < 0, -seen.order)
    is_heap = (on_hand > np.maximum(seen.season, _MANY_PACKS * seen.least_order)) & (seen.season > 0)
    mark.out_by(reasons.MISCOUNTED, is_heap, seen.waiting + seen.expected)
    is_dead = (on_hand > 0) & (seen.is_idle > 0) & ~expires
    mark.at_cost(reasons.DEAD, is_dead, on_hand * waste)
    needed = seen.waiting + seen.stretch * seen.target + seen.least_order
    excess = on_hand + on_order - np.maximum(_AMPLE * needed, seen.season / 2)
    is_plausible = on_hand < _SLIP * seen.season
    mark.out_by(reasons.EXCESS, (excess > 0) & seen.is_selling & is_plausible & ~(expires | is_dead), -excess)


def _shelf_of(line: Line, shelf: StockProjection) -> _Shelf:
    return _Shelf(
        on_hand=shelf.on_hand,
        on_order=shelf.on_order,
        negative=shelf.negative,
        overdue=shelf.overdue,
        lost=_lost_waiting(line, shelf) if shelf.empty_chance >= _NEARLY_SURE else 0.0,
        expiring=shelf.expiring,
        waste=line.costs.shelf.waste,
    )


def _withheld(line: Line) -> float:
    """What its warehouse did not send, if the shelf will be nearly empty. A smaller cut is routine."""
    if (
        not line.terms.supplied_by
        or line.shelf is None
        or line.shelf.projected[-1] >= _MUCH * line.expected / line.cover
    ):
        return 0.0
    return -sum(line.adjustments.get(step, 0.0) for step in (SHORT, HELD_BACK))


def _lost_waiting(line: Line, shelf: StockProjection) -> float:
    """Roughly: in each period that ends with next to nothing, the demand beyond the stock it began with."""
    wait = line.period - line.forecast.end - 1
    demand, stock = (
        line.forecast.expected[:wait, line.index],
        np.append(shelf.on_hand, shelf.projected[:wait]),
    )
    return float(np.maximum(demand - stock[:-1], 0) @ (stock[1:] < _MUCH * demand))
