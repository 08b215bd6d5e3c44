"""The peer: one LightGBM quantile model over all stores and products, as forecasting contests are won.

    python -m benchmarks.lightgbm_peer SALES.parquet    # one untuned fit, which is what the race times

It shares no code with newsfuse. Sales are a table of date, store, product, demand and any covariates.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import lightgbm
import numpy as np
import pandas as pd

KEYS = ["date", "store", "product"]
MOST_ROWS = 300_000  # the latest, for each tuned fit
MOST_LABELS = 255
LEAVES, ROUNDS, FACTORS = (8, 32), (25, 50, 100, 200, 400), np.linspace(0.92, 1.12, 11)
SETTINGS = {"learning_rate": 0.05, "min_data_in_leaf": 40, "feature_fraction": 0.6, "num_threads": 1}

Named = Iterator[tuple[str, pd.DataFrame]]


@dataclass(frozen=True)
class Spans:
    """In periods."""

    step: str
    week: int
    year: int
    lags: tuple[int, ...]
    half_lives: tuple[float, ...]  # the first is that of the scale


DAILY = Spans("D", 7, 364, (1, 2, 3, 7, 14, 21, 364), (20, 2, 6, 80))
WEEKLY = Spans("7D", 1, 52, (1, 2, 3, 4, 51, 52, 53), (6, 1, 3, 18))
MONTHLY = Spans("MS", 1, 12, (1, 2, 3, 4, 11, 12, 13), (6, 1, 3, 18))


def calendar_of(sales: pd.DataFrame) -> tuple[pd.DatetimeIndex, Spans]:
    dates = pd.DatetimeIndex(sales["date"].unique()).sort_values()
    gap = (dates[1:] - dates[:-1]).min().days
    spans = DAILY if gap == 1 else WEEKLY if gap == 7 else MONTHLY
    return pd.date_range(dates[0], dates[-1], freq=spans.step), spans


def covered(sales: pd.DataFrame, cover: int) -> pd.Series:
    """For each row, the demand of its period and the next ones, or NaN where one of them is missing."""
    if cover == 1:
        return sales["demand"]
    grid = sales.pivot(index="date", columns=KEYS[1:], values="demand").reindex(calendar_of(sales)[0])
    sums = grid.rolling(cover).sum().shift(1 - cover).round(6).to_numpy()
    series = grid.columns.get_indexer(pd.MultiIndex.from_frame(sales[KEYS[1:]]))
    return pd.Series(sums[grid.index.get_indexer(sales["date"]), series], sales.index)


class Features:
    """A row for each row of the sales, made of earlier demand and of covariates."""

    def __init__(self, sales: pd.DataFrame, level: float, cover: int = 1) -> None:
        self._sales, self._level, self._cover = sales, level, cover
        self._dates, self._spans = calendar_of(sales)
        self._series = sales.groupby(KEYS[1:], observed=True).ngroup().to_numpy()
        self._cell = self._dates.get_indexer(sales["date"]), self._series
        self._labels = [name for name in sales.select_dtypes(exclude="number") if name != "date"]
        self.is_open = (sales["open"] > 0).to_numpy() if "open" in sales else np.ones(len(sales), bool)
        demand = self._grid(sales["demand"].where(self.is_open))
        self._demand = demand.where(demand.gt(0).cummax())  # zeros before a launch say nothing
        self.is_counted = bool((sales["demand"] % 1 == 0).mean() > 0.5)
        self._usual = _smooth(self._demand.shift(), self._spans.half_lives[0])
        self._scale = self._usual.fillna(0) + (0.5 if self.is_counted else sales["demand"].mean() / 10)
        self.scale = self._scale.to_numpy()[self._cell]
        self.target = covered(sales, cover).to_numpy(float) / self.scale
        grids = (pair for part in (self._history, self._neighbours, self._covariates) for pair in part())
        columns = {name: grid.to_numpy(np.float32)[self._cell] for name, grid in grids}
        for part in ("day_of_week", "day", "day_of_year"):
            columns[part] = getattr(self._dates, part).to_numpy()[self._cell[0]]
        for name in (name for name in self._labels if sales[name].nunique() <= MOST_LABELS):
            columns[f"label_{name}"] = pd.Categorical(sales[name])
        self.table = pd.DataFrame(columns)

    def _grid(self, values: pd.Series) -> pd.DataFrame:
        """Periods down, series across."""
        grid = np.full((len(self._dates), self._series.max() + 1), np.nan)
        grid[self._cell] = values
        return pd.DataFrame(grid)

    def _history(self) -> Named:
        spans, before, scale = self._spans, self._demand.shift(), self._scale
        yield "usual", self._usual
        yield "periods_seen", before.notna().cumsum()
        yield "selling", _smooth(before.clip(upper=1), 8 * spans.week)
        periods = pd.DataFrame(np.indices(before.shape)[0])
        yield "silence", periods - periods.where(before > 0).ffill()
        for lag in spans.lags:
            yield f"lag_{lag}", self._demand.shift(lag) / scale
        for half_life in spans.half_lives[1:]:
            yield f"smooth_{half_life}", _smooth(before, half_life) / scale
        for weeks in (4, 12):
            window = before.rolling(weeks * spans.week, min_periods=2)
            yield f"deviation_{weeks}", window.std() / scale
            yield f"highest_{weeks}", window.max() / scale
            yield f"quantile_{weeks}", window.quantile(self._level) / scale
        sums, length = before.rolling(self._cover).sum(), max(12 * spans.week, 26, 12 * self._cover)
        yield "long_quantile", sums.rolling(length, 1).quantile(self._level) / scale
        if self._cover > 1:
            yield "last_sum", sums / scale
        if spans.week > 1:
            yield from ((f"weekday_{weeks}", self._same_weekday(weeks) / scale) for weeks in (2, 6))

    def _same_weekday(self, half_life: float) -> pd.DataFrame:
        week = self._spans.week
        days = (_smooth(self._demand[day::week].shift(), half_life) for day in range(week))
        return pd.concat(days).sort_index()

    def _neighbours(self) -> Named:
        """How far the series of a store, a product, a category or the whole chain sold above the usual."""
        expected = self._same_weekday(6) if self._spans.week > 1 else self._usual
        weight = (self._demand + expected).notna() / np.sqrt(self._scale)
        sold, due = ((part * weight).fillna(0).T for part in (self._demand, expected))
        labels = self._sales[self._labels].groupby(self._series)
        fixed = labels.first().loc[:, labels.nunique().max() <= 1].assign(chain="")
        for name, label in fixed.items():
            group = pd.factorize(label, use_na_sentinel=False)[0]
            surprise = ((sold.groupby(group).sum() + 1) / (due.groupby(group).sum() + 1)).T
            yield f"{name}_latest", surprise.shift()[group]
            yield f"{name}_of_late", _smooth(surprise.shift(), 3)[group]
            yield f"{name}_last_year", surprise.shift(self._spans.year)[group]

    def _covariates(self) -> Named:
        for name, column in self._sales.drop(columns="demand").select_dtypes("number").items():
            values = self._grid(column)
            usual = _smooth(values.shift(), 8 * self._spans.week)
            yield f"{name}_now", values
            if self._cover > 1:
                yield f"{name}_ahead", values.rolling(self._cover).mean().shift(1 - self._cover)
            yield f"{name}_previous", values.shift()
            yield f"{name}_unusual", values / usual if column.min() > 0 else values - usual


def _smooth(grid: pd.DataFrame, half_life: float) -> pd.DataFrame:
    return grid.ewm(halflife=half_life, ignore_na=True).mean()


def peer_orders(sales: pd.DataFrame, fits: pd.DatetimeIndex, level: float, cover: int) -> pd.DataFrame:
    """The orders of the tuned model, refitted on those dates, and those of each series' recent quantile."""
    sales = sales.sort_values(KEYS, ignore_index=True)
    features, dates = Features(sales, level, cover), sales["date"]
    calendar, is_usable = calendar_of(sales)[0], features.is_open & np.isfinite(features.target)
    last_period = calendar.get_indexer(dates) + cover - 1

    def history(until: pd.Timestamp) -> np.ndarray:
        return np.flatnonzero(is_usable & (last_period < calendar.get_loc(until)))[-MOST_ROWS:]

    def trained(rows: np.ndarray, leaves: int, rounds: int) -> lightgbm.Booster:
        examples = lightgbm.Dataset(
            features.table.iloc[rows], features.target[rows], weight=features.scale[rows]
        )
        return lightgbm.train(_objective(level) | SETTINGS | {"num_leaves": leaves}, examples, rounds)

    known = dates.iloc[history(fits[0])]
    split = known.quantile(0.8, interpolation="lower")
    held, losses = known.index[known >= split], {}
    for leaves in LEAVES:
        model = trained(history(split), leaves, max(ROUNDS))
        guesses = {
            rounds: model.predict(features.table.iloc[held], num_iteration=rounds) for rounds in ROUNDS
        }
        for rounds, factor in product(ROUNDS, FACTORS):
            short = (features.target[held] - factor * guesses[rounds].clip(0)) * features.scale[held]
            losses[leaves, rounds, factor] = (short * (level - (short < 0))).mean()
    leaves, rounds, factor = min(losses, key=losses.get)
    orders = pd.DataFrame({"boosted": 0.0, "recent": features.table["long_quantile"].fillna(0)})
    for number, date in enumerate(fits, 1):
        due = fits.searchsorted(dates, side="right") == number
        orders.loc[due, "boosted"] = factor * trained(history(date), leaves, rounds).predict(
            features.table[due]
        )
    return sales[KEYS].join(
        orders.mul(features.scale, axis=0).clip(lower=0).round(0 if features.is_counted else 3)
    )


def _objective(level: float) -> dict[str, object]:
    return {"objective": "quantile", "alpha": level, "verbose": -1}


if __name__ == "__main__":
    whole = Features(pd.read_parquet(sys.argv[1]), 0.9)
    lightgbm.train(_objective(0.9), lightgbm.Dataset(whole.table, whole.target))
