import holidays
import numpy as np
import pandas as pd
import pytest

from tests.simulated import chain


@pytest.fixture(scope="session")
def eventful():
    """Six products in two categories up to 2024-05-12, with a cause for every signal of the demand model."""
    rng, products = np.random.default_rng(5), [f"P{k}" for k in range(6)]
    table = chain(stores=3, days=500, products=products, level=30, start="2022-12-30", promo=0.5)
    day, number = (table["date"] - table["date"].min()).dt.days, table["product"].str[1].astype(int)
    table["category"] = np.where(number < 3, "bakery", "drinks")
    table["price"] = rng.choice([2.0, 1.8, 1.5], len(table), p=[0.7, 0.2, 0.1])
    offers = table.groupby(["date", "store", "category"])["promo"].transform("sum") - table["promo"]
    weather = pd.DataFrame(rng.normal(0, 0.4, (500, 3))).ewm(alpha=0.3).mean().to_numpy()
    logs = {
        "holiday": 0.5 * table["date"].dt.date.isin(list(holidays.DE(years=[2023, 2024]))),
        "yearly peak": 0.9 * (table["date"].dt.strftime("%m-%d") == "05-05"),
        "season": 0.3 * np.sin(2 * np.pi * day / 365) * (number < 3),
        "trend": np.maximum(day - 350, 0) / 100 * (number % 2),
        "price": -2 * np.log(table["price"] / 2),
        "neighbours' offers": -0.15 * offers,
        "the whole store's surprise": weather[day, table["store"].str[1].astype(int)],
    }
    table["demand"] = rng.poisson(table.pop("mean") * np.exp(sum(logs.values()))).astype(float)
    return table
