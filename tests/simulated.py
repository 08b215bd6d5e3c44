"""Sales whose true distribution is known."""

import numpy as np
import pandas as pd

from newsfuse.model.file import model_pieces

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])


def chain(stores=5, days=84, products=("bread",), level=60.0, seed=0, start="2024-01-01", promo=0.4):
    """Poisson demand with a weekday pattern and a promotion. `mean` is the truth, and not for fitting."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range(start, periods=days)
    keys = [list(products), [f"S{k}" for k in range(stores)], dates]
    table = pd.MultiIndex.from_product(keys, names=["product", "store", "date"]).to_frame(index=False)
    size = np.repeat(level * rng.uniform(0.5, 2, len(products) * stores), days)
    table["promo"] = (rng.random(len(table)) < 0.2).astype(int)
    table["mean"] = size * WEEK[table["date"].dt.day_of_week] * (1 + promo * table["promo"])
    table["demand"] = rng.poisson(table["mean"]).astype(float)
    return table[["date", "store", "product", "demand", "promo", "mean"]]


def sales(**settings):
    return chain(**settings).drop(columns="mean")


def series(demand, start="2024-01-01", freq="D"):
    """From a dict of each store's demands."""
    parts = [
        pd.DataFrame(
            {"date": pd.date_range(start, periods=len(values), freq=freq), "store": store, "demand": values}
        )
        for store, values in demand.items()
    ]
    return pd.concat(parts, ignore_index=True)


def by_store(orders, column="order"):
    return orders.set_index("store")[column].to_dict()


def as_saved(model):
    return b"".join(model_pieces(model))
