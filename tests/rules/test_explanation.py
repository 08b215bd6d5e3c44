"""An explanation names the cause that made the data."""

import numpy as np
import pandas as pd
import pytest

import newsfuse
from tests.simulated import chain


def explained(table, day, factor=1.0, product="bread", **options):
    """The parts of one order for `day`, each over the usual level."""
    demand = np.random.default_rng(1).poisson(table["mean"] * factor)
    sales = table.drop(columns="mean").assign(
        demand=pd.Series(demand, table.index).where(table["date"] < day)
    )
    model = newsfuse.fit(sales, b=9, h=1, **options)
    parts = newsfuse.explain(model, store="S0", product=product).set_index("part")["units"]
    order = newsfuse.predict(model).query("store == 'S0' and product == @product")["order"].item()
    assert parts.sum() == pytest.approx(order)
    return parts / parts.iloc[0]


def steady(**settings):
    return chain(promo=0, **settings).drop(columns="promo")


@pytest.mark.parametrize(
    ("day", "name"),
    [("2025-07-03", "holiday (before Independence Day)"), ("2025-07-04", "holiday (Independence Day)")],
)
def test_a_holiday_is_named(day, name):
    table = steady(days=930, start="2023-01-01")
    factor = np.where(table["date"].dt.strftime("%m-%d").isin(["07-03", "07-04"]), 2, 1)
    assert explained(table, day, factor, holidays="US")[name] > 0


def test_a_peak_in_no_calendar_is_dated():
    table = steady(days=930, start="2023-01-01")
    parts = explained(table, "2025-06-12", np.where(table["date"].dt.strftime("%m-%d") == "06-12", 3, 1))
    assert parts["yearly event (as around 12 June in earlier years)"] > 1.5


def test_a_shift_is_dated():
    table = steady(days=120)
    parts = explained(table, "2024-04-18", np.where(table["date"] >= "2024-04-08", 2, 1))
    assert parts["shift in level since 2024-04-08"] == pytest.approx(1, abs=0.2)


def test_a_trend_has_its_rate():
    table = steady(days=160)
    parts = explained(
        table, "2024-05-20", 1.05 ** ((table["date"] - table["date"].min()).dt.days / 7), lead=14
    )
    (rate,) = parts.index.str.extract(r"trend \(\+(.*)% a week\)")[0].dropna()
    assert float(rate) == pytest.approx(5, abs=1.5)


def test_a_first_promotion_is_borrowed():
    table = chain(days=100, products=["bread", "bun", "pie", "roll"], promo=1)
    table.loc[table["date"] == "2024-04-04", "promo"] = 1
    is_kept = (table["product"] != "bread") | (table["promo"] == 0) | (table["date"] == "2024-04-04")
    assert explained(table[is_kept], "2024-04-04")["promo, borrowed from the range"] > 0.6


def test_a_new_product_names_the_one_that_it_is_like():
    items = pd.DataFrame({"product": ["rye"], "like": ["bread"]})
    parts = explained(steady(), "2024-03-20", product="rye", items=items)
    assert parts.index[0] == "usual level, borrowed from bread"
