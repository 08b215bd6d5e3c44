"""Where the planner overrules: a factor on demand, or a fixed order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series, keys_for
from newsfuse.errors import InputError
from newsfuse.notices import Notice
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import row_keys
from newsfuse.reading.tables.unmatched import notices_of


class _Span(NamedTuple):
    first: float
    last: float
    value: float
    line: int
    breadth: int  # 0 for one series, 1 for a product, 2 for an attribute, 3 for a store, 4 for all


@dataclass(frozen=True)
class Overrides:
    """In each period the narrowest row wins. The default overrules nothing."""

    factor_spans: dict[Series, list[_Span]] = field(default_factory=dict)
    order_spans: dict[Series, list[_Span]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of_file(cls, file: Keyed | None, series: Sequence[Series]) -> "Overrides":
        if file is None:
            return cls()
        return cls(_spans(file, "factor"), _spans(file, "order"), tuple(notices_of(file, series)))

    def factors(self, series: Series, periods: range) -> Floats | None:
        """One for each period, or None if no row is about the series."""
        if not self.factor_spans:
            return None
        spans = _narrowest_first(self.factor_spans, series)
        return np.array([_at(spans, period, 1.0) for period in periods]) if spans else None

    def order(self, series: Series, arrival: int) -> float | None:
        if not self.order_spans:
            return None
        spans = _narrowest_first(self.order_spans, series)
        return None if math.isnan(order := _at(spans, arrival, math.nan)) else order


def _narrowest_first(spans: dict[Series, list[_Span]], series: Series) -> list[_Span]:
    return sorted((span for key in keys_for(series) for span in spans.get(key, ())), key=lambda s: s.breadth)


def _at(spans: list[_Span], period: int, otherwise: float) -> float:
    return next((span.value for span in spans if span.first <= period <= span.last), otherwise)


def _spans(file: Keyed, kind: str) -> dict[Series, list[_Span]]:
    spans: dict[Series, list[_Span]] = {}
    for key, row in zip(row_keys(file), file.table.to_dict("records"), strict=True):
        if math.isnan(row[kind]):
            continue
        members = row.get("members")
        breadth = (
            2 if members is not None else (0 if key.store else 1) if key.product else 3 if key.store else 4
        )
        for each in [key] if members is None else members:
            spans.setdefault(each, []).append(_Span(row["from"], row["to"], row[kind], row["line"], breadth))
    for own in spans.values():
        for earlier, later in pairwise(sorted(own, key=lambda span: (span.breadth, span.first))):
            if later.breadth == earlier.breadth and later.first <= earlier.last:
                raise InputError(
                    f"{file.source}, {file.line_word}s {earlier.line} and {later.line} each give the {kind} "
                    "for some of the same items and dates. Shorten one of them."
                )
    return spans
