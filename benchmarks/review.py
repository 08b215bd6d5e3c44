"""How often each reason in `review` marks a steady line, and how often it finds its cause.

    python -m benchmarks.review

Demand is simulated, with a weekday pattern, planned promotions and more scatter than Poisson's. The steady
lines are those of 28 nights on which the orders stock a shelf, with lost sales and expiry.
"""

import numpy as np
import pandas as pd

import newsfuse
from benchmarks.figures import print_table

LEVELS = (0.2, 1, 5, 20, 100)  # mean sales a day; each is a product
STORES, DAYS, NIGHTS, LEAD, LIFE = 24, 196, 28, 2, 7
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])
DATES = pd.date_range("2024-01-01", periods=DAYS + NIGHTS + 28)
KEYS = ["store", "product"]
ITEMS = pd.DataFrame({"product": map(str, LEVELS), "pack": [1, 1, 4, 6, 12], "shelf_life": LIFE, "waste": 2})
QUIET = {"listener": newsfuse.Listener(), "jobs": 1}


def chain(random):
    names = [[str(level) for level in LEVELS], [f"S{k}" for k in range(STORES)], DATES]
    table = pd.MultiIndex.from_product(names, names=["product", "store", "date"]).to_frame(index=False)
    size = table["product"].astype(float) * np.repeat(
        random.uniform(0.6, 1.4, len(LEVELS) * STORES), len(DATES)
    )
    table["price"] = np.where(random.random(len(table)) < 0.1, 1.8, 2.0)
    table["event"] = "none"
    table["mean"] = size * WEEK[table["date"].dt.day_of_week] * (table["price"] / 2) ** -2
    return table


def sold(table, random):
    demand = random.poisson(table["mean"] * random.gamma(40, 1 / 40, len(table)))
    return table.drop(columns="mean").assign(demand=demand)


def until(sales, day):
    """Later rows are the plan."""
    return sales.assign(demand=sales["demand"].where(sales["date"] < DATES[day]))


def fit(sales):
    return newsfuse.fit(until(sales, DAYS), b=4, h=0.1, lead=LEAD, items=ITEMS, **QUIET)


def steady_lines(sales):
    """The first week, in which the empty shelves fill, is left out."""
    model, demand = fit(sales), sales.pivot(index=KEYS, columns="date", values="demand")
    keys = demand.index.to_frame(index=False)
    arrived = np.zeros((len(keys), len(DATES)))  # what is left of each day's delivery
    for day in range(DAYS, DAYS + 7 + NIGHTS):
        lots = [
            keys.assign(on_hand=arrived[:, k], expires=DATES[k + LIFE - 1])
            for k in range(day - LIFE + 1, day)
        ]
        due = keys.assign(date=DATES[day], quantity=arrived[:, day])
        orders = newsfuse.predict(
            model, sales=until(sales, day), stock=pd.concat(lots), open_orders=due, **QUIET
        )
        arrived[:, day + LEAD - 1] = orders.set_index(KEYS)["order"][demand.index]
        fresh = arrived[:, day - LIFE + 1 : day + 1]
        fresh[:] = np.diff(np.maximum(fresh.cumsum(axis=1) - demand[[DATES[day]]].to_numpy(), 0), prepend=0)
        if day >= DAYS + 7:
            yield orders


def causes(table, random):
    """Each reason, its cause, and the orders of the stores that have it."""
    stores = [f"S{k}" for k in range(0, STORES, 3)]
    is_hit, days_ago = table["store"].isin(stores), (DATES[DAYS] - table["date"]).dt.days
    sales = sold(table, random)
    model = fit(sales)
    hit = table[is_hit].groupby(KEYS, as_index=False)["mean"].mean()
    daily = hit.pop("mean")

    def ordered(model=model, **files):
        orders = newsfuse.predict(model, **files, **QUIET)
        return orders[orders["store"].isin(stores)]

    def shifted(factor, days, where=is_hit):
        means = table["mean"] * np.where(where & (days_ago <= days), factor, 1)
        return ordered(fit(sold(table.assign(mean=means), random)))

    yield "sales have stopped", "in all stores, 10 days ago", shifted(0, 10, True)
    yield "sales have stopped", "in some stores, 10 days ago", shifted(0, 10)
    yield "sales have jumped", "doubled 7 days ago", shifted(2, 7)
    yield "sales have dropped", "halved 7 days ago", shifted(0.5, 7)
    yield "far from the usual order", "a factor of 3", ordered(adjust=hit.assign(factor=3))
    yield "new item", "3 days of sales", ordered(fit(sales[~is_hit | (days_ago <= 3)]))
    fairs = sales.assign(event=np.where(days_ago % 30 == 15, "fair", "none"))
    plan = sales[is_hit & (days_ago == 1 - LEAD)].drop(columns="demand")
    yield (
        "event not seen before",
        "a first marathon",
        ordered(fit(fairs), future=plan.assign(event="marathon")),
    )
    yield "new price", "half the price", ordered(future=plan.assign(price=1.0))
    yield "runs empty before the delivery", "an empty shelf", ordered(stock=hit.assign(on_hand=0))
    expiring = hit.assign(on_hand=np.ceil(5 * daily), expires=DATES[DAYS])
    yield "stock will expire", "5 days' stock, 1 day left", ordered(stock=expiring)
    late = hit.assign(date=DATES[DAYS - 2], quantity=np.ceil(daily))
    yield "delivery overdue", "due 2 days ago", ordered(open_orders=late)
    yield "stock count looks wrong", "a negative count", ordered(stock=hit.assign(on_hand=-2))
    yield (
        "stock count looks wrong",
        "two zeros too many",
        ordered(stock=hit.assign(on_hand=np.ceil(2 * daily) * 100)),
    )
    keeping = ITEMS.assign(shelf_life=999)
    yield (
        "excess stock",
        "15 weeks' stock",
        ordered(stock=hit.assign(on_hand=np.ceil(105 * daily)), items=keeping),
    )
    unsold = sold(table.assign(mean=table["mean"] * ~(is_hit & (days_ago <= 120))), random)
    yield (
        "dead stock",
        "no sale for 120 days",
        ordered(fit(unsold), stock=hit.assign(on_hand=5), items=keeping),
    )


def main():
    random = np.random.default_rng(0)
    table = chain(random)
    steady = pd.concat(steady_lines(sold(table, random)))
    found = list(causes(table, random))

    def by_level(orders, text):
        shares = orders["review"].str.contains(text).groupby(orders["product"]).mean()
        return [f"{shares[str(level)]:.0%}" for level in LEVELS]

    rows = [
        [
            f"`{reason}`",
            f"{steady['review'].str.contains(reason).mean():.2%}",
            cause,
            *by_level(orders, reason),
        ]
        for reason, cause, orders in found
    ]
    print_table(["Reason", "Steady lines marked", "Cause", *(f"{level} a day" for level in LEVELS)], rows)
    is_marked = steady["review"] != ""
    print(f"\nAny reason: {is_marked.mean():.2%} of {len(steady):,} steady lines. By sales a day:")
    print(", ".join(f"{level}: {is_marked[steady['product'] == str(level)].mean():.2%}" for level in LEVELS))


if __name__ == "__main__":
    main()
