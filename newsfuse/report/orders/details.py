"""The charts and sums of the lines that can be opened, as far as the page has room for them."""

import json
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from newsfuse.history.running_sums import Floats
from newsfuse.ordering.lines import Line
from newsfuse.ordering.prospect import Prospect
from newsfuse.report.plain import Json, listed, shortened
from newsfuse.review.breakdown import breakdown
from newsfuse.review.morning import Morning

EVERY_LINE_UP_TO = 10_000  # lines; a longer list has details for its exceptions only
PAGE_BYTES = 9_800_000
_LEAST_SHARE = 0.4  # of those bytes, even where the list alone has more
_BAND = 0.1, 0.9
_PAST = 56


def details_of(morning: Morning, rest_of_page: Json) -> Json:
    """Those with the most at stake come first, so they are the last to go without."""
    review, lines = morning.review, morning.lines
    rows = np.lexsort([-review.stake, review.reasons == 0])
    if len(lines) > EVERY_LINE_UP_TO:
        rows = rows[: min(np.count_nonzero(review.reasons), EVERY_LINE_UP_TO)]
    reach: dict[tuple[Prospect, int], int] = {}
    for line in (lines[row] for row in rows):
        key = line.prospect, line.index
        reach[key] = max(reach.get(key, 0), line.period + line.cover - 1 - line.prospect.end)
    band = lru_cache(maxsize=None)(lambda prospect: prospect.band(*_BAND))
    details: dict[int, Json] = {}
    series: dict[tuple[Prospect, int], int] = {}
    charts: list[Json] = []
    parts: dict[str, int] = {}
    size = min(_size(rest_of_page), (1 - _LEAST_SHARE) * PAGE_BYTES)
    for row in rows.tolist():
        line = lines[row]
        if (key := (line.prospect, line.index)) not in series:
            series[key] = len(charts)
            charts.append(_chart(*key, reach[key], band(line.prospect)))
            size += _size(charts[-1])
        steps = [[parts.setdefault(part, len(parts)), units] for part, units in _adding_up(line)]
        details[row] = {"series": series[key], "parts": steps, **_timing(line, reach[key])}
        if (size := size + _size(details[row]) + 8) > PAGE_BYTES:
            break
    periods = np.arange(-_PAST, max(reach.values(), default=0)) + 1 + (lines[0].prospect.end if lines else 0)
    return {
        "details": details,
        "series": charts,
        "parts": list(parts),
        "periods": morning.calendar.labels(periods).tolist(),
    }


def _chart(prospect: Prospect, index: int, reach: int, band: Iterable[Floats]) -> Json:
    recent = prospect.recent
    sales = recent.sales[-_PAST:, index]
    low, high = (_brief(edge[:reach, index]) for edge in band)
    return {
        "first": _PAST - len(sales),
        "sales": listed(shortened(sales, 4)),
        "sold_out": np.flatnonzero(recent.sold_out[-_PAST:, index]).tolist(),
        "expected": _brief(np.append(recent.expected[-_PAST:, index], prospect.expected[:reach, index])),
        "low": low,
        "high": high,
    }


def _timing(line: Line, reach: int) -> Json:
    stock = {} if line.shelf is None else {"stock": _brief(line.shelf.projected[:reach])}
    return {"lead": line.period - line.prospect.end, "cover": line.cover, **stock}


def _adding_up(line: Line) -> list[tuple[str, float]]:
    """Rounded so that the figures as shown add up to the order."""
    steps = [(part, float(units)) for part, _, _, units in breakdown(line)]
    largest = max(abs(units) for _, units in steps)
    decimals = max(line.decimals, 0 if largest >= 100 else 1 if largest >= 3 else 2)
    steps = [(part, round(units, decimals)) for part, units in steps]
    rest = line.order - sum(units for _, units in steps)
    rounding = len(steps) - len(line.adjustments) - 1
    steps[rounding] = steps[rounding][0], round(steps[rounding][1] + rest, 6)
    return [
        (part, units if units % 1 else int(units)) for k, (part, units) in enumerate(steps) if units or not k
    ]


def _brief(values: Floats) -> list[float | None]:
    return listed(shortened(values.round(2), 2))


def _size(content: Json) -> int:
    return len(json.dumps(content, separators=(",", ":")))
