"""Numbers and dates as the page spells them. assets/format.js does the same for what scripts draw."""

from collections.abc import Sequence
from datetime import date

from newsfuse.fusion.costs import PiecewiseCost
from newsfuse.notices import counted

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def amount(value: float) -> str:
    """At least three significant digits, and every digit before the point."""
    size = abs(value)
    if 0 < size < 1:
        return f"{value:.3g}"
    return f"{value:,.{0 if size >= 1000 or size == 0 else 1 if size >= 10 else 2}f}"


def units(count: float) -> str:
    """Without decimals where they are zero or tell nothing."""
    return f"{count:,.0f}" if count % 1 == 0 or count >= 100 else amount(count)


def percent(share: float) -> str:
    return f"{share:z,.1%}".replace("-", "−")


def when(label: str, unit: str) -> str:
    if unit == "period":
        return f"period {label}"
    day = date.fromisoformat(label)
    month = f"{_MONTHS[day.month - 1]} {day.year}"
    return month if unit == "month" else f"{day.day} {month}"


def span(ends: Sequence[int], unit: str) -> str:
    """`[1, 7]` as `1 to 7 days`."""
    least, most = ends
    return counted(most, unit) if least == most else f"{least} to {counted(most, unit)}"


def unit_cost(spelling: str) -> str:
    """`9,15@10` as `9 (15 beyond 10 units)`."""
    cost = PiecewiseCost.parse(spelling)
    first, *later = (f"{slope:,.6g}" for slope in cost.slopes)
    tiers = [
        f"{slope} beyond {start:,.6g} units" for slope, start in zip(later, cost.starts[1:], strict=True)
    ]
    return f"{first} ({', '.join(tiers)})" if tiers else first
