"""Simulates the sales, stock, open orders and past deliveries of five shops that order by a rule of thumb.

python -m sample_data.shop.make
"""

from pathlib import Path

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.terms import Terms
from newsfuse.inventory.shelves import Shelves
from newsfuse.inventory.stock import Lot
from newsfuse.reading.tables.weekdays import weekdays_in

HERE, CALENDAR = Path(__file__).parent, Calendar()
DAYS = range(*CALENDAR.periods(["2024-01-01", "2024-07-01"]).tolist())
STORES = {"Centre": 1.5, "Harbour": 0.8, "Hill": 0.5, "Park": 1.0, "Station": 1.8}
WEEK = np.array([0.85, 0.85, 0.9, 0.95, 1.2, 1.45, 0.8])
MEANS = {"bread": 40, "milk": 14, "yoghurt": 4, "strawberries": 9, "coffee": 2.5, "batteries": 0.3}
MARGIN = 1.2  # the shops order for this many times their mean demand
DELAYS = [0.75, 0.17, 0.05, 0.03]  # the wholesaler's chances of coming 0, 1, 2 and 3 days late


def terms_of(item):
    life = int(item.shelf_life) if item.shelf_life else None
    start = int(CALENDAR.periods(item.start)) if item.start else DAYS.start
    return Terms(int(item.lead), 1, weekdays_in(item.delivery_days), life, int(item.pack or 1), start=start)


def trade(terms, means, rng):
    """The shelves after the last day, and whether each was empty on each day."""
    shelves, empty = Shelves(DAYS, len(means)), []
    for day in DAYS:
        for delivery in filter(terms.selling, terms.deliveries(day - 1, 1, CALENDAR)):
            for index, mean in enumerate(means):
                position = sum(lot.units for lots in shelves.lots(index) for lot in lots)
                packs = np.ceil((MARGIN * mean * (delivery.stop - day) - position) / terms.pack)
                shelves.add(index, Lot(packs * terms.pack, delivery.start, terms.last_sale(delivery.start)))
        busy = WEEK[(day - DAYS.start) % 7] * rng.gamma(60, 1 / 60, len(means))
        empty.append(shelves.pass_period(rng.poisson(means * busy)))
    return shelves, np.array(empty)


def past_deliveries(rng):
    """The wholesaler's, on Thursdays."""
    due = np.repeat(DAYS[17::7], len(STORES))
    dates = {"due": due, "received": due + rng.choice(len(DELAYS), len(due), p=DELAYS)}
    table = pd.DataFrame({"supplier": "Wholesaler", "store": np.resize(list(STORES), len(due))})
    return table.assign(**{name: CALENDAR.labels(days) for name, days in dates.items()})


def main():
    rng, sales, stock, coming = np.random.default_rng(0), [], [], []
    items = pd.read_csv(HERE / "items.csv", dtype=str, keep_default_na=False, index_col="product")
    for product, mean in MEANS.items():
        terms = terms_of(items.loc[product])
        shelves, empty = trade(terms, mean * np.array(list(STORES.values())), rng)
        first = max(terms.start, DAYS.start + 14) - DAYS.start  # once the shelves have filled
        for index, store in enumerate(STORES):
            key, outcome = {"store": store, "product": product}, shelves.outcome
            columns = {"demand": outcome.sold, "sold_out": empty, "ordered": outcome.arrived}
            cells = {name: column[first:, index].astype(int) for name, column in columns.items()}
            sales.append(pd.DataFrame({"date": CALENDAR.labels(DAYS[first:]), **key, **cells}))
            held, due = shelves.lots(index)
            for units, _, last in held or [Lot(0, 0, np.inf)]:
                expires = CALENDAR.label(last) if np.isfinite(last) else ""
                stock.append({**key, "on_hand": int(units), "expires": expires})
            coming += [
                {**key, "date": CALENDAR.label(lot.arrival), "quantity": int(lot.units)} for lot in due
            ]
    pd.concat(sales).to_csv(HERE / "sales.csv", index=False)
    pd.DataFrame(stock).to_csv(HERE / "stock.csv", index=False)
    pd.DataFrame(coming).to_csv(HERE / "open_orders.csv", index=False)
    past_deliveries(rng).to_csv(HERE / "deliveries.csv", index=False)


if __name__ == "__main__":
    main()
