"""The paper's bakery experiment: test loss in 2019 against 1 to 12 months of training.

    pip download --no-deps --no-binary ddop ddop==0.7.6 && tar xf ddop-0.7.6.tar.gz
    python -m benchmarks.paper_bakery ddop-0.7.6

The data are by Buttler, Philippi, Stein and Pibernik (2022). DATA is a folder that holds, at any depth,
the package's bakery_data.csv beside bakery_target.csv; or one CSV with the columns of both.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import mean_pinball_loss

from benchmarks.figures import METHODS, draw_methods, parser_for, print_table, save
from newsfuse.fusion.estimators import FusedQuantileRegressor

TAU, PRODUCT, LEFT_OUT_STORES = 0.9, 101, (5, 22, 47)
TEST_FROM = pd.Timestamp("2019-01-01")
MONTHS = range(1, 13)
PAPER_CS = tuple(k / 10 for k in range(1, 11))
COVARIATES = [
    "is_schoolholiday",
    "is_holiday",
    "is_holiday_next2days",
    "rain",
    "temperature",
    "promotion_currentweek",
    "promotion_lastweek",
]


def read_sales(path: Path) -> pd.DataFrame:
    files = [path]
    if path.is_dir():
        files = [*path.rglob("bakery_data.csv")][:1] + [*path.rglob("bakery_target.csv")][:1]
    if not files or not files[0].is_file():
        raise SystemExit(f"There is no bakery data at {path}. See --help for how to get it.")
    sales = pd.concat(map(pd.read_csv, files), axis=1)
    sales = sales[(sales["product"] == PRODUCT) & ~sales["store"].isin(LEFT_OUT_STORES)]
    return sales.assign(date=pd.to_datetime(sales["date"])).sort_values(["store", "date"], ignore_index=True)


def features(sales: pd.DataFrame) -> pd.DataFrame:
    """The paper has 19 covariates but does not list them. These 19 are of the kinds that it names."""
    earlier = sales.groupby("store")["demand"].shift().groupby(sales["store"])
    history = {
        f"{statistic}_{days}": earlier.rolling(days).agg(statistic).droplevel(0)
        for days in (7, 14, 28)
        for statistic in ("mean", "std")
    }
    weekdays = pd.get_dummies(sales["date"].dt.day_name(), drop_first=True)
    return pd.concat([sales[COVARIATES], weekdays, pd.DataFrame(history)], axis=1).astype(float)


def losses_after(months: int, sales: pd.DataFrame, X: pd.DataFrame) -> tuple[list[float], float]:
    """The test loss of each method, and the C that the last fifth of the training days chose."""
    test = sales["date"] >= TEST_FROM
    train = ~test & (sales["date"] >= TEST_FROM - pd.DateOffset(months=months))
    early = sales["date"][train] <= sales["date"][train].quantile(0.8)
    split = [(np.flatnonzero(early), np.flatnonzero(~early))]
    models = [FusedQuantileRegressor(TAU, C, Cs=PAPER_CS, cv=split) for C in ("auto", 0.0, np.inf)]
    losses = []
    for model in models:
        model.fit(X[train], sales["demand"][train], sales["store"][train])
        orders = model.predict(X[test], sales["store"][test])
        losses.append(mean_pinball_loss(sales["demand"][test], orders, alpha=TAU))
    return losses, models[0].C_


def main() -> None:
    parser = parser_for(__doc__, "paper_bakery.png")
    parser.add_argument("data", type=Path, metavar="DATA")
    options = parser.parse_args()
    sales = read_sales(options.data)
    X = features(sales)
    losses, chosen = zip(*(losses_after(months, sales, X) for months in MONTHS), strict=True)
    print(f"Mean check loss a day, over {sales['store'].nunique()} stores.\n")
    rows = zip(MONTHS, losses, chosen, strict=True)
    print_table(["Months", *METHODS, "C"], ([k, *(f"{x:.2f}" for x in loss), C] for k, loss, C in rows))

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    draw_methods(axes, MONTHS, np.array([losses]))
    axes.set(xlabel="months of training", ylabel="mean check loss in 2019", xticks=MONTHS, ylim=(0, None))
    axes.legend()
    save(figure, options.plot)


if __name__ == "__main__":
    main()
