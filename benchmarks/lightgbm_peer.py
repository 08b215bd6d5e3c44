"""The peer: mlforecast with one LightGBM quantile model for each product.

mlforecast needs pandas below 3, so this script runs in an environment of its own and imports no newsfuse:

    python -m venv .peer && .peer/bin/pip install mlforecast==1.1.0 lightgbm

It reads a CSV with date, store, product, demand and covariates. With --from it writes the orders of a
default and of a tuned model; without, it only fits the tuned one, for timing.
"""

import argparse

import lightgbm
import numpy as np
import pandas as pd
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean, RollingStd, SeasonalRollingMean

LEAVES = (7, 31)
ROUNDS = (50, 100, 200, 300, 450, 600)


def features(sales, start):
    """On a gapless calendar, with each store's sales divided by its mean before `start`."""
    gap = int(np.diff(np.unique(sales["date"])).min() / np.timedelta64(1, "D"))
    step = "MS" if gap > 27 else f"{gap}D"
    dates = pd.date_range(sales["date"].min(), sales["date"].max(), freq=step)
    grid = pd.MultiIndex.from_product([sales["store"].unique(), dates], names=["store", "date"])
    table = sales.drop(columns="product").set_index(["store", "date"]).reindex(grid).reset_index()
    table["demand"] = table["demand"].where(table.get("open", 1) * np.ones(len(table)) != 0)
    means = table[table["date"] < start].groupby("store")["demand"].mean()
    table["scale"] = table["store"].map(means.where(means > 0)).fillna(means.mean())
    table["known"] = table["demand"] / table["scale"]
    table["y"] = table.groupby("store")["known"].ffill().fillna(1.0)
    if gap == 1:
        lags, calendar = [1, 2, 7, 14, 21, 28], ["dayofweek", "day", "month", "dayofyear"]
        transforms = {
            1: [RollingMean(7, 1), RollingMean(28, 1), RollingStd(28, 2)],
            7: [SeasonalRollingMean(7, 4, 1), SeasonalRollingMean(7, 8, 1)],
        }
    else:
        lags, calendar = [1, 2, 3, 4, 12 if gap > 27 else 52], ["day", "month", "dayofyear"]
        transforms = {1: [RollingMean(4, 1), RollingMean(13, 1), RollingStd(13, 2)]}
    forecaster = MLForecast(
        models=[], freq=step, lags=lags, lag_transforms=transforms, date_features=calendar
    )
    table = forecaster.preprocess(table, "store", "date", "y", static_features=[], dropna=False)
    return table[table["known"].notna()].astype({"store": "category"})


def inputs(table):
    return table.drop(columns=["date", "demand", "scale", "known", "y"])


def train(table, level, leaves, rounds):
    settings = {"objective": "quantile", "alpha": level, "learning_rate": 0.05, "num_leaves": leaves}
    rows = lightgbm.Dataset(inputs(table), table["y"], weight=table["scale"])
    return lightgbm.train(settings | {"num_threads": 1, "verbose": -1}, rows, rounds)


def tuned(table, level):
    """Leaves, rounds and a calibration factor are chosen on the last fifth of the history."""
    dates = np.unique(table["date"])
    is_late = table["date"] >= dates[len(dates) * 4 // 5]
    late, trials = table[is_late], []
    for leaves in LEAVES:
        model = train(table[~is_late], level, leaves, max(ROUNDS))
        for rounds in ROUNDS:
            predicted = model.predict(inputs(late), num_iteration=rounds, num_threads=1)
            for factor in np.linspace(0.9, 1.2, 13):
                short = (late["y"] - factor * predicted) * late["scale"]
                trials.append((np.maximum(level * short, (level - 1) * short).mean(), leaves, rounds, factor))
    _, leaves, rounds, factor = min(trials)
    return train(table, level, leaves, rounds), factor


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sales")
    parser.add_argument("--level", type=float, default=0.9)
    parser.add_argument("--from", dest="start")
    parser.add_argument("--output")
    arguments = parser.parse_args()
    sales = pd.read_csv(arguments.sales, parse_dates=["date"], dtype={"store": str, "product": str})
    start, parts = pd.Timestamp(arguments.start or "2200-01-01"), []
    for product, own in sales.groupby("product"):
        table = features(own, start)
        past, coming = table[table["date"] < start], table[table["date"] >= start]
        model, factor = tuned(past, arguments.level)
        if len(coming):
            scaled = {
                "tuned": factor * model.predict(inputs(coming)),
                "default": train(past, arguments.level, 31, 300).predict(inputs(coming)),
            }
            orders = {name: np.maximum(values, 0) * coming["scale"] for name, values in scaled.items()}
            parts.append(coming[["date", "store"]].assign(product=product, **orders))
    if parts:
        pd.concat(parts).to_csv(arguments.output, index=False)


if __name__ == "__main__":
    main()
