import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsfuse
from newsfuse.pipeline import quantiles
from tests.simulated import chain, sales, series

KEY = ["date", "store", "product"]


def split(table, days):
    """The sales, and the last days as a plan."""
    is_coming = table["date"] > table["date"].max() - pd.Timedelta(days=days)
    return table[~is_coming], table[is_coming].assign(demand=np.nan)


@pytest.mark.parametrize("level", [1.5, 60])
def test_quantiles_are_near_those_of_the_true_distribution(level):
    past, plan = split(chain(stores=6, days=170, products=("a", "b", "c"), level=level), 14)
    table = newsfuse.forecast(
        pd.concat([past, plan]).drop(columns="mean"), periods=14, quantiles=[0.1, 0.5, 0.9]
    )
    truth = table[KEY].merge(plan.astype({"date": str}), on=KEY, validate="1:1")["mean"]
    assert len(truth) == len(table) == len(plan)
    assert table["mean"].sum() == pytest.approx(truth.sum(), rel=0.04)
    for quantile in (0.1, 0.5, 0.9):
        found = table[f"q{quantile}"]
        assert found.dtype == np.int64
        assert stats.poisson.cdf(found, truth).mean() > quantile - 0.05
        assert stats.poisson.cdf(found - 1, truth).mean() < quantile + 0.05


def test_quantiles_never_cross_and_only_weighed_goods_have_fractions():
    rng = np.random.default_rng(0)
    demand = {
        "rare": rng.poisson(0.1, 90),
        "lumpy": 12 * rng.poisson(0.5, 90),
        "loose": rng.gamma(2, 1.3, 90),
    }
    table = series(demand).rename(columns={"store": "product"}).assign(store="A")
    found = newsfuse.forecast(table, quantiles=np.linspace(0.999, 0.001, 60)).set_index("product")
    values = found.filter(regex=r"^q0\.")
    assert (values.columns[0], values.shape) == ("q0.001", (21, 60))
    assert (np.diff(values, axis=1, prepend=0) >= 0).all()
    assert (values.loc[["rare", "lumpy"]] % 1 == 0).all(axis=None)
    assert (values.loc["loose"] % 1 != 0).any(axis=None)


def test_a_plan_may_be_rows_of_the_sales_or_a_file(heard):
    past, plan = split(sales(stores=3, promo=1.0), 7)
    inline = newsfuse.forecast(pd.concat([past, plan]), listener=heard)
    pd.testing.assert_frame_equal(newsfuse.forecast(past, future=plan.drop(columns="demand")), inline)
    assert "assumed" not in heard.messages
    without, promoted = (newsfuse.forecast(past, future=plan.assign(promo=on))["mean"] for on in (0, 1))
    assert promoted.sum() / without.sum() == pytest.approx(2, rel=0.1)
    newsfuse.forecast(past, listener=heard)
    assert "promo" in heard.messages["assumed"]


def test_nothing_is_expected_where_closed_or_off_sale():
    table = sales(stores=3, products=("bread", "buns")).drop(columns="promo")
    table.loc[table["date"].dt.day_name() == "Sunday", "demand"] = 0
    items = pd.DataFrame(
        {
            "product": ["buns", "new"],
            "end": ["2024-03-26", ""],
            "start": ["", "2024-03-29"],
            "like": ["", "bread"],
        }
    )
    found = newsfuse.forecast(table, items=items)
    selling = found[found[["q0.1", "q0.5", "q0.9", "mean"]].any(axis=1)]
    days = selling["date"].str[-2:].astype(int).groupby(selling["product"]).agg(set).to_dict()
    assert days == {"bread": set(range(25, 31)), "buns": {25, 26}, "new": {29, 30}}
    assert len(found) == 3 * 3 * 7


def test_several_workers_give_the_same():
    table = sales(stores=3, products=tuple("abcde"), level=8)
    pd.testing.assert_frame_equal(newsfuse.forecast(table, jobs=1), newsfuse.forecast(table, jobs=3))


def test_a_failed_product_leaves_the_others(cli, monkeypatch):
    def failing(batch, *rest, real=quantiles.quantile_forecast):
        return 1 / 0 if batch.products == ("b",) else real(batch, *rest)

    monkeypatch.setattr(quantiles, "quantile_forecast", failing)
    sales(stores=3, products=("a", "b")).to_csv("sales.csv", index=False)
    run = cli("forecast sales.csv --periods 2 --quantiles 90%,0.25", code=3)
    assert list(run.table()) == [*KEY, "q0.25", "q0.9", "mean"]
    assert run.table()["product"].tolist() == ["a"] * 6
    assert "Product b failed" in run.err


@pytest.mark.parametrize(
    ("keyword", "value"),
    [("periods", each) for each in (0, 181, 2.5, "many")]
    + [
        ("quantiles", each)
        for each in ("10,90", "0,5", "0.5,", "nan", "median", [1], [], np.arange(1, 500) / 500)
    ],
)
def test_a_bad_question_is_refused_before_the_sales_are_read(keyword, value):
    with pytest.raises(newsfuse.InputError, match=f"^--{keyword}"):
        newsfuse.forecast("absent.csv", **{keyword: value})
