"""What the supply file allows one store, or all stores together."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.errors import InputError
from newsfuse.notices import Notice, listing, warning
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import mismatches


class CommonSupply(NamedTuple):
    """The units that several products may have together, such as all of one supplier."""

    members: frozenset[Series]
    period: int
    available: float


class Supply:
    """For each delivery, or for the one of its date where the file has dates."""

    def __init__(
        self, file: Keyed | None, series: Sequence[Series], periods: set[int], calendar: Calendar
    ) -> None:
        self._available: dict[tuple[Series, int | None], float] = {}
        self.common: list[CommonSupply] = []
        self.members: set[Series] = set()  # of any of those
        self.notices: list[Notice] = []
        if file is None:
            return
        products = dict.fromkeys(each.product for each in series)
        for row in file.table.to_dict("records"):
            if isinstance(row.get("members"), tuple):
                members, dates = (
                    frozenset(row["members"]),
                    [row["period"]] if "period" in row else sorted(periods),
                )
                self.common += [
                    CommonSupply(members, each, row["available"]) for each in dates if row["available"] >= 0
                ]
                self.members |= members
                continue
            if not row.get("product") and len(products) > 1:
                raise InputError(
                    f"{file.source}, {file.line_word} {row['line']}: say which product this supply is of."
                )
            product = row.get("product") or next(iter(products), "")
            self._available[Series(row.get("store", ""), product), row.get("period")] = row["available"]
        self.notices = [*file.notices, *mismatches(file, series, "have no limit")]
        if "period" in file.table:
            dated = dict.fromkeys(key for key, _ in self._available if key.product in products)
            lacking = [
                " on ".join(filter(None, [str(key) if key.store else key.product, calendar.label(period)]))
                for key in dated
                for period in sorted(periods)
                if (key, period) not in self._available
            ]
            if lacking:
                message = (
                    f"{file.source} sets no limit for {listing(lacking, 20)}. Add a row if there is one."
                )
                self.notices.append(warning("no-row", message))

    def of_single_stores(self, limits: Mapping[tuple[Series, int], float] | None = None) -> "Supply":
        """Without the limits of the whole chain, which bear on its purchases, and with these as well."""
        narrowed = copy(self)
        narrowed._available = {key: units for key, units in self._available.items() if key[0].store}
        narrowed._available |= {key: min(units, self.of(*key)) for key, units in (limits or {}).items()}
        return narrowed

    def of(self, key: Series, period: int) -> float:
        """With a blank store, what all stores may get together."""
        available = self._available.get((key, period), self._available.get((key, None), math.inf))
        return math.inf if math.isnan(available) else available
