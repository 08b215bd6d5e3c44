"""A range's files for a fit and a night: sales, items with leads, packs and shelf lives, and stock."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.parquet import ParquetWriter, write_table

from benchmarks.commands import NEWSFUSE, Usage, measure

DAYS = 365
SHAPES = {"chain": (50, 100), "one shop": (1, 3000)}  # stores and products
_ROWS_A_GROUP = 400_000
_PRODUCTS_A_SUPPLIER = 50


@dataclass(frozen=True)
class Workload:
    folder: Path
    earlier: Path  # the sales without their last period
    sales: Path

    @property
    def model(self) -> Path:
        return self.folder / "model"

    @property
    def items(self) -> Path:
        return self.folder / "items.csv"

    @property
    def stock(self) -> Path:
        return self.folder / "stock.csv"

    def fit(self, *flags) -> Usage:
        return self._fit(self.earlier, *flags)

    def refit(self, *flags) -> Usage:
        return self._fit(self.sales, "--reuse", *flags)

    def predict(self, *flags) -> Usage:
        files = "--stock", self.stock, "-o", self.folder / "orders.csv"
        return measure(*NEWSFUSE, "predict", "--model", self.model, *files, *flags)

    def night(self) -> Usage:
        """After a fit: one more period of sales, and the next orders."""
        return self.refit().then(self.predict())

    def _fit(self, sales: Path, *flags) -> Usage:
        costs = "--b", 9, "--h", 1
        return measure(*NEWSFUSE, "fit", sales, *costs, "--items", self.items, "--model", self.model, *flags)


def simulated(parent: Path, stores: int, products: int, partitioned: bool = False) -> Workload:
    """Slow and fast products with drifting levels, weekday patterns and weeks of promotion.

    They are written a few at a time, since a child's peak memory is never below its parent's.
    """
    load = _workload(parent / f"{stores}x{products}", "" if partitioned else ".parquet")
    writers, means, step = {}, [], max(_ROWS_A_GROUP // (stores * DAYS), 1)
    for first in range(0, products, step):
        numbers = range(products)[first : first + step]
        tables = [_product(number, stores) for number in numbers]
        means += [table["demand"].to_numpy().reshape(-1, stores).mean(axis=0) for table in tables]
        for path, days in ((load.earlier, DAYS), (load.sales, DAYS + 1)):
            part = pa.concat_tables(table[: days * stores] for table in tables)
            if partitioned:
                _write_partitions(part, path, numbers)
            else:
                writers[path] = writers.get(path) or ParquetWriter(path, part.schema)
                writers[path].write_table(part)
    for writer in writers.values():
        writer.close()
    keys = [[f"P{k}" for k in range(products)], [f"S{k}" for k in range(stores)]]
    index = pd.MultiIndex.from_product(keys, names=["product", "store"])
    _write_items_and_stock(load, pd.Series(np.concatenate(means), index))
    return load


def real(parent: Path, file: Path) -> Workload:
    """Real sales, with the columns date, store, product and demand. The items and the stock are made up."""
    load = _workload(parent / file.stem, ".parquet")
    sales = pd.read_parquet(file) if file.suffix == ".parquet" else pd.read_csv(file)
    sales = sales.assign(date=pd.to_datetime(sales["date"])).astype({"store": str, "product": str})
    sales.to_parquet(load.sales, index=False)
    sales[sales["date"] < sales["date"].max()].to_parquet(load.earlier, index=False)
    _write_items_and_stock(load, sales.groupby(["product", "store"])["demand"].mean().fillna(0))
    return load


def warm_up(parent: Path) -> None:
    """The first run after an installation compiles the loops, once."""
    small = simulated(parent, 5, 12)
    small.fit()
    small.night()


def parser(description: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)


def _workload(folder: Path, suffix: str) -> Workload:
    folder.mkdir(parents=True, exist_ok=True)
    return Workload(folder, folder / f"earlier{suffix}", folder / f"sales{suffix}")


def _product(number: int, stores: int) -> pa.Table:
    rng, span = np.random.default_rng(number + 1), np.arange(DAYS + 1)
    sizes = np.random.default_rng(0).lognormal(0, 0.5, stores)
    promo = (rng.random(len(span)) < 0.1)[span // 7]
    drift, week = rng.normal(0, 0.02, len(span)).cumsum(), rng.normal(0, 0.2, 7)[span % 7]
    mean = np.outer(np.exp(rng.normal(0.7, 1.2) + drift + week + 0.7 * promo), sizes)
    demand = rng.negative_binomial(10, 10 / (10 + mean))
    day, store = np.indices(demand.shape, dtype=np.int32).reshape(2, -1)
    columns = {
        "date": np.datetime64("2024-01-01", "ms") + day.astype("timedelta64[D]"),
        "store": pa.DictionaryArray.from_arrays(store, [f"S{k}" for k in range(stores)]),
        "product": pa.DictionaryArray.from_arrays(0 * store, [f"P{number}"]),
    }
    return pa.table(columns | {"demand": demand.ravel(), "promo": promo[day].astype(int)})


def _write_partitions(table: pa.Table, folder: Path, numbers: range) -> None:
    rows = len(table) // len(numbers)
    for position, number in enumerate(numbers):
        (partition := folder / f"product=P{number}").mkdir(parents=True)
        write_table(table.slice(position * rows, rows).drop_columns("product"), partition / "part.parquet")


def _write_items_and_stock(load: Workload, means: pd.Series) -> None:
    rng, products = np.random.default_rng(0), means.index.unique("product")
    choices = {
        "lead": [1, 2, 4, 7],
        "cover": [1, 3, 7],
        "pack": [1, 6, 12],
        "shelf_life": [10, np.nan, np.nan],
    }
    items = pd.DataFrame({name: rng.choice(own, len(products)) for name, own in choices.items()}, products)
    items["supplier"] = [f"Supplier {k // _PRODUCTS_A_SUPPLIER}" for k in range(len(products))]
    items.to_csv(load.items)
    (means * rng.uniform(1, 14, len(means))).round().rename("on_hand").to_csv(load.stock)
