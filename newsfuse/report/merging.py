"""Scorecards added up, since the whole chain's figures need no single series."""

from collections.abc import Iterable
from dataclasses import fields, replace

import numpy as np

from newsfuse.rules.scoring.scorecard import Scorecard, Tally

_MOST_WAITING = 30
_BY_PERIOD = ("cost_by_period", "met_by_period")
_NAMES = [field.name for field in fields(Tally)]


def merged(cards: Iterable[Scorecard], method: str) -> list[Scorecard]:
    """One for all that are alike in kind and periods, with their series as one. Charts are not merged."""
    alike: dict[tuple[bool, str, bytes, bool], list[Scorecard]] = {}
    for card in cards:
        has_planner = bool(card.planner and card.planner.orders.any())
        waiting = alike.setdefault((has_planner, card.kind, card.periods.tobytes(), bool(card.rungs)), [])
        waiting.append(card)
        if len(waiting) > _MOST_WAITING:
            waiting[:] = [_added(waiting, method, has_planner)]
    return [_added(waiting, method, key[0]) for key, waiting in alike.items()]


def _added(cards: list[Scorecard], method: str, has_planner: bool) -> Scorecard:
    first, orders = cards[0], np.concatenate([card.methods[method].orders for card in cards])
    planners = ([card.planner for card in cards], [card.beside_planner for card in cards])
    planner, beside = (_tally(list(filter(None, own))) if has_planner else None for own in planners)
    return replace(
        first,
        series=(),
        orders_by_period=np.sum([card.orders_by_period for card in cards], axis=0),
        demand=np.concatenate([card.demand for card in cards]).sum(keepdims=True),
        aims=np.array([np.average(np.concatenate([card.aims for card in cards]), weights=orders)]),
        sold_out=sum(card.sold_out for card in cards),
        methods={name: _tally([card.methods[name] for card in cards]) for name in first.methods},
        trade_off=tuple(_tally(list(own)) for own in zip(*(card.trade_off for card in cards), strict=True)),
        planner=planner,
        beside_planner=beside,
        rungs={name: np.sum([card.rungs[name] for card in cards], axis=0) for name in first.rungs},
    )


def _tally(tallies: list[Tally]) -> Tally:
    def total(name: str) -> np.ndarray:
        parts = [getattr(each, name) for each in tallies]
        return np.sum(parts, axis=0) if name in _BY_PERIOD else np.concatenate(parts).sum(keepdims=True)

    return Tally(*map(total, _NAMES))
