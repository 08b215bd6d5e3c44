import numpy as np
import pandas as pd
import pytest

from newsfuse.history import ledger as ledgers
from newsfuse.history.ledger import Ledger
from newsfuse.reading import read_sales_in_parts

STORES = {"a": 1, "b": 2, "c": 1, "d": 1, "e": 4, "f": 1, "g": 2}
FIRST = int(np.datetime64("2024-01-01").astype(int))


@pytest.fixture(scope="module")
def table():
    """Each series has a span of its own."""
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=40)
    parts = [
        pd.DataFrame(
            {"date": dates[rng.integers(15) : rng.integers(20, 41)], "store": f"S{k}", "product": name}
        )
        for name, stores in STORES.items()
        for k in range(stores)
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(demand=rng.integers(0, 99, len(table)), ordered=rng.integers(0, 99, len(table)))


@pytest.mark.parametrize("products", ["a", "ab", "db", "cdefg", "gza"])
@pytest.mark.parametrize(("start", "stop"), [(-5, 60), (8, 12), (30, 38)])
def test_products_that_share_a_page_are_opened_as_their_rows_have_them(
    table, monkeypatch, products, start, stop
):
    monkeypatch.setattr(ledgers, "LARGEST_GROUP", 3)
    ledger = Ledger.of(read_sales_in_parts(table))
    assert len(ledger.pages) == 4
    rows = table.assign(period=(table["date"] - table["date"].min().replace(day=1)).dt.days + FIRST)
    rows = rows[
        rows["product"].isin(list(products)) & rows["period"].between(FIRST + start, FIRST + stop - 1)
    ]
    panel = ledger.panel(list(products), FIRST + start, FIRST + stop)
    if rows.empty:
        assert panel is None
        return
    expected = rows.pivot(index="period", columns=["store", "product"], values=["demand", "ordered"])
    assert set(panel.series) == set(expected["demand"].columns)
    assert panel.products == tuple(each for each in products if each in set(rows["product"]))
    assert (panel.periods[0], panel.periods[-1]) == (rows["period"].min(), rows["period"].max())
    ordered = ledger.past_orders(panel.series, panel.start, panel.start + len(panel))
    for name, found in (("demand", panel.demand), ("ordered", ordered)):
        np.testing.assert_array_equal(
            found, expected[name].reindex(panel.periods)[list(panel.series)].astype(float)
        )
