"""Week numbers that start anew on 1 January, so that one week is cut into a short 53 and a short 1."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from statistics import median

import numpy as np

from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.sheets.cells import Column, Mask
from newsfuse.reading.values.date_spelling import (
    CUT_WEEKS,
    YEAR_WEEK,
    days_in_week,
    order_of,
    week_start,
    year_and_week,
)
from newsfuse.reading.values.numbers import Numerals

Week = tuple[int, int]  # a year and a number

_CLEARLY = 0.3  # of the misfit of ISO weeks, which are the usual kind
_NEARBY = 6  # weeks by which the size of a whole one is judged


def numbering_of(tables: Sequence[Roles]) -> str | None:
    """The one of CUT_WEEKS that explains the numbers and the short weeks' sales. None for ISO weeks."""
    totals = _weekly_sales(tables)
    if not any(week in (0, 53, 54) for _, week in totals):
        return None
    edges = {
        week: share for week in totals if not 1 < week[1] < 53 and (share := _share(week, totals)) is not None
    }
    misfits = {
        system: sum(abs(share - days_in_week(*week, system) / 7) for week, share in edges.items())
        for system in CUT_WEEKS
        if all(days_in_week(*week, system) for week in totals)
    }
    best = min(misfits, key=misfits.__getitem__, default=None)
    if best is None or not all(map(_is_iso, totals)):
        return best
    lacks_one = any(
        (year, 53) not in totals and {(year, 52), (year + 1, 1)} <= totals.keys() for year, _ in totals
    )
    return (
        best if not lacks_one and misfits[best] < _CLEARLY * sum(abs(s - 1) for s in edges.values()) else None
    )


def lone_halves(labels: Column, system: str) -> Mask:
    """The rows of a week of which the file has only the part in one year."""
    weeks = [year_and_week(text) for text in labels.texts.to_pylist()]
    days = Counter[date]()
    for week in filter(None, set(weeks)):
        days[week_start(*week, system)] += days_in_week(*week, system)
    return np.array([week is not None and days[week_start(*week, system)] < 7 for week in weeks])[
        labels.codes
    ]


def _weekly_sales(tables: Sequence[Roles]) -> dict[Week, float]:
    totals: dict[Week, float] = {}
    for roles in tables:
        labels, stated = roles["date"], roles.options.date_format
        is_named = re.search(r"(?i)w|^s", labels.text(0)) or any(
            p in names.WEEK for p in labels.name.split(",")
        )
        if not (order_of(stated) == YEAR_WEEK if stated else is_named) or not year_and_week(labels.text(0)):
            return {}
        sums = np.bincount(labels.codes, abs(np.nan_to_num(Numerals.of(roles["demand"]).likely)))
        for text, amount in zip(labels.texts.to_pylist(), sums, strict=True):
            if week := year_and_week(text):
                totals[week] = totals.get(week, 0) + amount
    return totals


def _share(week: Week, totals: dict[Week, float]) -> float | None:
    """Of a whole week's sales."""
    year, number = week
    nearby = [totals[year, n] for n in range(2, 53) if abs(n - number) <= _NEARBY and totals.get((year, n))]
    return totals[week] / median(nearby) if nearby and totals[week] else None


def _is_iso(week: Week) -> bool:
    return 1 <= week[1] <= date(week[0], 12, 28).isocalendar().week
