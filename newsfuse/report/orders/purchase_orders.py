"""The lines that must be ordered tonight, with a number for each delivery."""

import base64
import hashlib
import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.notices import Notice, counted, listing
from newsfuse.review.morning import Morning

_DELIVERY = ["supplier", "store", "date"]
_SHORTEST_CODE = 6


def tonights_lines(morning: Morning) -> pd.DataFrame:
    """Those that cannot wait for the next run, orders of 0 included, indexed as `morning.orders` is."""
    facts = morning.facts[["supplier", "supplied_by", "pack", "supplier_item", "description", "unit_cost"]]
    lines = morning.orders[["date", "store", "product", "order"]].join(facts)
    lines["packs"] = (lines["order"] / lines["pack"]).round(6)
    if (lines["supplied_by"] != "").any():
        lines["ship_date"] = morning.calendar.labels(morning.facts["departure"])
    if morning.next_run is None:
        return lines
    lines = lines[morning.facts["slack"] < morning.next_run]
    deliveries = lines.groupby(_DELIVERY, sort=False).ngroup().to_numpy()
    day = order_date(morning.calendar, morning.end)
    codes = _codes(lines[_DELIVERY].drop_duplicates().to_numpy().tolist())
    numbers = np.array([f"PO-{day.replace('-', '')}-{code}" for code in codes], dtype=object)
    total = (lines["order"] * lines["unit_cost"]).round(6)
    is_unknown = (total.isna() & (lines["order"] > 0)).groupby(deliveries).transform("any")
    return lines.assign(
        order_number=numbers[deliveries],
        order_date=day,
        delivery_date=lines["date"],
        total=total,
        order_total=total.groupby(deliveries).transform("sum").round(6).mask(is_unknown),
    )


def order_date(calendar: Calendar, end: int) -> str:
    """The last day of the last period with sales, so that a rerun gives the same date."""
    if calendar.numbered:
        return calendar.label(end)
    following = Calendar("month") if calendar.unit == "month" else calendar
    return str(following.dates(end + 1) - np.timedelta64(1, "D"))


def about_purchases(morning: Morning, is_sent: bool) -> list[Notice]:
    """What tonight's purchases are worth, and what was left for a later night."""
    if morning.next_run is None:
        return []
    lines, notices = tonights_lines(morning), []
    bought = lines[(lines["order"] > 0) & (lines["supplied_by"] == "")]
    if bought["total"].notna().any():
        notices.append(Notice("purchases", _worth(bought, _fees(morning, bought))))
    if is_sent and (later := int((morning.orders["order"].drop(lines.index) > 0).sum())):
        message = (
            f"{counted(later, 'order')} can wait for a later night, and did not go to the suppliers or the "
            "book. If the next run is further off, give --next-run."
        )
        notices.append(Notice("can-wait", message))
    return notices


def _codes(deliveries: Sequence[Sequence[str]]) -> list[str]:
    """From the supplier, place and date alone, so that a delivery keeps its number whatever else changes."""
    digests = [base64.b32encode(hashlib.sha256(json.dumps(key).encode()).digest()) for key in deliveries]
    length = next(n for n in range(_SHORTEST_CODE, 53) if len({d[:n] for d in digests}) == len(digests))
    return [digest[:length].decode() for digest in digests]


def _fees(morning: Morning, bought: pd.DataFrame) -> float:
    placed, label = set(bought[_DELIVERY].itertuples(index=False, name=None)), morning.calendar.label
    deliveries = morning.prediction.deliveries.items()
    return sum(each.fee for key, each in deliveries if (key.supplier, key.store, label(key.period)) in placed)


def _worth(bought: pd.DataFrame, fees: float) -> str:
    totals = bought.groupby("supplier")["total"].sum().sort_values(ascending=False, kind="stable")
    count, unknown = bought["order_number"].nunique(), int(bought["total"].isna().sum())
    shares = listing(f"{total:,.2f} from {name or 'others'}" for name, total in totals.items())
    return (
        f"Tonight's {'delivery is' if count == 1 else f'{count:,} deliveries are'} worth {totals.sum():,.2f}"
        + f": {shares}" * (len(totals) > 1)
        + "."
        + f" Fees add {fees:,.2f}." * bool(fees)
        + f" This leaves out {counted(unknown, 'line')} without a unit_cost." * bool(unknown)
    )
