import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsfuse
from newsfuse.pipeline.fitting import fitter
from tests.simulated import as_saved, by_store, sales, series

COSTS = {"b": 9, "h": 1}


@pytest.mark.parametrize(("mean", "each_within"), [(5, 0.1), (40, 0.04)])
def test_cover_is_the_quantile_of_the_summed_demand(mean, each_within):
    """At five a day, a year of one store's sales fixes even its mean only to 2.3%, as one standard error."""
    rng = np.random.default_rng(0)
    table = series({f"S{k}": rng.poisson(mean, 365) for k in range(20)})
    targets = newsfuse.predict(newsfuse.fit(table, **COSTS, cover=7))["target"]
    exact = stats.poisson.ppf(0.9, 7 * mean)
    assert np.abs(targets / exact - 1).mean() < 0.04
    assert targets.to_numpy() == pytest.approx(exact, rel=each_within)


def test_costs_by_store_and_product_set_each_service_level(heard):
    table = sales(stores=4, days=250, products=["bread", "cake"], level=300)
    costs = pd.DataFrame(
        {"store": ["", "S0", "S9"], "product": ["cake", "cake", "cake"], "b": [1, 30, 5], "h": [1, 1, 1]}
    )
    orders = newsfuse.backtest(table, b=4, h=1, costs=costs, start="2024-05-01", listener=heard)
    b = np.where(orders["product"] == "bread", 4, np.where(orders["store"] == "S0", 30, 1))
    short = orders["demand"] - orders["order"]
    np.testing.assert_allclose(orders["cost"], np.maximum(b * short, -short))
    assert (short <= 0).groupby(b).mean().to_dict() == pytest.approx({1: 0.5, 4: 0.8, 30: 30 / 31}, abs=0.06)
    assert "S9 / cake (row 3)" in heard.messages["unmatched-rows"]
    assert "S0 / bread" in heard.messages["no-row"]


def test_a_product_without_costs_is_refused():
    with pytest.raises(newsfuse.InputError, match="no costs for S0 / cake"):
        newsfuse.fit(
            sales(products=["bread", "cake"]), costs=pd.DataFrame({"product": ["bread"], "b": 9, "h": 1})
        )


def test_a_steeper_tier_raises_the_orders_of_large_stores_only():
    rng = np.random.default_rng(0)
    table = series({f"S{k}": rng.poisson(mean, 120) for k, mean in enumerate([5, 5, 3000, 3000])})
    flat, tiered = (by_store(newsfuse.predict(newsfuse.fit(table, b=b, h=1))) for b in ("1", "1,20@15"))
    assert tiered["S0"] == pytest.approx(flat["S0"], abs=1)  # its median lies between two whole units
    assert tiered["S2"] > flat["S2"] + 40


def test_products_in_few_stores_are_fitted_together():
    table = pd.concat([sales(products=["bread"]), sales(stores=1, products=["pie", "tart", "bun"])])
    model = newsfuse.fit(table, **COSTS)
    assert [set(rule.products) for rule in model.rules] == [{"bread"}, {"pie", "tart", "bun"}]
    assert len(newsfuse.predict(model)) == 8


@pytest.mark.parametrize("days", [1, 2, 8, 13])
@pytest.mark.parametrize("options", [{}, {"features": "none"}, {"cover": 7, "lead": 3}])
def test_a_very_short_history_gives_orders_of_the_right_size(days, options, tmp_path):
    table = sales(days=days, promo=0).drop(columns="promo")
    newsfuse.fit(table, **COSTS, **options, model=tmp_path)
    ratios = newsfuse.predict(tmp_path).set_index("store")["order"] / table.groupby("store")["demand"].mean()
    assert (ratios / options.get("cover", 1)).between(0.5, 3).all()


def test_orders_are_whole_unless_most_sales_are_fractional():
    table = sales(products=["bread", "cheese"])
    table["demand"] = table["demand"].mask(table["product"] == "cheese", table["demand"] / 97)
    orders = newsfuse.predict(newsfuse.fit(table, **COSTS))
    assert (orders["order"] % 1 == 0).groupby(orders["product"]).all().to_dict() == {
        "bread": True,
        "cheese": False,
    }


def test_equal_input_gives_an_equal_model_whatever_the_row_order():
    table = sales()
    first, second = (newsfuse.fit(each, **COSTS) for each in (table, table.sample(frac=1, random_state=0)))
    assert as_saved(first) == as_saved(second)


def test_the_rule_of_thumb_is_a_quantile_of_the_same_weekday():
    table = sales(stores=1, days=140)
    card = newsfuse.fit(table, **COSTS).rules[0].validation.scorecard
    demand, rows = table["demand"].to_numpy(), card.periods - card.periods[-1] + 139
    orders = np.array([np.floor(np.quantile(demand[row - 7 :: -7][:8], 0.9) + 0.5) for row in rows])
    costs = np.maximum(9 * (demand[rows] - orders), orders - demand[rows])
    np.testing.assert_allclose(card.methods["rule of thumb"].cost_by_period, costs)


def test_reuse_validates_only_what_is_new(tmp_path):
    table = sales(products=["bread", "cake"])
    early = newsfuse.fit(table.query("product == 'bread' and date < '2024-03-20'"), **COSTS, model=tmp_path)
    model = newsfuse.fit(table, **COSTS, model=tmp_path, reuse=True)
    assert [rule.validation.through for rule in model.rules] == [early.end, model.end]
    assert not np.array_equal(model.rules[0].steps[0].centre, early.rules[0].steps[0].centre)


def test_reuse_on_the_same_sales_gives_the_same_model(tmp_path):
    full = newsfuse.fit(sales(), **COSTS, model=tmp_path)
    assert as_saved(newsfuse.fit(sales(), **COSTS, model=tmp_path, reuse=True)) == as_saved(full)


@pytest.mark.parametrize("change", [{"b": 2}, {"cover": 2}, {"ignore": "promo"}])
def test_reuse_validates_again_when_the_question_has_changed(tmp_path, change):
    newsfuse.fit(sales(days=70), **COSTS, model=tmp_path)
    model = newsfuse.fit(sales(), **COSTS | change, model=tmp_path, reuse=True)
    assert model.rules[0].validation.through == model.end


def break_product(monkeypatch, product):
    def fit_rule(job, real=fitter.fit_rule):
        if product in job.batch.products:
            raise newsfuse.SolverError("No solver reached the optimum.")
        return real(job)

    monkeypatch.setattr(fitter, "fit_rule", fit_rule)


def test_a_failed_product_keeps_its_previous_rule(cli, monkeypatch):
    table = sales(products=["bread", "cake"])
    table[table["date"] < "2024-03-20"].to_csv("old.csv", index=False)
    table.to_csv("new.csv", index=False)
    cli("fit old.csv --b 9 --h 1")
    unrefitted = cli("predict --sales new.csv").table()
    break_product(monkeypatch, "cake")
    assert "Product cake failed" in cli("fit new.csv --b 9 --h 1", code=3).err
    orders = cli("predict").table()
    kept, before = (each.query("product == 'cake'")["order"].tolist() for each in (orders, unrefitted))
    assert kept == pytest.approx(before, abs=1)
    assert len(orders) == 10


def test_a_failed_product_without_a_previous_rule_makes_predict_fail_too(cli, monkeypatch):
    table = sales(products=["bread", "cake"])
    table.to_csv("sales.csv", index=False)
    break_product(monkeypatch, "cake")
    assert "Product cake failed" in cli("fit sales.csv --b 9 --h 1", code=3).err
    assert set(cli("predict", code=3).table()["product"]) == {"bread"}


def test_nothing_is_written_when_every_product_fails(cli, monkeypatch, tmp_path):
    sales().to_csv("sales.csv", index=False)
    break_product(monkeypatch, "bread")
    assert "No solver reached" in cli("fit sales.csv --b 9 --h 1", code=1).err
    assert not (tmp_path / "newsfuse-model").exists()


def test_one_failure_among_small_products_spares_the_others(cli, monkeypatch):
    sales(stores=2, products=["bun", "pie", "tart"]).to_csv("sales.csv", index=False)
    cli("fit sales.csv --b 9 --h 1")
    sales(stores=2, products=["bun", "pie", "tart", "roll"]).to_csv("sales.csv", index=False)
    break_product(monkeypatch, "pie")
    assert "Product pie failed" in cli("fit sales.csv --b 9 --h 1", code=3).err
    orders = cli("predict").table()
    assert orders["product"].value_counts().to_dict() == dict.fromkeys(["bun", "pie", "tart", "roll"], 2)
    assert (orders["order"] > 15).all()


def test_a_fault_in_one_product_leaves_its_traceback_in_the_log(cli, monkeypatch, tmp_path):
    sales().to_csv("sales.csv", index=False)
    monkeypatch.setattr("newsfuse.pipeline.fitting.one_rule.build_profile", lambda *_: [][0])
    cli("fit sales.csv --b 9 --h 1 --log log", code=1)
    assert "in fit_rule" in (tmp_path / "log").read_text()


def test_numpy_scalars_are_options_like_any_other(tmp_path):
    newsfuse.fit(
        sales(days=20),
        b=np.float64(9),
        h=np.int64(1),
        fusion=np.float32(0.5),
        lead=np.int64(2),
        model=tmp_path,
    )
    assert set(newsfuse.predict(tmp_path)["date"]) == {"2024-01-22"}


def test_a_column_may_have_the_name_of_a_term(tmp_path):
    table = sales()
    newsfuse.fit(table.rename(columns={"promo": "intercept"}), **COSTS, features="none", model=tmp_path)
    usual = newsfuse.predict(newsfuse.fit(table, **COSTS, features="none"))
    assert newsfuse.predict(tmp_path)["order"].equals(usual["order"])


@pytest.mark.parametrize("route", ["fit", "predict"])
def test_a_product_that_is_only_planned_is_named(heard, route):
    planned = pd.DataFrame(
        {"date": pd.to_datetime(["2024-03-25"]), "store": "S0", "product": "pie", "promo": 0}
    )
    table = pd.concat([sales(), planned])
    model = newsfuse.fit(table if route == "fit" else sales(), **COSTS)
    orders = newsfuse.predict(model, sales=table if route == "predict" else None, listener=heard)
    assert set(orders["product"]) == {"bread"}
    assert "pie" in heard.messages["never-sold"]


def test_a_plan_by_store_revives_no_product():
    table = sales(products=["bread", "cake"]).query("product == 'bread' or date < '2024-02-01'")
    plan = pd.DataFrame({"date": "2024-03-25", "store": ["S0", "S1"], "promo": 1})
    assert set(newsfuse.predict(newsfuse.fit(table, **COSTS), future=plan)["product"]) == {"bread"}
