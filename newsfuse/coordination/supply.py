"""What the supply file allows one store, or all stores together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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


@dataclass(frozen=True)
class Supply:
    """For each delivery, or for the one of its date where the file has dates. The default has no limit."""

    available: dict[tuple[Series, int | None], float] = field(default_factory=dict)
    common: tuple[CommonSupply, ...] = ()
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of_file(
        cls, file: Keyed | None, series: Sequence[Series], periods: set[int], calendar: Calendar
    ) -> "Supply":
        if file is None:
            return cls()
        available: dict[tuple[Series, int | None], float] = {}
        common, products = list[CommonSupply](), dict.fromkeys(each.product for each in series)
        for row in file.table.to_dict("records"):
            if isinstance(row.get("members"), tuple):
                members, dates = (
                    frozenset(row["members"]),
                    [row["period"]] if "period" in row else sorted(periods),
                )
                common += [
                    CommonSupply(members, each, row["available"]) for each in dates if row["available"] >= 0
                ]
            elif row.get("product") or len(products) <= 1:
                product = row.get("product") or next(iter(products), "")
                available[Series(row.get("store", ""), product), row.get("period")] = row["available"]
            else:
                raise InputError(
                    f"{file.source}, {file.line_word} {row['line']}: say which product this supply is of."
                )
        notices = [*file.notices, *mismatches(file, series, "have no limit")]
        dated = dict.fromkeys(
            key for key, period in available if period is not None and key.product in products
        )
        lacking = [
            " on ".join(filter(None, [str(key) if key.store else key.product, calendar.label(period)]))
            for key in dated
            for period in sorted(periods)
            if (key, period) not in available
        ]
        if lacking:
            message = f"{file.source} sets no limit for {listing(lacking, 20)}. Add a row if there is one."
            notices.append(warning("no-row", message))
        return cls(available, tuple(common), tuple(notices))

    def has_common_limit(self, series: Series) -> bool:
        return any(series in row.members for row in self.common)

    def of_single_stores(self, limits: Mapping[tuple[Series, int], float] | None = None) -> "Supply":
        """Without the limits of the whole chain, which bear on its purchases, and with these as well."""
        available = {key: units for key, units in self.available.items() if key[0].store}
        available |= {key: min(units, self.of(*key)) for key, units in (limits or {}).items()}
        return replace(self, available=available)

    def of(self, key: Series, period: int) -> float:
        """With a blank store, what all stores may get together."""
        available = self.available.get((key, period), self.available.get((key, None), math.inf))
        return math.inf if math.isnan(available) else available
