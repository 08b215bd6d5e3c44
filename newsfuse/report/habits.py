"""Where each series goes its own way."""

import math
from collections.abc import Iterable

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.model.contents import Rule
from newsfuse.report.plain import Json
from newsfuse.report.roster import Roster

UNTRAINED, OWN, SHARED = -1, 0, 1
_MOST_NAMED = 3  # departures, and effects, of one series
_LEAST_DEPARTURE = 0.001  # of the usual order
_LEAST_OWN_EFFECT = math.log(1.05)


class Habits:
    def __init__(self, rules: Iterable[Rule], roster: Roster) -> None:
        self.rule = np.full(len(roster), UNTRAINED, np.int8)
        self._departures, self._effects = _Largest(len(roster)), _Largest(len(roster))
        for rule in rules:
            profile, fused = rule.profile, rule.steps[0].fused
            rows = roster.positions(rule.history.series[: len(fused)])
            self.rule[rows] = fused
            departures = {topic: shares * ~fused for topic, shares in profile.departures.items()}
            distances = [np.log(own / profile.chain_effects[k]) for k, own in profile.store_effects.items()]
            self._departures.note(rows, departures, list(departures.values()), _LEAST_DEPARTURE)
            self._effects.note(rows, profile.store_effects, distances, _LEAST_OWN_EFFECT)

    def columns(self, rows: Integers) -> dict[str, list]:
        return {
            "follows_chain": [
                None if each == UNTRAINED else each == SHARED for each in self.rule[rows].tolist()
            ],
            "departures": self._departures.of(rows),
            "own_effects": self._effects.of(rows),
        }


class _Largest:
    """For each series, the few named values whose size is largest, if it is worth a mention."""

    def __init__(self, count: int) -> None:
        self._codes: dict[str, int] = {}
        self._names, self._values = (
            np.full((count, _MOST_NAMED), -1, np.int16),
            np.zeros((count, _MOST_NAMED)),
        )

    def note(self, rows: Integers, values: dict[str, Floats], sizes: list[Floats], least: float) -> None:
        if not values:
            return
        codes = np.array([self._codes.setdefault(name, len(self._codes)) for name in values])
        size = np.abs(np.column_stack(sizes))
        ranks = np.argsort(-size, axis=1, kind="stable")[:, :_MOST_NAMED]
        at = rows, slice(ranks.shape[1])
        self._names[at] = np.where(np.take_along_axis(size, ranks, axis=1) >= least, codes[ranks], -1)
        self._values[at] = np.take_along_axis(np.column_stack(list(values.values())), ranks, axis=1).round(3)

    def of(self, rows: Integers) -> list[Json]:
        names = list(self._codes)
        return [
            {names[code]: value for code, value in zip(codes, values, strict=True) if code >= 0}
            for codes, values in zip(self._names[rows].tolist(), self._values[rows].tolist(), strict=True)
        ]
