"""What the planner should know about the open orders: which are overdue, and which are missing."""

from collections.abc import Callable, Iterable

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.notices import Notice, listing, warning
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import row_keys


def about_overdue(
    file: Keyed, end: int, calendar: Calendar, terms_of: Callable[[Series], Terms]
) -> list[Notice]:
    expected, given_up = list[str](), list[str]()
    for key, row in zip(row_keys(file), file.table[["line", "quantity", "period"]].itertuples(), strict=True):
        if row.period <= end and row.quantity > 0:
            due = int(row.period)
            named = f"{row.quantity:.10g} for {key}, due {calendar.label(due)} ({file.line_word} {row.line})"
            (expected if terms_of(key).may_still_come(due, end) else given_up).append(named)
    counted = (
        f"{file.source} has overdue orders, which count as still to come, since earlier ones were as late: "
        f"{listing(expected, 10)}."
    )
    dropped = (
        f"{file.source} has overdue orders, which were not counted: {listing(given_up, 10)}. If one is still "
        "to come, give its new date."
    )
    return [Notice("overdue-expected", counted)] * bool(expected) + [warning("overdue", dropped)] * bool(
        given_up
    )


def about_skipped(
    file: Keyed, end: int, calendar: Calendar, terms_of: Callable[[Series], Terms], every: Iterable[Terms]
) -> list[Notice]:
    """Delivery days that it is too late to order for, and that no open order is for.

    Under a fee or a minimum, waiting is no oversight.
    """
    days = {
        (delivery.start, terms.supplier)
        for terms in every
        if terms.delivery_days and not terms.delivery.is_joint
        for night in range(end + 1 - terms.lead, end)
        for delivery in terms.deliveries(night, 1, calendar)
        if terms.selling(delivery)
    }
    for key, period in zip(row_keys(file), file.table["period"].tolist(), strict=True):
        if not days:
            break
        if any(day == period for day, _ in days):
            days.discard((period, terms_of(key).supplier))
    named = (f"{calendar.label(day)}{f' from {name}' * bool(name)}" for day, name in sorted(days))
    message = (
        f"{file.source} has nothing for the delivery of {listing(named, 10)}, whose night for ordering has "
        "passed. If that night was missed, ask the supplier; tonight's orders assume that nothing comes."
    )
    return [Notice("skipped-delivery", message)] * bool(days)
