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
    product: int | None = None

    @property
    def name(self):
        history = f", {self.before} days" if self.before < 10_000 else ""
        return f"{self.chain}{f' {self.product}' if self.product else ''}{history}, from {self.start}"

    def sales(self, folder):
        sales = read_chain(Path(folder), self.chain)
        age = (sales["date"] - pd.Timestamp(self.start)).dt.days
        sales = sales[age.between(-self.before, self.after - 1)]
        return sales if self.product is None else sales[sales["product"] == str(self.product)]


MAIN = [
    Case("bakery", "2018-07-08"),
    *(Case("bakery", "2019-01-01", days, product=101) for days in (28, 56, 91, 182, 364)),
    Case("m5", "2015-02-20"),
    Case("rossmann", "2015-02-01"),
    Case("walmart", "2011-11-04"),
    Case("juice", "1992-03-12"),
]
# Other products, start dates and lengths of history.
OTHER = [
    Case("bakery", "2016-10-10", 35, 90, product=110),
    Case("bakery", "2017-03-20", 200, 90, product=109),
    Case("m5", "2012-09-01", 45, 90),
    Case("m5", "2013-10-15", 500, 120),
    Case("rossmann", "2014-06-02", 28, 90),
    Case("rossmann", "2013-11-01", 250, 90),
    Case("walmart", "2011-07-01", 210, 120),
    Case("juice", "1991-02-07", 240, 140),
]


def read_chain(folder, chain):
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
    dates = pd.to_datetime(table["date"], dayfirst=chain == "walmart")
    return table.assign(date=dates).astype({"store": str, "product": str})
