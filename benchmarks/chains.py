"""The real chains that costs are measured on. docs/benchmarks.md says where each file comes from."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Case:
    """Orders are scored from `start`. `before` and `after` limit the days of history and of testing."""

    chain: str
    start: str
    before: int = 10_000
    after: int = 10_000
    product: int | str | None = None
    every: int = 1  # of so many products, one is kept
    cover: int = 1

    @property
    def name(self):
        history = f", {self.before} days" if self.before < 10_000 else ""
        history += f", cover {self.cover}" if self.cover > 1 else ""
        return f"{self.chain}{f' {self.product}' if self.product else ''}{history}, from {self.start}"

    def sales(self, folder):
        sales = read_chain(Path(folder), self.chain)
        age = (sales["date"] - pd.Timestamp(self.start)).dt.days
        sales = sales[age.between(-self.before, self.after - 1)]
        products = [str(self.product)] if self.product else sorted(set(sales["product"]))[:: self.every]
        return sales[sales["product"].isin(products)]


RANGES = [
    Case("grocery", "2011-04-06"),
    Case("pasta", "2018-01-02", 946),
    Case("m5-items", "2015-10-01"),
    Case("car-parts", "2001-04-01", every=3),
    Case("restaurants", "2017-01-15"),
    Case("households", "2017-09-04"),
    Case("juice", "1992-03-12"),
    Case("rossmann", "2015-02-01"),
    Case("bakery", "2019-01-01", 91, product=101),
]
# Few products, and mostly short histories.
SHORT = [
    Case("bakery", "2016-10-10", 35, 90, product=110),
    Case("bakery", "2017-03-20", 200, 90, product=109),
    Case("m5", "2012-09-01", 45, 90),
    Case("m5", "2013-10-15", 500, 120),
    Case("rossmann", "2014-06-02", 28, 90),
    Case("rossmann", "2013-11-01", 250, 90),
    Case("walmart", "2011-07-01", 210, 120),
    Case("juice", "1991-02-07", 240, 140),
]
# Other kinds of chain: slow movers by the week, drinks by the month, and fresh goods by weight.
KINDS = [
    Case("vn2", "2023-10-02"),
    Case("vn2", "2023-04-03", 140, 150),
    Case("stallion", "2017-01-01", product="SKU_01"),
    Case("stallion", "2016-01-01", 370, 365, product="SKU_02"),
    Case("freshretail", "2024-05-27"),
]
# Other trades than retail chains, one period ahead and then for orders that must last.
_STARTS = {
    "online-retail": "2011-09-05",
    "kiel-bakery": "2017-05-01",
    "resort-menus": "2024-02-04",
    "cash-machines": "1997-11-03",
    "trendyol": "2021-02-05",
    "software-shops": "2015-01-19",
    "avocados": "2020-03-08",
    "vn1": "2024-02-19",
    "packaged-goods": "2018-11-03",
    "raf-spares": "2001-04-01",
    "contraceptives": "2018-11-01",
    "prescriptions": "2004-04-01",
}
_COVERS = {
    "online-retail": 14,
    "kiel-bakery": 7,
    "cash-machines": 7,
    "avocados": 4,
    "raf-spares": 6,
    "contraceptives": 3,
}
TRADES = [Case(*each) for each in _STARTS.items()]
TRADES += [Case(chain, _STARTS[chain], cover=cover) for chain, cover in _COVERS.items()]
# The method was developed on every second case, and the others were kept to measure it.
CASES = {"held-out": TRADES[1::2], "trades": TRADES[::2], "ranges": RANGES, "short": SHORT, "kinds": KINDS}


def read_chain(folder, chain):
    read = {"vn2": _vn2, "stallion": _stallion, "freshretail": _freshretail}.get(chain)
    table = read(folder / "exports") if read else _long_file(folder, chain)
    dates = pd.to_datetime(table["date"], dayfirst=chain == "walmart")
    return table.assign(date=dates).astype({"store": str, "product": str})


def _long_file(folder, chain):
    if (whole_range := folder / "ranges" / f"{chain}.parquet").exists():
        return pd.read_parquet(whole_range)
    table = pd.read_csv(folder / f"{chain}.csv", dtype={"StateHoliday": str})
    if chain == "rossmann":
        names = {"Date": "date", "Store": "store", "Sales": "demand", "Open": "open", "Promo": "promo"}
        holidays = {
            "is_holiday": (table["StateHoliday"] != "0") * 1,
            "school_holiday": table["SchoolHoliday"],
        }
        table = table[list(names)].rename(columns=names).assign(product="all", **holidays)
    if chain == "walmart":
        names = {"Date": "date", "Store": "store", "Weekly_Sales": "demand", "Holiday_Flag": "is_holiday"}
        table = table[list(names)].rename(columns=names).assign(product="all")
    if chain == "bakery":
        table = table[~table["store"].isin([5, 22, 47])]  # as in the paper: they sell for part of the time
    return table


def _vn2(folder):
    table = pd.read_csv(folder / "vn2-sales.csv").rename(columns=str.lower)
    return table.melt(["store", "product"], var_name="date", value_name="demand")


def _stallion(folder):
    names = {"agency": "store", "sku": "product", "volume": "demand"}
    columns = ["date", *names, "price_regular", "discount_in_percent"]
    return pd.read_parquet(folder / "stallion.parquet", columns=columns).rename(columns=names)


def _freshretail(folder):
    names = {"dt": "date", "store_id": "store", "product_id": "product", "sale_amount": "demand"}
    table = pd.read_csv(folder / "freshretail.csv").rename(columns=names)
    return table.drop(columns=["city_id", "stock_hour6_22_cnt"])
